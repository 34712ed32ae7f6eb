"""Clients on loopback that stall in each way that a bad link or a broken terminal can."""

import select
import socket
from contextlib import ExitStack, contextmanager, suppress

LARGE_FILE = "/static/drf_spectacular_sidecar/swagger-ui-dist/swagger-ui-bundle.js"
_UPLOAD = b"POST /api/v1/uploads/ HTTP/1.1\r\nHost: localhost\r\n"
_DOWNLOAD = f"GET {LARGE_FILE} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()

# What each kind sends at first, and then at every `trickle`.
KINDS = {
    "silent": (b"", b""),
    "half a header": (_UPLOAD, b""),
    "trickled header": (_UPLOAD + b"X-Slow: ", b"x"),
    "half a body": (_UPLOAD + b"Content-Length: 9000\r\n\r\n{", b""),
    "trickled body": (_UPLOAD + b"Content-Length: 9000\r\n\r\n{", b" "),
    "trickled chunks": (_UPLOAD + b"Transfer-Encoding: chunked\r\n\r\n", b"1\r\n \r\n"),
    "never reads": (_DOWNLOAD * 3, b""),
}


class Stalled:
    def __init__(self, clients):
        self.clients = clients  # each socket's kind

    def trickle(self):
        for client, kind in self.clients.items():
            with suppress(OSError):
                client.send(KINDS[kind][1])

    def still_open(self):
        """The kinds of the connections that the server has not closed. Nothing is read. Needs Linux."""
        poll = select.poll()
        for client, kind in self.clients.items():
            poll.register(client, select.POLLRDHUP)
            if kind == "never reads":  # The server's close waits behind the unread answer, but its reset does not.
                with suppress(OSError):
                    client.send(b"\r\n")
        closed = {number for number, _event in poll.poll(0)}
        return [kind for client, kind in self.clients.items() if client.fileno() not in closed]


@contextmanager
def stalled(port, kinds):
    """Open one connection for each of `kinds`."""
    with ExitStack() as stack:
        clients = {stack.enter_context(socket.socket()): kind for kind in kinds}
        for client, kind in clients.items():
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            client.settimeout(30)
            client.connect(("127.0.0.1", port))
            client.sendall(KINDS[kind][0])
        yield Stalled(clients)
