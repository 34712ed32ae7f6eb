"""How fast one terminal may upload, so that a broken or stolen one cannot flood the queue and the disk."""

import math
import threading
import time
from collections.abc import Callable

BURST = 5_000
EACH_SECOND = 50
BYTES_AN_UPLOAD = 16 * 2**10


class Pace:
    """A rate limiter with a token bucket for each terminal.

    A bucket holds `BURST` tokens and gains `EACH_SECOND`. An upload costs one for each `BYTES_AN_UPLOAD` or part of it.
    Each process keeps its own buckets in memory, so the limit costs no query.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._buckets: dict[int, tuple[float, float]] = {}  # The tokens that were left, and when.

    def seconds_to_wait(self, terminal_id: int) -> int:
        """Return how long the terminal must wait before its next upload, or 0 if it may send now."""
        return max(0, math.ceil((1 - self._left(terminal_id, self._clock())) / EACH_SECOND))

    def charge(self, terminal_id: int, size: int) -> None:
        """Take the cost of an upload of `size` bytes from the terminal's bucket.

        A body's size may be unknown until it is read, so a bucket can go below zero.
        """
        with self._lock:
            now = self._clock()
            cost = max(1, math.ceil(size / BYTES_AN_UPLOAD))
            self._buckets[terminal_id] = self._left(terminal_id, now) - cost, now

    def _left(self, terminal_id: int, now: float) -> float:
        left, then = self._buckets.get(terminal_id, (BURST, now))
        return min(BURST, left + (now - then) * EACH_SECOND)


UPLOADS = Pace()
