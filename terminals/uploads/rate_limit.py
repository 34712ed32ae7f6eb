"""How fast one terminal may upload, so that a broken or stolen one cannot flood the queue and the disk."""

import math
import threading
import time
from collections.abc import Callable

BURST = 5_000
EACH_SECOND = 50
BYTES_AN_UPLOAD = 16 * 2**10


class Pace:
    """A bucket for each terminal, counted in small uploads. It is this process's own, and so costs no query."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._buckets: dict[int, tuple[float, float]] = {}  # What was left, and when.

    def seconds_to_wait(self, terminal_id: int) -> int:
        return max(0, math.ceil((1 - self._left(terminal_id, self._clock())) / EACH_SECOND))

    def charge(self, terminal_id: int, size: int) -> None:
        """A body's size may be unknown until it is read, so a bucket can go into debt."""
        with self._lock:
            now = self._clock()
            cost = max(1, math.ceil(size / BYTES_AN_UPLOAD))
            self._buckets[terminal_id] = self._left(terminal_id, now) - cost, now

    def _left(self, terminal_id: int, now: float) -> float:
        left, then = self._buckets.get(terminal_id, (BURST, now))
        return min(BURST, left + (now - then) * EACH_SECOND)


UPLOADS = Pace()
