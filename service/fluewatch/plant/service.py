"""The `[service]` and `[outputs]` tables."""

import ipaddress
import re
from datetime import timedelta
from pathlib import Path
from typing import Self

from pydantic import Field, IPvAnyNetwork, field_validator, model_validator

from fluewatch.plant.notifications import Notifications
from fluewatch_connectors.server.settings import HttpUrl, checked_url
from fluewatch_connectors.settings import (
    Duration,
    ForPresentation,
    LocalPath,
    PositiveDuration,
    Secret,
    Table,
)

_SHORTEST_RETENTION = timedelta(days=7)


def split_address(address: str) -> tuple[str, int]:
    found = re.fullmatch(r"\[?([^\[\]\s]+?)\]?:(\d{1,5})", address)
    if not found or int(found[2]) > 65535:
        raise ValueError(f'{address!r} is not an address such as "127.0.0.1:9470"')
    return found[1], int(found[2])


class ServiceSettings(Table):
    listen: str = "127.0.0.1:9470"
    """The address and port."""
    token: Secret | None = None
    """Every route except `/healthz` then needs this token."""
    read_token: Secret | None = None
    """A second token, which can only read. It needs `token`."""
    proxies: tuple[IPvAnyNetwork, ...] = ()
    """The proxies that give users' names. Only they may then write. It needs `token`."""
    user_header: str = Field("X-Forwarded-User", pattern=r"^[A-Za-z0-9_-]+$")
    """The header in which a proxy gives the user's name."""
    hosts: tuple[str, ...] = ()
    """Further host names under which the page may write."""
    external_url: ForPresentation[str | None] = None
    """Where people open the page, for links in alerts. Its host counts as one of `hosts`."""
    state_dir: LocalPath = Field(Path("state"), validate_default=True)
    """The folder of the store. It must be on a local disk."""
    poll_interval: PositiveDuration = timedelta(minutes=1)
    """The time between polls."""
    recompute: Duration = timedelta(minutes=15)
    """Polls read and calculate this much time again, to take in late or corrected samples."""
    stuck_after: PositiveDuration = timedelta(minutes=10)
    """`/healthz` fails if a poll makes no progress for this long. Keep it longer than a source's
    `timeout` × (`retries` + 1)."""
    stale_after: PositiveDuration | None = None
    """Older data is stale. At least three poll intervals are used. Default: 15 min on the page, 30
    min for a problem."""
    window_retention: PositiveDuration | None = None
    """Older time keeps only its hourly sums. It must be at least 7 days longer than `recompute`.
    Default: for ever."""

    @field_validator("listen")
    @classmethod
    def _is_address(cls, address: str) -> str:
        split_address(address)
        return address

    @field_validator("external_url")
    @classmethod
    def _is_link(cls, url: str) -> str:
        url = checked_url(url, ("http", "https"), "https://energy.example.com/fluewatch")
        return url.rstrip("/").replace(" ", "%20")

    @model_validator(mode="after")
    def _keeps_what_is_recomputed(self) -> Self:
        if self.window_retention and self.window_retention < _SHORTEST_RETENTION + self.recompute:
            raise ValueError("window_retention must be at least 7 days longer than recompute")
        return self

    @model_validator(mode="after")
    def _access_is_whole(self) -> Self:
        if (self.read_token or self.proxies) and not self.token:
            raise ValueError("read_token and proxies need token")
        if "user_header" in self.model_fields_set and not self.proxies:
            raise ValueError("user_header needs proxies, the addresses from which it is believed")
        return self

    def is_proxy(self, host: str) -> bool:
        try:
            address = ipaddress.ip_address(host.removeprefix("::ffff:"))
        except ValueError:
            return False
        return any(address in network for network in self.proxies)


class InfluxOutput(Table):
    """A `bucket` means InfluxDB 2.x; a `database` means 1.x."""

    url: HttpUrl
    """The server's address."""
    org: str | None = None
    """For 2.x: the organisation."""
    bucket: str | None = Field(None, min_length=1)
    """For 2.x: the bucket, which must exist."""
    token: Secret | None = None
    """For 2.x: a token that may write."""
    database: str | None = Field(None, min_length=1)
    """For 1.x: the database, which must exist."""
    retention_policy: str | None = None
    """For 1.x: the retention policy."""
    username: str | None = None
    """For 1.x: the user, if the server needs a login."""
    password: Secret | None = None
    """For 1.x: that user's password."""
    ca_file: LocalPath | None = None
    """The certificate of your own CA."""
    timeout: PositiveDuration = timedelta(seconds=30)
    """The time limit for one request."""

    @model_validator(mode="after")
    def _is_for_one_version(self) -> Self:
        for_1 = (self.database, self.retention_policy, self.username, self.password)
        is_2 = self.org and self.bucket and not any(for_1)
        if not (is_2 or (self.database and not (self.org or self.bucket or self.token))):
            raise ValueError(
                "give org, bucket and token for InfluxDB 2.x, "
                "or database, username and password for 1.x"
            )
        if bool(self.username) != bool(self.password):
            raise ValueError("give both username and password, or neither")
        return self


class Outputs(Table):
    influxdb: InfluxOutput | None = None
    """The history, for Grafana."""
    notifications: Notifications | None = None
    """Findings, problems and reports, by e-mail, chat or webhook."""


class ServiceTables(Table):
    """How a service runs, whatever it watches: all that `demo --settings` takes."""

    service: ServiceSettings = Field(default_factory=dict, validate_default=True)
    outputs: Outputs = Outputs()
