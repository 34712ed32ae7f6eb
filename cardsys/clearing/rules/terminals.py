"""Gaps in a terminal's sequence numbers (rule 5)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from cardsys.clearing.events import Finding
from cardsys.clearing.terms import CaseKind


@dataclass
class _Series:
    first: int
    last: int
    turn: int  # where its longest run stands in time
    longest: int


def gaps(terminal: str, runs: Sequence[range]) -> Iterator[Finding]:
    """`runs` are the terminal's stretches of consecutive numbers, in the order of their signed times.

    A wrong clock only cuts a series into runs, so runs that continue each other are joined first.
    After that a rise is a gap, and a fall is a restart.
    """
    series: list[_Series] = []
    waiting_for: dict[int, list[_Series]] = {}
    for turn, run in sorted(enumerate(runs), key=lambda numbered: numbered[1].start):
        if waiting := waiting_for.get(run.start):
            joined = waiting.pop()
            joined.last = run[-1]
            if len(run) > joined.longest:
                joined.turn, joined.longest = turn, len(run)
        else:
            series.append(joined := _Series(run.start, run[-1], turn, len(run)))
        waiting_for.setdefault(run.stop, []).append(joined)

    for before, after in pairwise(sorted(series, key=lambda each: each.turn)):
        if after.first > before.last + 1:
            yield Finding(CaseKind.TERMINAL_GAP, terminal=terminal, expected=before.last + 1, found=after.first)
