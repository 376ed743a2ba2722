"""A stand-in for a mail server on loopback: as much SMTP as Python's client needs."""

import email
import re
import threading
from contextlib import contextmanager
from socketserver import StreamRequestHandler, ThreadingTCPServer


class _Session(StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        recipients = []
        for line in self.rfile:
            verb, reply = line[:4].upper(), b"250 ok"
            if verb == b"RCPT":
                address = re.search(r"<(.*)>", line.decode())[1]
                if address in self.server.dead:
                    reply = b"550 no such user"
                else:
                    recipients.append(address)
            elif verb == b"DATA":
                self.wfile.write(b"354 go on\r\n")
                mail = email.message_from_bytes(b"".join(iter(self.rfile.readline, b".\r\n")))
                self.server.delivered += [(address, mail["Subject"]) for address in recipients]
                recipients = []
            self.wfile.write(reply + b"\r\n")


@contextmanager
def mail_server(dead=()):
    with ThreadingTCPServer(("127.0.0.1", 0), _Session) as server:
        server.dead, server.delivered = set(dead), []
        server.address = f"127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()
