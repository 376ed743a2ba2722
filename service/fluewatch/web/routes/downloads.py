"""Answers that a browser saves as a file, under a name that says what is in it."""

import re
from urllib.parse import quote

from starlette.responses import Response  # mailings need this module, and not FastAPI

from fluewatch.result import Period

_LONGEST_NAME = 60  # of a furnace, in characters


def file_name(furnace: str, what: str, period: Period | None = None) -> str:
    """Without its ending."""
    days = dict.fromkeys((period.start[:10], period.end[:10])) if period else {}
    words = "fluewatch", furnace[:_LONGEST_NAME], what, "-to-".join(days)
    return "-".join(re.findall(r"\w+", " ".join(words)))


def saved_as(name: str) -> dict[str, str]:
    """The header, as RFC 6266 has it: the first name is for clients that know only ASCII."""
    plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    whole = f"; filename*=UTF-8''{quote(name)}" * (plain != name)
    return {"Content-Disposition": f'attachment; filename="{plain}"{whole}'}


def csv_download(text: str, furnace: str, what: str, period: Period | None = None) -> Response:
    headers = saved_as(f"{file_name(furnace, what, period)}.csv")
    # Excel takes a file without the byte order mark for 8-bit text.
    return Response(text.encode("utf-8-sig"), headers=headers, media_type="text/csv")
