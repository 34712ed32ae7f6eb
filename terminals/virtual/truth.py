"""What the books must show once every record has arrived, worked out from what the cards truly did.

A grey purchase that did not debit is never booked. It leaves the counter alone, so the next counter exists
only after another purchase has debited at its own. That one is either signed, and claims the counter, or
grey too, and two greys at one counter are no evidence. This needs every record: while that purchase's
is missing, a grey of the same amount stands in for it, and is reversed when it arrives.
"""

from collections.abc import Iterable, Iterator
from enum import Enum, auto

from terminals.virtual.card import Card, Outcome, Transaction

GREY_LIMIT_FEN = 10_000


class Verdict(Enum):
    """Why a purchase counts, or does not."""

    SIGNED = auto()
    PROVED_BY_NEXT = auto()
    NOT_DEBITED = auto()
    RIVAL_GREY = auto()
    EARLIER_DEBIT_UNPROVED = auto()
    NEXT_NOT_SIGNED = auto()
    BALANCE_CLAIMED = auto()
    OVER_LIMIT = auto()

    @property
    def counts(self) -> bool:
        return self in (Verdict.SIGNED, Verdict.PROVED_BY_NEXT)


def verdicts(card: Card) -> Iterator[tuple[Transaction, Verdict]]:
    """Each purchase that the card began, in order, with its verdict."""
    signed_balances_fen = {each.balance_fen for each in card.history if each.outcome is Outcome.SIGNED}
    attempts = [each for each in card.history if each.outcome is not Outcome.LOADED]
    unproved_debit = False
    for index, attempt in enumerate(attempts):
        if attempt.outcome is Outcome.ABANDONED:
            yield attempt, Verdict.NOT_DEBITED
            continue
        if attempt.outcome is Outcome.SIGNED:
            verdict = Verdict.SIGNED
        elif index > 0 and attempts[index - 1].outcome is Outcome.ABANDONED:
            verdict = Verdict.RIVAL_GREY
        elif unproved_debit:
            verdict = Verdict.EARLIER_DEBIT_UNPROVED
        elif not _next_debit_is_signed(attempts[index + 1 :]):
            verdict = Verdict.NEXT_NOT_SIGNED
        elif attempt.balance_fen in signed_balances_fen:
            verdict = Verdict.BALANCE_CLAIMED
        elif attempt.request.amount_fen > GREY_LIMIT_FEN:
            verdict = Verdict.OVER_LIMIT
        else:
            verdict = Verdict.PROVED_BY_NEXT
        unproved_debit |= not verdict.counts
        yield attempt, verdict


def provable_purchases(card: Card) -> Iterator[Transaction]:
    return (purchase for purchase, verdict in verdicts(card) if verdict.counts)


def provable_balance_fen(card: Card) -> int:
    loaded_fen = sum(each.request.amount_fen for each in card.history if each.outcome is Outcome.LOADED)
    spent_fen = sum(each.request.amount_fen for each in provable_purchases(card))
    return card.opening_balance_fen + loaded_fen - spent_fen


def _next_debit_is_signed(later_attempts: Iterable[Transaction]) -> bool:
    outcomes = (each.outcome for each in later_attempts if each.outcome is not Outcome.ABANDONED)
    return next(outcomes, None) is Outcome.SIGNED
