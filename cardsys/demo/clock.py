"""The story's time. Day 1 was 30 days ago, and day 31 is today."""

import heapq
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, time, timedelta
from typing import Self
from unittest.mock import patch
from zoneinfo import ZoneInfo

from django.conf import settings
from django.utils import timezone

from cardsys.journal.replay import Progress
from cardsys.journal.services import DEFAULT_TIMEZONE

DAYS = 30
MONTH = range(1, DAYS + 1)
TODAY = DAYS + 1
NIGHT = "02:00"

# One thread of the story. It yields the time at which it goes on, counted from the start of day 1.
Thread = Iterator[timedelta]


def at(day: int, clock: str = "00:00") -> timedelta:
    hours, minutes = map(int, clock.split(":"))
    return timedelta(days=day - 1, hours=hours, minutes=minutes)


class Clock:
    """`now` is local and has no zone, as terminals sign it. It never passes the `present`."""

    def __init__(self) -> None:
        self._zone = ZoneInfo(DEFAULT_TIMEZONE)
        real = timezone.now().astimezone(self._zone).replace(tzinfo=None, microsecond=0)
        self._start = datetime.combine(real.date() - timedelta(days=DAYS), time())
        self.present = real - self._start
        self.now = self.moment(1, "05:00")

    def moment(self, day: int, clock: str = "00:00") -> datetime:
        return self._start + at(day, clock)

    def day(self, number: int) -> date:
        return self.moment(number).date()

    @contextmanager
    def running(self) -> Iterator[Self]:
        """The whole process reads this clock, and keeps the story's nights. The alerts of those are long past."""
        with patch.object(timezone, "now", self._utc), patch.object(settings, "CLOSE_AT", time.fromisoformat(NIGHT)):
            logging.disable(logging.WARNING)
            try:
                yield self
            finally:
                logging.disable(logging.NOTSET)

    def play(self, threads: Iterable[Thread], progress: Progress | None) -> None:
        """`merge` resumes a thread only after its time has been taken, so each scene runs at its own time."""
        for elapsed in heapq.merge(*threads):
            moment = self._start + min(elapsed, self.present)
            if moment < self.now:
                raise ValueError(f"A thread of the story goes back from {self.now} to {moment}.")
            if progress and moment.date() != self.now.date():
                progress(elapsed.days)
            self.now = moment

    def _utc(self) -> datetime:
        return self.now.replace(tzinfo=self._zone).astimezone(UTC)
