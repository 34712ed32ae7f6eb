"""Finding the transactions that a purse's opening balance includes already (rule 8).

The takeover is the import of a purse from an earlier system, with its balance at the time `as_of`.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import accumulate

from cardsys.clearing.rules.counters import Steps, against_the_order, in_counter_order
from cardsys.clearing.rules.moves import Move
from cardsys.clearing.rules.records import Record
from cardsys.registry.facts import Opening

# Balances repeat, so their two votes only settle what the clocks leave open.
_CLOCK_WEIGHT = 3


def clock_side(record: Record, opening: Opening) -> int:
    """-1 where the record's clock says before `as_of`, 1 where it says after, 0 where it says nothing."""
    if opening.as_of is None or not record.clock_ok:
        return 0
    return -1 if record.moment < opening.as_of else 1


def before_takeover(opening: Opening, signed: list[Move]) -> set[Move]:
    """Return the moves that came before the takeover.

    The opening counter decides for the purchases that have a counter. Other moves are judged by their clocks. Of those
    with a counter, the earlier ones must come first in counter order, so a clock that contradicts it is outvoted.
    """
    if opening.as_of is None:
        return set()
    sides = {move: clock_side(move.lead, opening) for move in signed}
    purchases = in_counter_order((move for move in signed if not move.is_online), opening.counter)
    loads = in_counter_order(move for move in signed if move.is_online)
    sides |= dict.fromkeys(against_the_order(purchases) + against_the_order(loads), 0)
    if opening.counter is not None:
        sides |= {move: -1 if step < opening.counter else 1 for step in purchases for move in purchases[step]}
        sides |= dict.fromkeys(_loads_between_later_purchases(opening, purchases, sides), 1)
    if all(side > 0 for side in sides.values()):
        return set()

    vote = _voter(opening, sides)
    earlier = {move for move in signed if move.counter is None and vote(move) < 0}
    earlier.update(_best_prefix(loads, vote))
    earlier.update(_best_prefix(purchases, vote if opening.counter is None else sides.__getitem__))
    return earlier


def _loads_between_later_purchases(opening: Opening, purchases: Steps, sides: dict[Move, int]) -> list[Move]:
    """The loads that alone explain a rise of the balance from one later counter to the next."""
    doubtful = [move for move, side in sides.items() if move.is_online and side <= 0]
    if not doubtful or opening.counter is None:
        return []
    later = {step: moves[0] for step, moves in purchases.items() if step >= opening.counter}
    closes = {opening.counter - 1: opening.balance_fen} | {step: move.closes_fen for step, move in later.items()}
    rises = {(closes.get(step - 1), move.opens_fen) for step, move in later.items()}
    explained = {move.opens_fen for move, side in sides.items() if move.is_online and side > 0}
    return [move for move in doubtful if (move.opens_fen, move.closes_fen) in rises and move.opens_fen not in explained]


def _voter(opening: Opening, sides: dict[Move, int]) -> Callable[[Move], int]:
    """Return a function that scores a move by its clock and balances: positive for after, and negative for before."""

    def holes(side: int) -> Callable[[Move], int]:
        moves = [move for move in sides if sides[move] == side and move.is_placed]
        opens = Counter(move.opens_fen for move in moves)
        closes = Counter(move.closes_fen for move in moves)
        (closes if side > 0 else opens)[opening.balance_fen] += 1
        loose_ends, loose_starts = closes - opens, opens - closes
        return lambda move: (move.opens_fen in loose_ends) + (move.closes_fen in loose_starts)

    fits_after, fits_before = holes(1), holes(-1)
    return lambda move: _CLOCK_WEIGHT * sides[move] + fits_after(move) - fits_before(move)


def _best_prefix(steps: Steps, vote: Callable[[Move], int]) -> Iterable[Move]:
    """The first steps with the lowest total vote. At a tie the purse is charged."""
    groups = list(steps.values())
    totals = list(accumulate((sum(map(vote, moves)) for moves in groups), initial=0))
    return (move for moves in groups[: totals.index(min(totals))] for move in moves)
