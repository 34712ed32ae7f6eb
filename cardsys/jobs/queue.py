"""The queue in which jobs wait for a worker: first in, first out, with each organisation's job at most once.

Losing the queue loses no work, because the sweep in `cardsys.site.tasks` queues every job again.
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
    """An entry of the queue: the name of a job's Celery task, and the organisation to run it for."""

    job: str
    organisation_id: int


class LocalQueue:
    """The queue of an installation with no Redis. It is in the memory of one process of the web server."""

    def __init__(self) -> None:
        self._jobs: dict[QueuedJob, None] = {}
        self._changed = threading.Condition()

    def join(self, calls: Iterable[QueuedJob]) -> None:
        """Add the jobs at the end. One that is queued already keeps its place."""
        with self._changed:
            self._jobs.update(dict.fromkeys(calls))
            self._changed.notify()

    def take_first(self, wait_seconds: float = 0) -> QueuedJob | None:
        """Remove and return the first job, or None if the queue stays empty for `wait_seconds`."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._jobs, wait_seconds):
                return None
            first = next(iter(self._jobs))
            del self._jobs[first]
            return first


class RedisQueue:
    """The queue that all machines share, as a sorted set in Redis.

    A Celery message, which `rouse_worker` sends, only tells a worker to take the first job. So a repeated message does
    no harm, and the next `join` makes up for a lost one.
    """

    def __init__(self, rouse_worker: Callable[[Any], object]) -> None:
        self._wake_worker = rouse_worker
        self._lock = threading.Lock()  # Threads cannot share a connection of Celery's.
        self._connection: Any = None
        self._rests_until = 0.0

    def join(self, calls: Iterable[QueuedJob]) -> None:
        """Add the jobs at the end, and send wake-up messages until there is one for each queued job.

        A job that is queued already keeps its place. This never fails and never takes long: if Redis does not answer,
        the jobs are left to the next sweep.
        """
        now = time.time()
        places = {f"{call.organisation_id} {call.job}": now + order / 1e6 for order, call in enumerate(calls)}
        with self._lock:
            if not places or time.monotonic() < self._rests_until:
                return
            try:
                pipeline = self._redis().pipeline(transaction=False)
                pipeline.zadd(_KEY, places, nx=True).zcard(_KEY).llen(current_app.conf.task_default_queue)
                _added, waiting, messages = pipeline.execute()
                for _message in range(waiting - messages):
                    self._wake_worker(self._connection)
            except Exception as error:  # Its text may have the password.
                logger.warning("Redis took no wake-up call (%s). The next sweep will clear.", type(error).__name__)
                self._disconnect()
                self._rests_until = time.monotonic() + REST_SECONDS

    def take_first(self) -> QueuedJob | None:
        """Remove and return the first job, or None if the queue is empty or Redis fails."""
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
        """Return the Redis client. It connects at first use, which is after the servers fork."""
        if self._connection is None:
            self._connection = current_app.connection_for_write(transport_options=IMPATIENT)
        return self._connection.default_channel.client

    def _disconnect(self) -> None:
        with suppress(Exception):
            self._connection.collect()
        self._connection = None
