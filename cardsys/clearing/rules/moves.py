"""Grouping records into moves. A move is one transaction on a card, with every copy of its record (rule 2)."""

from collections.abc import Iterable
from operator import attrgetter

import msgspec

from cardsys.clearing.events import Authorisation, Claim
from cardsys.clearing.rules.dossier import Grant
from cardsys.clearing.rules.permits import Permits
from cardsys.clearing.rules.records import Identity, Record, change_of, identity, purse_of
from cardsys.clearing.terms import HOSTED_TYPES, ONLINE_TYPES, Status
from cardsys.registry.facts import KnownCard, Opening
from cardsys.registry.rules import across

_details = attrgetter("seq", "key_version", "pin", "subsidy", "balance_fen")
# An unknown purse is taken to be one of money, with a balance.
_PLAIN = Opening(0)


class Move(msgspec.Struct, eq=False, gc=False):
    """One transaction on a card, however many copies of its record came.

    `opens_fen` is the purse's balance before it, and `change_fen` what it adds to that.

    Evidence that conflicts counts as none: where the copies differ in who pays there is no `purse`,
    and where they differ in that, the counter or the balance there is no `counter` or `opens_fen`.
    Balances are as the books have them, so they fall with a purchase on an unlimited purse too.
    """

    lead: Record  # the one copy that is no duplicate
    copies: list[Record]
    is_signed: bool
    is_online: bool  # whether it uses the load counter
    amount_fen: int
    change_fen: int
    purse: int | None
    counter: int | None
    opens_fen: int | None
    is_counted: bool
    authorisation: Authorisation | None
    copies_differ: bool = False
    grant: Grant | None = None

    @property
    def closes_fen(self) -> int | None:
        """The purse's balance after the transaction, or None if that before it is in dispute."""
        return None if self.opens_fen is None else self.opens_fen + self.change_fen

    @property
    def is_placed(self) -> bool:
        """Whether its place in a purse's chain is undisputed, so that it has a balance to start from."""
        return self.opens_fen is not None


def moves_of(card: KnownCard, records: Iterable[Record], permits: Permits) -> list[Move]:
    """Group a card's records into moves, in an order that does not depend on when the records came.

    Records of the types that the server books online are left out.
    """
    copies: dict[Identity, list[Record]] = {}
    greys = []
    for record in records:
        if record.claim.type in HOSTED_TYPES:
            continue
        if record.claim.is_signed:
            copies.setdefault(identity(record), []).append(record)
        else:
            greys.append(record)
    for record in greys:
        key = signer, message = identity(record)
        # No TAC proves a grey record's key version, so that cannot make it another transaction.
        if record.claim.card == card.number and key not in copies:
            under_other_key = (None if signer else card.number), message
            key = under_other_key if under_other_key in copies else key
        copies.setdefault(key, []).append(record)
    own = (key for key in copies if key[0] or any(copy.claim.card == card.number for copy in copies[key]))
    return [move_of(card, copies[key], permits) for key in sorted(own, key=lambda key: (key[1], key[0] is None))]


def move_of(card: KnownCard, copies: list[Record], permits: Permits) -> Move:
    """Build one move from the copies of its record, and take its authorisation, if any, from `permits`.

    No TAC covers the purse, so an authorisation's purse overrides that of any copy.
    """
    is_alone = len(copies) == 1
    lead = copies[0] if is_alone else min(copies, key=_precedence)
    claim = lead.claim
    modest = claim if is_alone else _modest(copies)
    authorisation = permits.take(copies)
    named_purse = purse_of(claim, card)
    purse = authorisation.purse if authorisation else named_purse
    kind = card.purses.get(purse, _PLAIN)
    move = Move(
        lead,
        copies,
        claim.is_signed,
        claim.type in ONLINE_TYPES,
        claim.amount_fen,
        change_of(modest),
        purse,
        claim.counter,
        across(modest.balance_fen, is_limited=kind.is_limited),
        kind.is_counted,
        authorisation,
        copies_differ=purse != named_purse,
    )
    for copy in copies:
        if copy is lead:
            continue
        other = copy.claim
        same_payer = other.card == claim.card and purse_of(other, card) == purse
        same_place = move.is_online or (other.counter, other.balance_fen) == (claim.counter, claim.balance_fen)
        same_details = _details(other) == _details(claim)
        is_disputed = not (same_payer or authorisation)
        if is_disputed:
            move.purse = None
            move.is_counted &= other.card == claim.card and card.purses.get(purse_of(other, card), _PLAIN).is_counted
        if is_disputed or not same_place:
            move.counter = move.opens_fen = None
        if not (same_payer and same_place and same_details):
            move.copies_differ = True
    return move


def _modest(copies: list[Record]) -> Claim:
    """The signed copy that adds least. Only copies of a new overdraft limit can differ in that, by the old limit."""
    return min((copy.claim for copy in copies), key=lambda claim: (not claim.is_signed, change_of(claim)))


def _precedence(record: Record) -> tuple[bool, bool, int]:
    """Sort key for the lead copy: signed before grey, and otherwise the copy that leads keeps the lead."""
    return not record.claim.is_signed, record.verdict.status == Status.DUPLICATE, record.id
