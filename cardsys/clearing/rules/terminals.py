"""Gaps in a terminal's sequence numbers (rule 5)."""

from bisect import bisect
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from cardsys.clearing.events import Finding
from cardsys.clearing.terms import CaseKind


@dataclass
class _Series:
    first: int
    last: int
    rank: int  # where its longest run stands in time
    longest: int


def gaps(terminal: str, runs: Sequence[range], authorised: Container[int] = ()) -> Iterator[Finding]:
    """Yield a finding for each gap in a terminal's sequence numbers.

    `runs` are its stretches of consecutive numbers, in the order of their times. A wrong clock only splits a series
    into runs, so runs that continue each other are joined first. After that a rise is a gap, and a fall is a restart.
    An `authorised` number may never have been used, so it does not count as missing.
    """
    for life in _lives(runs):
        series: list[_Series] = []
        for first, last, rank in life:
            if not series or series[-1].last + 1 != first:
                series.append(_Series(first, last, rank, longest=0))
            series[-1].last = last
            if last - first > series[-1].longest:
                series[-1].rank, series[-1].longest = rank, last - first
        for before, after in pairwise(sorted(series, key=lambda each: each.rank)):
            missing = (seq for seq in range(before.last + 1, after.first) if seq not in authorised)
            if (expected := next(missing, None)) is not None:
                yield Finding(CaseKind.TERMINAL_GAP, terminal=terminal, expected=expected, found=after.first)


def _lives(runs: Sequence[range]) -> Iterator[list[tuple[int, int, int]]]:
    """Split the runs wherever a number comes again, which shows that the terminal was repaired and began anew.

    Each part has its runs by number, as first number, last number and place in time.
    """
    life: list[tuple[int, int, int]] = []
    for rank, run in enumerate(runs):
        at = bisect(life, (run.stop,))
        if at and life[at - 1][1] >= run.start:
            yield life
            life, at = [], 0
        life.insert(at, (run.start, run[-1], rank))
    yield life
