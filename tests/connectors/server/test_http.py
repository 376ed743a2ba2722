"""TLS and odd replies, for the sources that speak HTTP."""

import socket
import ssl
import threading
from contextlib import contextmanager, suppress

import pytest
import trustme

from fluewatch_connectors import SourceError, SourceUnavailableError
from fluewatch_connectors.server import http
from fluewatch_connectors.server.faults import BusyError, TooLargeError
from tests.support.historians import secret
from tests.support.historians.pi import Pi
from tests.support.processes import free_port


@contextmanager
def behind_tls(folder, authority, host="127.0.0.1"):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(host).configure_cert(context)
    with Pi(folder, context) as server:
        server.points["FT101"] = []
        yield server


@pytest.mark.parametrize("form", ["ascii", "utf-8-sig", "utf-16", "der"])
def test_a_plants_own_ca_can_be_named(connect, tmp_path, form):
    authority, ca_file = trustme.CA().create_child_ca(), tmp_path / "ca.cer"
    pem = authority.cert_pem.bytes().decode().replace("\n", "\r\n")
    ca_file.write_bytes(ssl.PEM_cert_to_DER_cert(pem) if form == "der" else pem.encode(form))
    with behind_tls(tmp_path, authority) as server:
        assert connect(server.table(), ca_file=ca_file).tags() == ["FT101"]


@pytest.mark.parametrize("case", ["no CA", "another CA", "another host"])
def test_no_login_is_sent_to_a_server_that_is_not_trusted(connect, tmp_path, case):
    authority, ca_file = trustme.CA(), tmp_path / "ca.pem"
    (trustme.CA() if case == "another CA" else authority).cert_pem.write_to_path(ca_file)
    host = "other.test" if case == "another host" else "127.0.0.1"
    with behind_tls(tmp_path, authority, host) as server:
        source = connect(server.table(), ca_file=None if case == "no CA" else ca_file)
        with pytest.raises(SourceError, match=r"not trusted.*ca_file") as caught:
            source.tags()
    assert not isinstance(caught.value, SourceUnavailableError)
    assert server.requests == []


@pytest.mark.parametrize("content", [None, b"", b"hello", b"\x30\x82junk"])
def test_a_ca_file_that_holds_no_certificate_is_named(connect, tmp_path, content):
    if content is not None:
        (tmp_path / "ca.pem").write_bytes(content)
    table = {"kind": "pi", "url": f"https://127.0.0.1:{free_port()}", "data_server": "PI"}
    with pytest.raises(SourceError, match=r"ca\.pem"):
        connect(table, ca_file=tmp_path / "ca.pem").tags()


def reply(body, status="200 OK", header="Server: test", length=None):
    length = len(body) if length is None else length
    return f"HTTP/1.1 {status}\r\n{header}\r\nContent-Length: {length}\r\n\r\n{body}".encode()


@contextmanager
def answering(answer, then_drips=False):
    """Yields an InfluxDB source's table, and the requests that came."""
    requests, done = [], threading.Event()

    def serve():
        with suppress(OSError), listener.accept()[0] as client:
            requests.append(client.recv(65536).decode())
            client.sendall(answer)
            while then_drips and not done.wait(0.05):
                client.sendall(b" ")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        yield {"kind": "influxdb", "url": url, "database": "mill", "retries": 0}, requests
        done.set()


def test_a_token_goes_in_a_header_of_a_get_request_and_past_any_proxy(
    connect, tmp_path, monkeypatch
):
    monkeypatch.setenv("HTTP_PROXY", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("NO_PROXY", "")
    monkeypatch.setenv("no_proxy", "")
    listing = '{"results":[{"series":[{"columns":["name"],"values":[["FT101"]]}]}]}'
    with answering(reply(listing)) as (table, requests):
        assert connect(table, token=secret(tmp_path, "t0ken==")).tags() == ["FT101"]
    first_line, *headers = requests[0].split("\r\n")
    assert first_line == "GET /query?db=mill&q=SHOW+MEASUREMENTS&epoch=ns HTTP/1.1"
    assert "Authorization: Token t0ken==" in headers


def test_a_token_that_no_header_can_hold_is_refused_unseen(connect, tmp_path):
    with answering(b"") as (table, requests), pytest.raises(SourceError, match="one line") as e:
        connect(table, token=secret(tmp_path, "first-half\nsecond-half")).tags()
    assert "half" not in str(e.value)
    assert requests == []


@pytest.mark.parametrize(
    ("answer", "kind", "message"),
    [
        (reply("<html>Sign in</html>"), SourceError, "not JSON"),
        (reply('{"hello": 1}'), SourceError, "not that of a source of kind 'influxdb'"),
        (reply('{"results": [{"ser'), SourceUnavailableError, "cut short"),
        (reply('{"results"', length=99), SourceUnavailableError, "cannot be reached"),
        (reply('{"results":[{"error":"not found"}]}'), SourceError, "not found"),
        (reply('{"results":[{"error":"query-timeout"}]}'), SourceUnavailableError, "timeout"),
        (reply("<p>", "503 Unavailable"), BusyError, "HTTP 503: Unavailable"),
        (reply('{"message":"no bucket"}', "400 Bad"), SourceError, "HTTP 400: no bucket"),
        (reply("", "302 Found", "Location: /login?key=1"), SourceError, "redirects to /login;"),
        (reply(" " * 2000), TooLargeError, "larger than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_odd_replies(connect, monkeypatch, answer, kind, message):
    monkeypatch.setattr(http, "_LARGEST_REPLY_BYTES", 1000)
    with answering(answer) as (table, _), pytest.raises(SourceError, match=message) as caught:
        connect(table).tags()
    assert type(caught.value) is kind


def test_retry_after_reaches_the_retries(connect):
    answer = reply("", "429 Too Many Requests", "Retry-After: 17")
    with answering(answer) as (table, _), pytest.raises(BusyError) as caught:
        connect(table).tags()
    assert caught.value.wait_s == 17


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nSlow: a", reply("{", length=10**6)])
def test_the_timeout_also_ends_a_reply_that_drips(connect, start):
    with (
        answering(start, then_drips=True) as (table, _),
        pytest.raises(SourceUnavailableError, match=r"timeout of 0\.3 s"),
    ):
        connect(table, timeout="0.3 s").tags()
