"""Applying what staff have decided (rules 6 and 7). A decision counts only where the records leave the matter open."""

from collections.abc import Sequence

from cardsys.clearing.rules.dossier import Decision
from cardsys.clearing.rules.moves import Move
from cardsys.clearing.terms import CARD_SIDE_CASES, GREY_CASES, Outcome, Status


class Decided:
    """Staff's decisions on a card's cases, by move. Of two on the same matter, the later holds.

    `greys` has the status of each decided grey. `card_sides` and `other_sides` have the account that staff chose for
    either side of a booking.
    """

    def __init__(self, decisions: Sequence[Decision], moves: list[Move]) -> None:
        self.greys: dict[Move, Status] = {}
        self.card_sides: dict[Move, str] = {}
        self.other_sides: dict[Move, str] = {}
        by_record = {copy.id: move for move in moves for copy in move.copies} if decisions else {}
        for decision in decisions:
            if (move := by_record.get(decision.record)) is None:
                continue
            if decision.account:
                sides = self.card_sides if decision.kind in CARD_SIDE_CASES else self.other_sides
                sides[move] = decision.account
            elif decision.kind in GREY_CASES and not move.is_signed:
                has_happened = decision.outcome == Outcome.HAPPENED and not _is_displaced(move, moves)
                self.greys[move] = Status.BOOKED if has_happened else Status.VOID

    @property
    def vouched(self) -> set[Move]:
        """The greys that are booked on staff's word."""
        return {grey for grey, status in self.greys.items() if status == Status.BOOKED}


def _is_displaced(grey: Move, moves: list[Move]) -> bool:
    """Whether a signed transaction has the grey's counter and its balance."""

    def place(move: Move) -> tuple[object, ...]:
        return move.purse, move.is_online, move.counter, move.opens_fen

    return grey.counter is not None and any(move.is_signed and place(move) == place(grey) for move in moves)
