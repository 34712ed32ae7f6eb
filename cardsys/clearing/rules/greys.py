"""Did the card pay for a grey purchase? (rule 6)

A grey record is unsigned, and so are the counter and the balance of a signed purchase. A grey is
therefore paid only where nothing else could explain the money that left the card.
"""

from itertools import dropwhile

from cardsys.clearing.rules.chain import Chain
from cardsys.clearing.rules.moves import Move
from cardsys.clearing.rules.takeover import clock_side
from cardsys.clearing.terms import PASSBOOK_TYPES, Status
from cardsys.registry.terms import PASSBOOK


def decide_greys(chain: Chain, card_moves: list[Move], limit_fen: int) -> dict[Move, Status]:
    """The verdicts that the card's other records allow. A grey with none stays held."""
    if all(move.is_signed for move in chain.moves):
        return {}
    # The type is signed, so no purchase can be passed off between the passbook and a purse.
    signed = [
        move
        for move in card_moves
        if move.is_signed and not move.is_load and (move.lead.claim.type in PASSBOOK_TYPES) == (chain.purse == PASSBOOK)
    ]
    verdicts = dict.fromkeys(_void(chain), Status.VOID)
    if not _has_a_place_in_doubt(chain, signed):
        verdicts |= dict.fromkeys(_paid(chain, signed, limit_fen), Status.BOOKED)
    return verdicts


def _void(chain: Chain) -> list[Move]:
    """Another signed purchase has its counter and its balance."""
    disputed = {counter for counter, move in chain.unplaced if move.is_signed and not move.is_load}
    void = []
    for moves in chain.purchases.values():
        signed = [move for move in moves if move.is_signed]
        if len(signed) == 1 and signed[0].counter not in disputed:
            void += [move for move in moves if not move.is_signed and move.opens_fen == signed[0].opens_fen]
    return void


def _has_a_place_in_doubt(chain: Chain, signed: list[Move]) -> bool:
    """Whether copies of a signed purchase disagree, or two moves claim one counter, or one a spent counter."""
    places = [(move.purse, move.counter) for move in signed if move.counter is not None]
    in_chain = {move for moves in chain.since_opening().values() for move in moves} | chain.earlier
    return (
        not all(move.is_placed for move in signed)
        or len(set(places)) < len(places)
        or any(len(loads) > 1 for loads in chain.loads.values())
        or any(move.purse == chain.purse and move.counter is not None and move not in in_chain for move in signed)
    )


def _paid(chain: Chain, signed: list[Move], limit_fen: int) -> list[Move]:
    """Walk from the opening balance by the booked amounts, never by what the records say of it."""
    steps, floating = chain.since_opening(), chain.floating()
    if chain.opening.counter is None:
        # Nothing else tells the greys from before the takeover, which can never follow from its balance.
        steps = dict(dropwhile(lambda step: _is_earlier_grey(chain, step[1][0]), steps.items()))
    claimed_balances = {move.opens_fen for move in signed if move.purse == chain.purse}
    disputed = {counter for counter, move in chain.unplaced if not move.is_load}
    ahead = set(signed) - chain.earlier

    paid = []
    previous = None
    balance_fen = chain.opening.balance_fen
    for step, moves in steps.items():
        move = moves[0]  # the signed one, where there is one
        if move.is_signed:
            balance_fen = floating.place(balance_fen, move.opens_fen) - move.amount_fen
            ahead.discard(move)
            previous = move
            continue
        following = steps.get(step + 1, [move])[0]
        balance_fen = floating.place(balance_fen, move.opens_fen)
        if not (
            len(moves) == 1
            and move.counter not in disputed
            and move.amount_fen <= limit_fen
            and move.opens_fen == balance_fen
            and move.opens_fen not in claimed_balances
            and following.is_signed
            and floating.can_bridge(balance_fen - move.amount_fen, following.opens_fen)
            and not any(_could_be(move, other, previous, following) for other in ahead - {following})
        ):
            break  # What left the card at this counter is not booked, so no later balance can follow.
        paid.append(move)
        balance_fen -= move.amount_fen
    return paid


def _is_earlier_grey(chain: Chain, move: Move) -> bool:
    return (
        not move.is_signed and move.opens_fen != chain.opening.balance_fen and clock_side(move.lead, chain.opening) < 0
    )


def _could_be(grey: Move, other: Move, previous: Move | None, following: Move) -> bool:
    """Whether a signed purchase from elsewhere has the grey's amount and, by its signed time, its place.

    A till could give a true purchase another counter and balance, put a grey where it was, and be paid twice.
    """
    if other.amount_fen != grey.amount_fen:
        return False
    if not (other.lead.clock_ok and following.lead.clock_ok):
        return True
    is_too_early = previous is not None and previous.lead.clock_ok and other.lead.moment < previous.lead.moment
    return not is_too_early and other.lead.moment <= following.lead.moment
