"""Deciding grey records: whether the card paid for a purchase or withdrawal that has no TAC.

This is rule 6 of docs/clearing.md.

A grey record is unsigned, and so are the counter and the balance of a signed purchase. A grey is therefore paid only
where nothing else could explain the money that left the card.
"""

from cardsys.clearing.rules.chain import Chain
from cardsys.clearing.rules.moves import Move
from cardsys.clearing.rules.reversals import gives_back
from cardsys.clearing.rules.takeover import clock_side
from cardsys.clearing.terms import PASSBOOK_TYPES, Status
from cardsys.registry.terms import PASSBOOK

# A count stands for a whole meal or visit, so the limit in fen would be no limit at all.
GREY_LIMIT_COUNT = 10


def decide_greys(chain: Chain, card_moves: list[Move], limit_fen: int) -> dict[Move, Status]:
    """Return `booked` or `void` for each of a purse's greys that the card's other records decide.

    A grey that is left out stays held, unless staff decide it. One that matches an authorisation is always left out.
    """
    if all(move.is_signed for move in chain.moves):
        return {}
    # The type is signed, so no purchase can be passed off between the passbook and a purse.
    signed = [
        move
        for move in card_moves
        if move.is_signed
        and not move.is_online
        and (move.lead.claim.type in PASSBOOK_TYPES) == (chain.purse == PASSBOOK)
    ]
    verdicts = {grey: Status.VOID for grey in _void(chain) if not grey.authorisation}
    if not _has_a_place_in_doubt(chain, signed):
        limit = GREY_LIMIT_COUNT if chain.opening.is_counted else limit_fen
        verdicts |= dict.fromkeys(_paid(chain, signed, limit), Status.BOOKED)
    return verdicts


def _void(chain: Chain) -> list[Move]:
    """Return the greys that did not happen, because a signed purchase has their counter and their balance."""
    disputed = {counter for counter, move in chain.unplaced if move.is_signed and not move.is_online}
    void = []
    for first, *others in chain.purchases.values():
        is_evidence = first.is_signed and not first.copies_differ and first.counter not in disputed
        if is_evidence and not any(other.is_signed for other in others):
            void += [grey for grey in others if grey.opens_fen == first.opens_fen and not grey.copies_differ]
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
    """Return the greys that the card did pay, as the balance of its next signed purchase shows.

    The balance is worked out from the opening one and the booked amounts, never taken from what the records say.
    """
    steps, floating = chain.since_opening(), chain.floating()
    claimed_balances = {move.opens_fen for move in signed if move.purse == chain.purse}
    # An unload or a lower limit at the grey's balance could explain the fall as well.
    claimed_balances |= {move.opens_fen for move in floating.left() if move.change_fen < 0}
    disputed = chain.disputed_counters(of_loads=False)
    ahead = set(signed) - {move for move in chain.earlier if clock_side(move.lead, chain.opening) < 0}

    paid = []
    previous = None
    balance_fen = chain.opening.balance_fen
    for step, (move, *others) in steps.items():
        has_started = previous is not None or chain.opening.counter is not None
        if not (has_started or chain.is_settled(move) or floating.can_bridge(balance_fen, move.opens_fen)):
            continue  # With no opening counter, a grey whose balance does not follow may be from before the opening.
        balance_fen = floating.place(balance_fen, move.opens_fen)
        if not chain.is_settled(move):
            following = steps.get(step + 1, [move])[0]
            # A purchase that the card gave back pays nobody, and its balance comes again.
            is_given_back = gives_back(following, move)
            if not (
                move.opens_fen == balance_fen
                and not move.authorisation
                and following.is_signed
                and floating.can_bridge(balance_fen + move.change_fen, following.opens_fen)
                and not (others or move.counter in disputed or move.copies_differ or following.copies_differ)
                and (is_given_back or (move.opens_fen not in claimed_balances and move.amount_fen <= limit_fen))
                and not any(_could_be(move, other, previous, following) for other in ahead - {following})
            ):
                break  # What left the card at this counter is not booked, so no later balance can follow.
            paid.append(move)
        balance_fen += move.change_fen
        ahead.discard(move)
        previous = move
    return paid


def _could_be(grey: Move, other: Move, previous: Move | None, following: Move) -> bool:
    """Whether a signed purchase that claims another place may be the very one that the grey stands for.

    A till could give a true purchase another purse, counter or balance, put a grey where it was, and be
    paid twice. It cannot change the amount or the time.
    """
    if other.change_fen != grey.change_fen:
        return False
    if other.purse != grey.purse:
        return other.counter == grey.counter or other.lead.claim.balance_fen == grey.lead.claim.balance_fen
    return (previous.lead.claim.at if previous else "") <= other.lead.claim.at <= following.lead.claim.at
