"""Working out by how much a new overdraft limit changed the passbook's balance (rule 7).

The TAC covers the new limit and the new balance, but not the old limit. A terminal that understated that would
create money, so it is believed only where nothing else tells the old limit.
"""

from typing import NamedTuple

from cardsys.clearing.rules.counters import Steps
from cardsys.clearing.rules.moves import Move
from cardsys.clearing.terms import OVERDRAFT_TYPE
from cardsys.registry.facts import Opening


class Misstated(NamedTuple):
    """A new overdraft limit whose record gave the old limit as `claimed_fen`, when it was `known_fen`."""

    move: Move
    known_fen: int
    claimed_fen: int


def correct_old_limits(opening: Opening, online: Steps, earlier: set[Move]) -> list[Misstated]:
    """Make each new limit a change from the one before it in counter order. Returns the moves that this altered."""
    changes = [move for moves in online.values() for move in moves if move.lead.claim.type == OVERDRAFT_TYPE]
    first_since_opening = next((move for move in changes if move not in earlier), None)
    misstated = []
    known_fen = None
    for move in changes:
        if move is first_since_opening and opening.overdraft_fen is not None:
            known_fen = opening.overdraft_fen
        claimed_fen = move.amount_fen - move.change_fen
        if known_fen is not None and known_fen != claimed_fen and move.opens_fen is not None:
            move.opens_fen += known_fen - claimed_fen
            move.change_fen = move.amount_fen - known_fen
            misstated.append(Misstated(move, known_fen, claimed_fen))
        known_fen = move.amount_fen
    return misstated
