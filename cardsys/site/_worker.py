"""One process of the web server: waitress's event loop and threads, run as a worker of gunicorn."""

import logging
import os
import resource
import sys
import threading
import time
from collections import deque
from collections.abc import Collection
from operator import attrgetter
from typing import Any

from django.conf import settings
from gunicorn.workers import base
from waitress import wasyncore
from waitress.server import TcpWSGIServer
from waitress.task import ThreadedTaskDispatcher

from cardsys.site._connections import MOST_HEADER_BYTES, Connection

logger = logging.getLogger(__name__)

MOST_CONNECTIONS = 1000
MOST_BODY_BYTES = 256 * 2**20  # of all connections together

# A socket, a body and an answer, with one to spare for the rest of the process.
_FILES_A_CONNECTION = 4
# After each of its queries, the thread that holds the journal waits so long for one that is busy. Python's is 0.005.
_SECONDS_BETWEEN_SWITCHES = 0.0005
_SECONDS_BETWEEN_CHECKS = 0.25
_SECONDS_BETWEEN_WARNINGS = 60
# The requests that never take the journal's lock, and so have threads of their own. By method, how their paths begin.
_RESERVED = {
    "GET": ("/healthz", "/api/v1/uploads/", "/api/v1/downloads/", "/api/v1/time/"),
    "HEAD": ("/healthz",),
    "POST": ("/api/v1/uploads/",),
}


def to_drop(connections: Collection[Connection], now: float, most_connections: int) -> list[Connection]:
    """Choose the connections that are overdue, and then those nearest to it until the rest are within the limits."""
    count, size, chosen = len(connections), sum(each.body_bytes for each in connections), []
    for each in sorted(connections, key=attrgetter("deadline")):
        is_in_the_way = count > most_connections or (size > MOST_BODY_BYTES and each.body_bytes)
        if (each.deadline < now or is_in_the_way) and not each.is_being_served:
            chosen.append(each)
            count, size = count - 1, size - each.body_bytes
    return chosen


class _LatestFirst(threading.Condition):
    """Wakes the thread that has waited least. Its database connection is open, and has its statements planned."""

    _waiters: deque[object]

    def notify(self, n: int = 1) -> None:
        self._waiters.rotate(n)
        super().notify(n)


def _threads(count: int) -> ThreadedTaskDispatcher:
    threads = ThreadedTaskDispatcher()
    threads.queue_cv = _LatestFirst(threads.lock)
    threads.set_thread_count(count)
    return threads


class _Server(TcpWSGIServer):
    channel_class = Connection
    active_channels: Any

    def __init__(self, application: Any, sockets: dict[int, Any], listener: Any, most_connections: int) -> None:
        self._reserved_threads = _threads(max(1, settings.WEB_THREADS // 2))
        options: dict[str, Any] = {
            "dispatcher": _threads(settings.WEB_THREADS),
            "server_name": "localhost",  # for a request that names no host
            "clear_untrusted_proxy_headers": False,  # `transport` knows which proxies to believe.
            "log_socket_errors": False,
            "connection_limit": most_connections + 10,  # `to_drop` makes room before this is reached.
            "channel_timeout": sys.maxsize,  # `Connection` has the deadline.
            "max_request_header_size": MOST_HEADER_BYTES,
            "max_request_body_size": 128 * 2**20,
            "recv_bytes": 2**15,
            "inbuf_overflow": 2**16,
            "outbuf_overflow": 2**17,
            "outbuf_high_watermark": sys.maxsize,  # An unread answer goes to disk, and its thread does not wait.
        }
        address: Any = listener.family, listener.type, listener.proto, listener.getsockname()
        super().__init__(application, sockets, _sock=listener, sockinfo=address, bind_socket=False, **options)

    def add_task(self, task: Any) -> None:
        request = task.requests[0]
        is_reserved = request.error or request.path.startswith(_RESERVED.get(request.command, ()))
        (self._reserved_threads if is_reserved else self.task_dispatcher).add_task(task)


class Worker(base.Worker):
    """Serves gunicorn's listening socket until it is told to stop, and then finishes the answers that it owes."""

    _dropped = 0
    _next_warning = 0.0

    def run(self) -> None:
        """Run the event loop, and between its rounds drop the clients that are too slow."""
        sys.setswitchinterval(_SECONDS_BETWEEN_SWITCHES)
        sockets: dict[int, Any] = {}
        most_connections, next_check = _allow_files(MOST_CONNECTIONS * _FILES_A_CONNECTION) // _FILES_A_CONNECTION, 0.0
        server = _Server(self.wsgi, sockets, self.sockets[0].sock, most_connections)
        connections = server.active_channels.values()
        while server.accepting or any(each.is_being_served or each.total_outbufs_len for each in connections):
            wasyncore.poll2(_SECONDS_BETWEEN_CHECKS, sockets)
            if not self.alive or os.getppid() != self.ppid:
                server.accepting = False
            if (now := time.monotonic()) >= next_check or len(connections) > most_connections:
                next_check = now + _SECONDS_BETWEEN_CHECKS
                self.notify()
                self._drop(to_drop(connections, now, most_connections), now)

    def _drop(self, connections: list[Connection], now: float) -> None:
        for each in connections:
            self._dropped += not each.is_idle
            if each.request:
                each.request.close()
            each.handle_close()
        if self._dropped and now >= self._next_warning:
            logger.warning("Dropped %s connections that were too slow to send or to read.", self._dropped)
            self._dropped, self._next_warning = 0, now + _SECONDS_BETWEEN_WARNINGS


def _allow_files(wanted: int) -> int:
    """Raise the process's limit on open files towards `wanted`, and return how many of those it may have."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    if soft != resource.RLIM_INFINITY and soft < allowed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
    return allowed
