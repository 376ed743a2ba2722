"""Kerberos tickets for HTTP's Negotiate login (RFC 4559)."""

import threading
from base64 import b64encode
from urllib.parse import urlsplit
from uuid import uuid4

import gssapi

from fluewatch_connectors.pi import Settings
from fluewatch_connectors.protocol import LoginRefusedError, SourceError, SourceUnavailableError
from fluewatch_connectors.server.faults import safe_text, within

_RENEW_BEFORE_S = 300
# The library numbers the errors of RFC 4120, section 7.5.9, from here, and its own after them.
_FIRST_ERROR = 0x96C73A00
_REFUSED = (6, 18, 23, 24, 31)  # unknown user, locked, expired, wrong password (twice)
_UNKNOWN_SERVICE = 7
_UNREACHABLE = (29, 156, 220)  # service unavailable, no answer, name not resolved


class Negotiator:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._host = urlsplit(settings.url).hostname
        self._lock = threading.Lock()
        self._credentials: gssapi.Credentials | None = None

    def token(self) -> str:
        """A new one for each request, since a server refuses one that it has seen."""
        return within(self._settings.timeout, self._token, self._settings.url)

    def _token(self) -> str:
        service = gssapi.Name(f"HTTP@{self._host}", gssapi.NameType.hostbased_service)
        with self._lock:
            try:
                if self._credentials is None or not _lasts(self._credentials):
                    self._credentials = self._log_in()
                context = gssapi.SecurityContext(
                    name=service,
                    creds=self._credentials,
                    mech=gssapi.MechType.kerberos,
                    usage="initiate",
                )
                return b64encode(context.step() or b"").decode()
            except gssapi.exceptions.GSSError as error:
                self._credentials = None
                raise self._fault(error) from None

    def _log_in(self) -> gssapi.Credentials:
        settings, mechanisms = self._settings, [gssapi.MechType.kerberos]
        user = None
        if settings.username:
            user = gssapi.Name(settings.username, gssapi.NameType.kerberos_principal)
        if settings.password:
            password = settings.password.reveal().encode(errors="surrogateescape")
            acquired = gssapi.raw.acquire_cred_with_password(
                user, password, usage="initiate", mechs=mechanisms
            )
            return gssapi.Credentials(acquired.creds)
        store = None
        if settings.keytab:
            store = {"client_keytab": str(settings.keytab), "ccache": f"MEMORY:{uuid4()}"}
        return gssapi.Credentials(name=user, usage="initiate", mechs=mechanisms, store=store)

    def _fault(self, error: gssapi.exceptions.GSSError) -> SourceError:
        url, code = self._settings.url, error.min_code - _FIRST_ERROR
        words = safe_text("; ".join(error.get_all_statuses(error.min_code, False)))
        if code in _UNREACHABLE:
            return SourceUnavailableError(f"{url}: the Kerberos server cannot be reached ({words})")
        if code in _REFUSED:
            return LoginRefusedError(f"{url}: Kerberos refused the login ({words})")
        if code == _UNKNOWN_SERVICE:
            return SourceError(
                f"{url}: Kerberos knows no service HTTP/{self._host} ({words}); "
                "in url, use the host name that the service is registered with"
            )
        return SourceError(
            f"{url}: there is no Kerberos ticket ({words}); "
            "give username as user@REALM with password or keytab, and check krb5.conf"
        )


def _lasts(credentials: gssapi.Credentials) -> bool:
    try:
        return bool(credentials.lifetime > _RENEW_BEFORE_S)
    except gssapi.exceptions.GSSError:
        return False
