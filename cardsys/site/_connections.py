"""The limits on one client's connection, as subclasses of waitress's own.

Waitress reads a whole request before it takes a thread, and buffers the answer. By itself it would keep a client that
trickles bytes or never reads, and would store a body of any size.
"""

import socket
import time
from typing import Any

from django.conf import settings
from waitress.buffers import OverflowableBuffer
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.task import WSGITask
from waitress.utilities import BadRequest

from cardsys.clearing.uploads import envelopes
from cardsys.site import _busy, body_limit

LEAST_BYTES_A_SECOND = 1024
MOST_HEADER_BYTES = 2**16
# One more than any route takes, so that a body which is cut here is always refused.
MOST_BYTES_KEPT = max(envelopes.MOST_BYTES, body_limit._MOST_BYTES) + 1


class _Body(OverflowableBuffer):
    """Discards the end of an oversized body, so that its sender can finish and read the route's own refusal."""

    def append(self, s: bytes) -> None:
        super().append(s[: MOST_BYTES_KEPT - len(self)])


class _Request(HTTPRequestParser):
    body_rcv: Any
    received_at = 0.0

    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.body_rcv is not None:
            self.body_rcv.buf = _Body(self.adj.inbuf_overflow)

    def received(self, data: bytes) -> int:
        consumed = super().received(data)
        self.received_at = time.monotonic()
        # Waitress keeps a chunk's size line and the trailer in memory, however long they grow.
        if self.chunked and len(self.body_rcv.control_line) + len(self.body_rcv.trailer) > MOST_HEADER_BYTES:
            self.error, self.completed = BadRequest("Chunk header or trailer too long"), True
        return consumed


class _Task(WSGITask):
    request: Any

    def get_environment(self) -> Any:
        environ: Any = super().get_environment()
        environ.setdefault(_busy.QUEUED_SECONDS, time.monotonic() - self.request.received_at)
        return environ

    def write(self, data: bytes) -> None:
        """Send no body in answer to HEAD. Django and waitress each leave that to the other."""
        super().write(b"" if self.request.command == "HEAD" else data)


class Connection(HTTPChannel):
    """A connection with a deadline, which each byte moved puts off, but never to beyond `CLIENT_SECONDS` from now.

    So a client is overdue once it has been silent for that long, or is that far behind `LEAST_BYTES_A_SECOND`.
    """

    parser_class = _Request
    task_class = _Task
    request: Any
    requests: Any
    requests_lock: Any
    outbuf_lock: Any
    _is_running = False

    def __init__(self, server: Any, sock: socket.socket, *arguments: Any, **options: Any) -> None:
        self._renew()
        if hasattr(socket, "TCP_NOTSENT_LOWAT"):  # Or the kernel's buffer would hide a slow reader's progress.
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 2**15)
        super().__init__(server, sock, *arguments, **options)

    @property
    def is_being_served(self) -> bool:
        """Whether its request has a thread or waits for one. That time is not the client's."""
        return bool(self.requests) or self._is_running

    @property
    def is_idle(self) -> bool:
        """Whether it has no request or answer under way."""
        return not (self.request or self.requests or self.total_outbufs_len)

    @property
    def body_bytes(self) -> int:
        """The size of the bodies that it holds, in memory or on disk."""
        requests = filter(None, [self.request, *self.requests])
        return sum(min(each.body_bytes_received, MOST_BYTES_KEPT) for each in requests)

    def received(self, data: bytes) -> bool:
        """Parse bytes from the client, and put off the deadline for them."""
        self._credit(len(data))
        return super().received(data)

    def send(self, data: bytes, do_close: bool = True) -> int:
        """Send what the socket takes, and put off the deadline for it."""
        sent = super().send(data, do_close)
        self._credit(sent)
        return sent

    def writable(self) -> bool:
        """Not while a thread is sending. The event loop would spin until it is done, and starve it and all others."""
        if not self.outbuf_lock.acquire(blocking=False):
            return False
        try:
            return bool(super().writable())
        finally:
            self.outbuf_lock.release()

    def service(self) -> None:
        """Answer the first request, in a thread of the pool."""
        with self.requests_lock:
            # Answers to pipelined requests would pile up unread. RFC 9112, 9.3.2 has the client send those again.
            if len(self.requests) > 1 or getattr(self.requests[0], "command", "") == "HEAD":
                self.requests[0].headers["CONNECTION"] = "close"
        self._is_running = True
        try:
            super().service()
        finally:
            self._renew()
            self._is_running = False

    def _renew(self) -> None:
        self.deadline: float = time.monotonic() + settings.CLIENT_SECONDS

    def _credit(self, size: int) -> None:
        self.deadline = min(self.deadline + size / LEAST_BYTES_A_SECOND, time.monotonic() + settings.CLIENT_SECONDS)
