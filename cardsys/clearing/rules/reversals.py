"""Which purchase an offline reversal gives back (rule 7).

A card gives back only its last purchase, once, and to the terminal that took it. No TAC covers a counter or a balance,
so a till could mislabel either record to keep the money. A signed reversal therefore needs only signed fields to match.
"""

from collections.abc import Sequence

from cardsys.clearing.rules.bookings import kind_of
from cardsys.clearing.rules.counters import WRAP
from cardsys.clearing.rules.moves import Move
from cardsys.clearing.terms import PURCHASE, PURCHASE_TYPES, REVERSAL_TYPE


def gives_back(reversal: Move, purchase: Move) -> bool:
    """Whether one move reverses the other by all that their records say, counters and balances included."""
    return (
        _may_give_back(reversal, purchase)
        and purchase.counter is not None
        and (reversal.purse, reversal.counter) == (purchase.purse, (purchase.counter + 1) % WRAP)
        and reversal.opens_fen == purchase.closes_fen
    )


def match_reversals(booked: Sequence[Move]) -> dict[Move, Move]:
    """Map each reversal to its purchase, if it has one: that at the counter before, or else the nearest in time."""
    matches: dict[Move, Move] = {}
    reversals = [move for move in booked if move.lead.claim.type == REVERSAL_TYPE]
    if not reversals:
        return matches
    for fits in (gives_back, _may_give_back):
        for reversal in [each for each in reversals if each not in matches]:
            free = (move for move in booked if fits(reversal, move) and move not in matches.values())
            if purchase := min(free, key=lambda move: abs(move.lead.moment - reversal.lead.moment), default=None):
                matches[reversal] = purchase
    return matches


def _may_give_back(reversal: Move, purchase: Move) -> bool:
    """Whether the signed fields allow it. A deduction or a desk's payout is no sale, and no till may give it back."""
    return (
        reversal.lead.claim.type == REVERSAL_TYPE
        and purchase.lead.claim.type in PURCHASE_TYPES
        and kind_of(purchase) == PURCHASE
        and reversal.lead.terminal == purchase.lead.terminal
        and (reversal.amount_fen, reversal.is_counted) == (purchase.amount_fen, purchase.is_counted)
    )
