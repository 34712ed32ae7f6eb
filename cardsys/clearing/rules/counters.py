"""A card's 16-bit counters, which wrap."""

from collections.abc import Iterable
from itertools import pairwise

from cardsys.clearing.rules.moves import Move

WRAP = 0x10000

Steps = dict[int, list[Move]]


def in_counter_order(moves: Iterable[Move], start: int | None = None) -> Steps:
    """Moves by their counter, unwrapped so that it only rises. `start` keeps its own value."""
    by_counter: Steps = {}
    for move in moves:
        if move.counter is not None:
            by_counter.setdefault(move.counter, []).append(move)
    counters = sorted(by_counter if start is None else {start, *by_counter})
    if not counters or counters[-1] - counters[0] < WRAP // 2:
        return {counter: by_counter[counter] for counter in counters if counter in by_counter}

    # The card's life begins after the widest stretch of unused values.
    _, first = max(pairwise([counters[-1] - WRAP, *counters]), key=lambda pair: pair[1] - pair[0])
    origin = first - WRAP if start is not None and start < first else first
    steps = {origin + (counter - first) % WRAP: moves for counter, moves in by_counter.items()}
    return dict(sorted(steps.items()))
