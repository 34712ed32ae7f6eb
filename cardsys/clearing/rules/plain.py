"""The fast path for a plain purse, whose moves have no anomaly.

Nearly every purse is plain. One pass shows that, and spares it the search for greys and oddities.
"""

from operator import attrgetter

from cardsys.clearing.rules.moves import Move
from cardsys.clearing.terms import OVERDRAFT_TYPE
from cardsys.registry.facts import Opening

_moment = attrgetter("lead.moment")


def is_plain(opening: Opening, moves: list[Move]) -> bool:
    """Whether all moves are signed and, in the order of their clocks, follow from the opening with no gap.

    A wrong clock, a move from before the takeover, a new overdraft limit or a limited purse below zero also gives
    False.
    """
    balance_fen = opening.balance_fen
    # By whether it is the load counter. It is None once a card has shown that it keeps none.
    next_counters: dict[bool, int | None] = {} if opening.counter is None else {False: opening.counter}
    for move in sorted(moves, key=_moment):
        lead, counter = move.lead, move.counter
        if not (
            move.is_signed
            and move.opens_fen == balance_fen
            and (balance_fen >= 0 or not opening.is_limited)
            and next_counters.get(move.is_online, counter) == counter
            and lead.clock_ok
            and (opening.as_of is None or lead.moment >= opening.as_of)
            and lead.claim.type != OVERDRAFT_TYPE
        ):
            return False
        balance_fen += move.change_fen
        next_counters[move.is_online] = None if counter is None else counter + 1
    return balance_fen >= 0 or not opening.is_limited
