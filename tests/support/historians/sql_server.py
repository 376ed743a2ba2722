"""A stand-in for SQL Server's login, after [MS-TDS]. It answers no query: each one hangs."""

import socketserver
import struct
import threading
from contextlib import contextmanager

_PRELOGIN, _LOGIN, _ATTENTION, _REPLY = 0x12, 0x10, 0x06, 0x04
_DONE_ERROR, _DONE_ATTENTION = 0x02, 0x20


def _token(kind, body):
    return struct.pack("<BH", kind, len(body)) + body


def _done(status=0):
    return struct.pack("<BHHQ", 0xFD, status, 0, 0)


def _options():
    """Version 16, and no encryption."""
    return struct.pack(">BHHBHHB", 0, 11, 6, 1, 17, 1, 0xFF) + bytes([16, 0, 0, 0, 0, 0, 2])


def _accepted():
    name = "Microsoft SQL Server"
    body = b"\x01\x74\x00\x00\x04" + bytes([len(name)]) + name.encode("utf-16-le") + b"\x10\0\0\0"
    return _token(0xAD, body) + _done()


def _refused():
    words = "Login failed for user 'reader'."
    body = struct.pack("<IBBH", 18456, 1, 14, len(words)) + words.encode("utf-16-le") + bytes(6)
    return _token(0xAA, body) + _done(_DONE_ERROR)


class _Handler(socketserver.StreamRequestHandler):
    def handle(self):
        while len(head := self.rfile.read(8)) == 8:
            kind, _, length = struct.unpack(">BBH", head[:4])
            if answer := self._answer(kind, self.rfile.read(length - 8)):
                self.wfile.write(struct.pack(">BBHHBB", _REPLY, 1, len(answer) + 8, 51, 1, 0))
                self.wfile.write(answer)

    def _answer(self, kind, body):
        server = self.server
        if kind == _PRELOGIN:
            return _options()
        if kind == _LOGIN:
            server.logins += 1
            return _accepted() if server.accepts else _refused()
        if kind == _ATTENTION:
            server.cancelled += 1
            return _done(_DONE_ATTENTION)
        if "SELECT".encode("utf-16-le") in body:
            server.queries += 1
            return None
        return _done()


@contextmanager
def sql_server(accepts):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Handler) as server:
        server.daemon_threads, server.block_on_close, server.accepts = True, False, accepts
        server.logins = server.queries = server.cancelled = 0
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
