"""Which certificates are trusted."""

import ssl
from pathlib import Path

import httpx

from fluewatch_connectors.file.cells.decoding import decode_text
from fluewatch_connectors.protocol import SourceError

_DER_START = b"\x30\x82"


def read_key_file(path: Path) -> bytes:
    """A certificate or key: DER as it is, and PEM as plain ASCII however an editor saved it."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise SourceError(f"cannot read {path}: {error.strerror}") from None
    if is_der(content):
        return content
    lines = decode_text(content).splitlines()
    return "".join(f"{line.strip()}\n" for line in lines).encode("ascii", "ignore")


def is_der(content: bytes) -> bool:
    return content.startswith(_DER_START)


def tls_context(ca_file: Path | None) -> ssl.SSLContext:
    """Trusts only `ca_file` if there is one; else the system's and the public authorities."""
    if ca_file is None:
        context = httpx.create_ssl_context(trust_env=False)
        context.load_default_certs()
        return context
    content = read_key_file(ca_file)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        context.load_verify_locations(cadata=content if is_der(content) else content.decode())
    except (ssl.SSLError, ValueError):
        raise SourceError(f"{ca_file} holds no certificate in PEM or DER form") from None
    # The file may hold an issuing CA or the server's own certificate, without their root.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context
