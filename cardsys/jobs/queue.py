"""The line in which jobs wait for a worker: first come, first served, and each organisation's job at most once.

It holds nothing that matters. The sweep puts every job back in it.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from celery import current_app

logger = logging.getLogger(__name__)

# With Celery's defaults, publishing to a frozen Redis blocks for most of a minute.
IMPATIENT = {"max_retries": 0, "socket_timeout": 1, "socket_connect_timeout": 1}
# After a failure Redis is left alone for this long, so that not every upload waits for the time-out.
REST_SECONDS = 3

_KEY = "cardsys:line"


class QueuedJob(NamedTuple):
    job: str
    organisation_id: int


class LocalQueue:
    """With no Redis: within one process of the web server."""

    def __init__(self) -> None:
        self._calls: dict[QueuedJob, None] = {}
        self._changed = threading.Condition()

    def join(self, calls: Iterable[QueuedJob]) -> None:
        with self._changed:
            self._calls.update(dict.fromkeys(calls))
            self._changed.notify()

    def take_first(self, wait_seconds: float = 0) -> QueuedJob | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._calls, wait_seconds):
                return None
            first = next(iter(self._calls))
            del self._calls[first]
            return first


class RedisQueue:
    """A sorted set, for every machine. A Celery message only tells a worker to take whichever call is first.

    So a repeated message does no harm, and a lost one is made up for by the next call.
    """

    def __init__(self, rouse_worker: Callable[[Any], object]) -> None:
        self._rouse_worker = rouse_worker
        self._lock = threading.Lock()  # Threads cannot share a connection of Celery's.
        self._connection: Any = None
        self._rests_until = 0.0

    def join(self, calls: Iterable[QueuedJob]) -> None:
        """This never fails, and never takes long."""
        now = time.time()
        places = {f"{call.organisation_id} {call.job}": now + order / 1e6 for order, call in enumerate(calls)}
        with self._lock:
            if not places or time.monotonic() < self._rests_until:
                return
            try:
                pipeline = self._redis().pipeline(transaction=False)
                pipeline.zadd(_KEY, places, nx=True).zcard(_KEY).llen(current_app.conf.task_default_queue)
                _added, waiting, messages = pipeline.execute()
                for _call in range(waiting - messages):
                    self._rouse_worker(self._connection)
            except Exception as error:  # Its text may have the password.
                logger.warning("Redis took no wake-up call (%s). The next sweep will clear.", type(error).__name__)
                self._disconnect()
                self._rests_until = time.monotonic() + REST_SECONDS

    def take_first(self) -> QueuedJob | None:
        with self._lock:
            try:
                taken = self._redis().zpopmin(_KEY)
            except Exception as error:
                logger.warning("Redis gave no job (%s). The next sweep will ask again.", type(error).__name__)
                self._disconnect()
                return None
        if not taken:
            return None
        organisation_id, job = taken[0][0].decode().split()
        return QueuedJob(job, int(organisation_id))

    def _redis(self) -> Any:
        """Connected at first use, which is after the servers fork."""
        if self._connection is None:
            self._connection = current_app.connection_for_write(transport_options=IMPATIENT)
        return self._connection.default_channel.client

    def _disconnect(self) -> None:
        with suppress(Exception):
            self._connection.collect()
        self._connection = None
