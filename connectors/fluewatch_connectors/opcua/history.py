"""Reading raw history: OPC UA Part 11, ReadRawModifiedDetails."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors import UaStatusCodeError

from fluewatch_connectors.protocol import SourceError, SourceUnavailableError
from fluewatch_connectors.server.samples import EPOCH, MICROSECOND, Page, samples_of

_SEVERITY = 0xC0000000  # both bits are clear in a good status, whatever else it says
_MOST_FRUITLESS_REPLIES = 500  # a server may give one for each empty file of its archive
_NO_VALUES = (StatusCodes.BadNoData, StatusCodes.BadNoDataAvailable)
_NO_SERVER_TIME = (
    StatusCodes.BadTimestampNotSupported,
    StatusCodes.BadTimestampsToReturnInvalid,
)


def _bad_status(value: ua.DataValue) -> str | None:
    code = value.StatusCode.value if value.StatusCode else 0
    return ua.StatusCode(ua.UInt32(code & 0xFFFF0000)).name if code & _SEVERITY else None


def _reading(value: ua.DataValue) -> object:
    return value.Value.Value if value.Value and not _bad_status(value) else None


@dataclass
class HistoryReader:
    place: str
    stamps: ua.TimestampsToReturn = ua.TimestampsToReturn.Both

    async def page(
        self,
        client: Client,
        node: ua.NodeId,
        since: datetime,
        end: datetime,
        size: int,
        on_bad: Callable[[set[str]], None] = lambda statuses: None,
    ) -> Page:
        """Follow continuation points until there are `size` values, or no new ones come.

        The points themselves say nothing: one server gives the same for every page, and another
        gives one with no values for ever. Giving up is an error unless nothing is shown to be left.
        """
        details = ua.ReadRawModifiedDetails(False, since, end, ua.UInt32(size), False)
        times: list[datetime] = []
        readings: list[object] = []
        point, fruitless = None, 0
        while True:
            values, following = await self._request(client, node, details, point)
            new_times = [self._time(node, value) for value in values]
            is_new = bool(new_times) and (not times or new_times[-1] > times[-1])
            fruitless = 0 if is_new else fruitless + 1
            times += new_times
            readings += map(_reading, values)
            on_bad(set(filter(None, map(_bad_status, values))))
            is_stuck = fruitless >= _MOST_FRUITLESS_REPLIES
            if not following or len(times) >= size or is_stuck:
                break
            point = following
        # The next page starts from a time, which also holds after a restart.
        await self._release(client, node, details, following)
        if following and is_stuck and not (times and times[-1] > since):
            newest = await self._newest(client, node, end)
            if newest is None or newest > since or (newest == since and not times):
                raise SourceUnavailableError(f"{self.place}: the server sends only empty pages")
        return Page.of(samples_of(times, readings), is_full=len(times) >= size)

    async def _newest(self, client: Client, node: ua.NodeId, end: datetime) -> datetime | None:
        """A start time after the end time reads backward."""
        details = ua.ReadRawModifiedDetails(False, end - MICROSECOND, EPOCH, ua.UInt32(1), False)
        values, following = await self._request(client, node, details, None)
        await self._release(client, node, details, following)
        return max((self._time(node, value) for value in values), default=None)

    async def _release(
        self,
        client: Client,
        node: ua.NodeId,
        details: ua.ReadRawModifiedDetails,
        point: bytes | None,
    ) -> None:
        if point:
            with suppress(UaStatusCodeError):
                await self._request(client, node, details, point, release=True)

    def _time(self, node: ua.NodeId, value: ua.DataValue) -> datetime:
        for time in (value.SourceTimestamp, value.ServerTimestamp):
            # A missing time may also be sent as the year 1601.
            if time and time > EPOCH:
                return time
        raise SourceError(f"{self.place}: a value of {node.to_string()} has no timestamp")

    async def _request(
        self,
        client: Client,
        node: ua.NodeId,
        details: ua.ReadRawModifiedDetails,
        point: bytes | None,
        release: bool = False,
    ) -> tuple[list[ua.DataValue], bytes | None]:
        stamps = self.stamps
        asked = ua.HistoryReadParameters(
            details, stamps, release, [ua.HistoryReadValueId(node, ContinuationPoint=point)]
        )
        try:
            (result,) = await client.uaclient.history_read(asked)
            if result.StatusCode.value not in _NO_VALUES:
                result.StatusCode.check()
        except UaStatusCodeError as error:
            if error.code not in _NO_SERVER_TIME or stamps == ua.TimestampsToReturn.Source:
                raise
            self.stamps = ua.TimestampsToReturn.Source
            return await self._request(client, node, details, point, release)
        return getattr(result.HistoryData, "DataValues", None) or [], result.ContinuationPoint
