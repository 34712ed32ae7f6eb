"""Finding the anomalies in a purse's chain, which become cases (rule 5). None of them stops a booking."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from msgspec.structs import replace

from cardsys.clearing.events import Finding
from cardsys.clearing.rules.chain import Chain
from cardsys.clearing.rules.counters import WRAP, against_the_order
from cardsys.clearing.rules.moves import Move
from cardsys.clearing.rules.takeover import clock_side
from cardsys.clearing.terms import CaseKind, Status
from cardsys.registry.rules import across


def oddities(chain: Chain, greys: dict[Move, Status]) -> Iterator[Finding]:
    """Yield a finding for each reused or skipped counter, break in the balances or overdraft limits, and wrong clock.

    A limited purse that goes below zero gets one too. `greys` has the verdicts on the decided greys.
    """
    booked = {move for move in chain.moves if move.is_signed or greys.get(move) == Status.BOOKED}
    held = [move for move in chain.moves if not move.is_signed and move not in greys]
    yield from _reused_counters(chain)
    yield from _breaks(chain, booked, held)
    yield from _load_gaps(chain, held)
    yield from _wrong_clocks(chain)
    for move, known_fen, claimed_fen in chain.misstated:
        yield _about(chain, move, CaseKind.OVERDRAFT_BREAK, known_fen, claimed_fen)

    balance_fen = chain.opening.balance_fen + sum(move.change_fen for move in booked - chain.earlier)
    if chain.opening.is_limited and (balance_fen < 0 or any((move.closes_fen or 0) < 0 for move in booked)):
        yield Finding(CaseKind.NEGATIVE_BALANCE, chain.card, purse=chain.purse)


def _about(chain: Chain, move: Move, kind: CaseKind, expected: int | None, found: int | None) -> Finding:
    return Finding(kind, chain.card, move.lead.terminal, move.lead.id, chain.purse, expected, found)


def _balance_break(chain: Chain, move: Move, expected_fen: int | None) -> Finding:
    """Return the finding for a balance that does not follow, with its figures as the card shows them."""
    expected, found = (
        fen and across(fen, is_limited=chain.opening.is_limited) for fen in (expected_fen, move.opens_fen)
    )
    finding = _about(chain, move, CaseKind.BALANCE_BREAK, expected, found)
    return replace(finding, is_counted=move.is_counted)


def _reused_counters(chain: Chain) -> Iterator[Finding]:
    for moves in (*chain.purchases.values(), *chain.loads.values()):
        if len(moves) > 1:
            signed = sorted((move for move in moves if move.is_signed), key=lambda move: move.lead.moment)
            for move in signed[1:]:
                yield _about(chain, move, CaseKind.COUNTER_REUSED, None, move.counter)

    # The counters below the opening one were spent before the card was taken over.
    for step, moves in chain.purchases.items():
        if chain.opening.counter is None or step >= chain.opening.counter:
            break
        if moves[0].is_signed and moves[0] not in chain.earlier:
            yield _about(chain, moves[0], CaseKind.COUNTER_REUSED, None, moves[0].counter)


def _breaks(chain: Chain, booked: set[Move], held: list[Move]) -> Iterator[Finding]:
    """Gaps in the purchase counter, and balances that do not follow.

    A held grey or a disputed move has a case of its own, so the break that it would explain gets none.
    """
    excused = {move.counter for move in held if not move.is_online} | chain.disputed_counters(of_loads=False)
    floating = chain.floating()
    balance_fen: int | None = chain.opening.balance_fen
    next_step, is_whole = chain.opening.counter, not excused

    for step, moves in chain.since_opening().items():
        move = moves[0]
        if move not in booked:
            continue
        if next_step is not None and step > next_step:
            if not all(missing % WRAP in excused for missing in range(next_step, step)):
                yield _about(chain, move, CaseKind.COUNTER_GAP, next_step % WRAP, move.counter)
            is_whole = False
        elif balance_fen is not None and (next_step is not None or is_whole):
            balance_fen = floating.place(balance_fen, move.opens_fen)
            if balance_fen != move.opens_fen:
                yield _balance_break(chain, move, balance_fen)
        is_cloned = len(moves) > 1 and moves[1].is_signed
        is_whole &= not is_cloned
        balance_fen, next_step = None if is_cloned else move.closes_fen, step + 1

    # What is left must start where another move ends. In a broken chain, it may belong in the break.
    if is_whole and (left := floating.left()):
        ends = Counter([balance_fen, *(move.closes_fen for move in left)])
        for move in sorted(left, key=lambda move: move.lead.claim.at):
            ends[move.opens_fen] -= 1
            if ends[move.opens_fen] < 0:
                yield _balance_break(chain, move, None)


def _load_gaps(chain: Chain, held: list[Move]) -> Iterator[Finding]:
    excused = {move.counter for move in held if move.is_online} | chain.disputed_counters(of_loads=True)
    for step, next_step in pairwise(chain.loads):
        move = chain.loads[next_step][0]
        is_gap = not all(missing % WRAP in excused for missing in range(step + 1, next_step))
        if is_gap and chain.loads[step][0] not in chain.earlier:
            yield _about(chain, move, CaseKind.COUNTER_GAP, (step + 1) % WRAP, move.counter)


def _wrong_clocks(chain: Chain) -> Iterator[Finding]:
    """Times that contradict the card's counter order."""
    wrong = [
        move
        for move in chain.moves
        if move.is_signed and clock_side(move.lead, chain.opening) == (1 if move in chain.earlier else -1)
    ]
    wrong += against_the_order(chain.purchases) + against_the_order(chain.loads)
    for move in wrong:
        yield Finding(CaseKind.WRONG_CLOCK, chain.card, move.lead.terminal, move.lead.id)
