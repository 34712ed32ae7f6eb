"""Putting one purse's transactions in the order in which the card made them, which is called its chain."""

from collections.abc import Container

import msgspec

from cardsys.clearing.rules.counters import Steps, in_counter_order
from cardsys.clearing.rules.moves import Move
from cardsys.clearing.rules.overdrafts import Misstated, correct_old_limits
from cardsys.clearing.rules.plain import is_plain
from cardsys.clearing.rules.records import purse_of
from cardsys.clearing.rules.takeover import before_takeover
from cardsys.registry.facts import KnownCard, Opening
from cardsys.registry.terms import PASSBOOK


class Chain(msgspec.Struct, gc=False):
    """One purse's moves, with its purchases and its loads each in the order of their own counter.

    A step is one value of a counter, unwrapped so that it only rises. `is_plain` means that nothing is odd.
    """

    card: str
    purse: int
    opening: Opening
    moves: list[Move]  # all that this purse pays or receives
    earlier: set[Move]  # those that are in the opening balance
    vouched: Container[Move]  # the greys that staff say did happen
    purchases: Steps  # by unwrapped counter, the signed and vouched before the grey; withdrawals too
    loads: Steps  # by unwrapped counter, the signed and vouched; unloads and new overdraft limits too
    misstated: list[Misstated]
    unplaced: list[tuple[int | None, Move]]  # each counter that conflicting copies claim, with their move
    is_plain: bool = False

    def since_opening(self) -> Steps:
        """Return the purchase steps that should follow from the opening balance, without those already in it."""
        if self.opening.counter is not None:
            start = self.opening.counter
        elif earlier := [step for step, moves in self.purchases.items() if moves[0] in self.earlier]:
            start = earlier[-1] + 1
        else:
            return self.purchases
        return {step: moves for step, moves in self.purchases.items() if step >= start}

    def is_settled(self, move: Move) -> bool:
        """Whether the move is known to have happened: it is signed, or staff have vouched for it."""
        return move.is_signed or move in self.vouched

    def disputed_counters(self, *, of_loads: bool) -> set[int | None]:
        """Return the values of the load counter, or the purchase counter, that conflicting copies claim."""
        return {counter for counter, move in self.unplaced if move.is_online == of_loads}

    def floating(self) -> "Floating":
        """Return the settled moves since the opening that no purchase counter puts in order."""
        uncounted = [move for move in self.moves if move.counter is None and self.is_settled(move) and move.is_placed]
        loads = [move for moves in self.loads.values() for move in moves]
        return Floating([move for move in loads + uncounted if move not in self.earlier])


def chain_of(card: KnownCard, purse: int, card_moves: list[Move], vouched: Container[Move] = ()) -> Chain:
    """Build one purse's chain from all of its card's moves. `vouched` are the greys that staff say did happen."""
    opening = card.purses[purse]
    moves = [move for move in card_moves if move.purse == purse]
    settled = [move for move in moves if move.is_signed]
    greys: list[Move] = []
    for move in moves:
        if not move.is_signed:
            (settled if move in vouched else greys).append(move)
    plain = is_plain(opening, moves)
    earlier = set() if plain else before_takeover(opening, settled)
    loads = in_counter_order(move for move in settled if move.is_online)
    return Chain(
        card.number,
        purse,
        opening,
        moves,
        earlier=earlier,
        vouched=vouched,
        purchases=in_counter_order((move for move in settled + greys if not move.is_online), opening.counter),
        loads=loads,
        misstated=correct_old_limits(opening, loads, earlier) if purse == PASSBOOK else [],
        unplaced=[
            (copy.claim.counter, move)
            for move in card_moves
            if not move.is_placed
            for copy in move.copies
            if copy.claim.card == card.number
            and purse == (purse_of(copy.claim, card) if move.purse is None else move.purse)
        ],
        is_plain=plain,
    )


class Floating:
    """The moves that only their balances can place among the purchases: online ones, and purchases with no counter."""

    def __init__(self, moves: list[Move]) -> None:
        self._by_balance: dict[int | None, list[Move]] = {}
        for move in moves:
            self._by_balance.setdefault(move.opens_fen, []).append(move)

    def place(self, balance_fen: int, until_fen: int | None) -> int:
        """Use up the moves that follow on from a balance, until it is `until_fen` or none fits. Returns the balance."""
        while balance_fen != until_fen and (waiting := self._by_balance.get(balance_fen)):
            balance_fen += waiting.pop(0).change_fen
        return balance_fen

    def can_bridge(self, balance_fen: int, until_fen: int | None) -> bool:
        """Whether `place` would get from one balance to the other. This uses up no move."""
        return Floating(self.left()).place(balance_fen, until_fen) == until_fen

    def left(self) -> list[Move]:
        """Return the moves that are not placed yet."""
        return [move for moves in self._by_balance.values() for move in moves]
