"""Bytes to text, however the file was saved."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # starts with UTF-16's mark, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Full-width forms, apart from those that would become a separator or a quote.
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F) if chr(code) not in ',;|"'}
_NARROW[0x3000] = ord(" ")


def narrow(text: str) -> str:
    """With ordinary digits, letters and signs for the full-width ones of East Asian text."""
    return text.translate(_NARROW) if re.search("[\uff01-\uff5e\u3000]", text) else text


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("fluewatch-windows-1252", _as_windows_1252)


def known_encoding(name: str) -> str:
    try:
        b"\n\n\n\n".decode(name, errors="replace")
    except (LookupError, ValueError):
        raise ValueError(f'unknown encoding {name!r}; use one such as "cp1251" or "gbk"') from None
    return name


def marked_encoding(head: bytes) -> tuple[str | None, int]:
    """The encoding that a file's first bytes show, if any, and the length of its mark."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, len(mark)
    # In UTF-16, every second byte of digits and Latin letters is zero.
    even, odd = head[:4096:2], head[1:4096:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding, 0
    return None, 0


def decode_as(content: bytes, encoding: str | None) -> str:
    """With no encoding given, take UTF-8, and Windows-1252 for what is not that."""
    if encoding not in (None, "utf-8"):
        return content.decode(encoding or "utf-8", errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        if content.decode("utf-8", errors="ignore").isascii():
            return content.decode("cp1252", errors="replace")
        return content.decode("utf-8", errors="fluewatch-windows-1252")


def decode_text(content: bytes, encoding: str | None = None) -> str:
    """A whole file's text. What the file itself shows goes before `encoding`."""
    marked, skip = marked_encoding(content)
    return decode_as(content[skip:], marked or encoding)
