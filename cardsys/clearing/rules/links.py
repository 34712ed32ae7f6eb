"""Laying out a purse's chain for staff to read: every transaction in its place, and what is missing between them."""

from typing import NamedTuple

from cardsys.clearing.rules.chain import Chain
from cardsys.clearing.rules.counters import WRAP
from cardsys.clearing.rules.moves import Move
from cardsys.clearing.terms import Status


class Link(NamedTuple):
    """One transaction of a chain, with what is missing just before it.

    `missing_fen` left the card with no record, or came onto it if negative. `is_reuse` means that its counter was used
    before.
    """

    move: Move
    missing_counters: range = range(0)  # unwrapped
    missing_fen: int = 0
    is_reuse: bool = False

    @property
    def is_break(self) -> bool:
        """Whether it does not follow from the transaction before, by its counter or its balance."""
        return bool(self.missing_counters or self.missing_fen or self.is_reuse)

    def has_record(self, record_id: int | None) -> bool:
        """Whether that record is one of this transaction's copies."""
        return any(copy.id == record_id for copy in self.move.copies)


def links_of(chain: Chain) -> list[Link]:
    """Return all of a purse's transactions as links, in order.

    Purchases are in counter order. What has no such counter is placed by its balance, or else by its time.
    """
    steps = chain.since_opening()
    stepped = {move for moves in steps.values() for move in moves}
    rest = sorted({*chain.moves, *(move for _, move in chain.unplaced)} - stepped, key=_time)
    floating = [move for move in rest if move not in chain.earlier]
    walk = _Walk(chain)
    for step, moves in steps.items():
        while move := walk.next_of(floating, moves[0]):
            walk.add(move)
        for move in moves:
            walk.add(move, step)
    while move := walk.next_of(floating, None):
        walk.add(move)
    return [*(Link(move) for move in rest if move in chain.earlier), *walk.links]


class _Walk:
    def __init__(self, chain: Chain) -> None:
        self.links: list[Link] = []
        # What the card may hold. An undecided grey leaves two balances, of which the last is with it.
        self._balances = [chain.opening.balance_fen]
        self._next_steps = {False: chain.opening.counter, True: None}
        self._load_steps = {move: step for step, moves in chain.loads.items() for move in moves}
        self._disputed = {is_online: chain.disputed_counters(of_loads=is_online) for is_online in (False, True)}
        self._seen: set[tuple[bool, int]] = set()
        self._spent: set[tuple[bool, int]] = set()

    def next_of(self, floating: list[Move], purchase: Move | None) -> Move | None:
        """Take out the move that comes before the next purchase, if any does."""
        is_broken = purchase is None or purchase.opens_fen not in self._balances
        fitting = (move for move in floating if is_broken and move.opens_fen in self._balances)
        earlier = (move for move in floating if purchase is None or _time(move) < _time(purchase))
        found = next(fitting, None) or next((move for move in earlier if is_broken or not _is_booked(move)), None)
        if found:
            floating.remove(found)
        return found

    def add(self, move: Move, step: int | None = None) -> None:
        step = self._load_steps.get(move, step)
        series = move.is_online
        if step is not None:
            self._seen.add((series, step))
        if move.opens_fen is None or not _is_booked(move):
            if move.lead.verdict.status != Status.VOID:
                self._balances += [balance + move.change_fen for balance in self._balances[-1:]]
            self.links.append(Link(move))
            return
        if step is not None and (series, step) in self._spent:
            self._balances.append(move.opens_fen + move.change_fen)
            self.links.append(Link(move, is_reuse=True))
            return
        missing_fen = 0 if move.opens_fen in self._balances else self._balances[-1] - move.opens_fen
        self.links.append(Link(move, self._skipped(series, step), missing_fen))
        self._balances = [move.opens_fen + move.change_fen]

    def _skipped(self, series: bool, step: int | None) -> range:
        if step is None:
            return range(0)
        first, self._next_steps[series] = self._next_steps[series], step + 1
        self._spent.add((series, step))
        while first is not None and ((series, first) in self._seen or first % WRAP in self._disputed[series]):
            first += 1
        return range(0) if first is None else range(first, step)


def _is_booked(move: Move) -> bool:
    return move.is_signed or move.lead.verdict.status == Status.BOOKED


def _time(move: Move) -> tuple[float, int]:
    return move.lead.moment.timestamp(), move.lead.id
