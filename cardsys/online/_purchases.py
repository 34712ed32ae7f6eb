"""Deciding online purchases, a group at a time, in a fixed number of queries."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from cardsys.clearing import authorisations
from cardsys.clearing.terms import PURCHASE
from cardsys.journal import _groups, _prepared
from cardsys.journal.log import Log
from cardsys.ledger import accounts, books
from cardsys.ledger.events import Booking
from cardsys.online import answering, proofs, rules, spending
from cardsys.online.answering import refused
from cardsys.online.events import TransactionDecided
from cardsys.online.messages import OnlinePurchase
from cardsys.online.terms import TERMINAL, Denial, OnlineType
from cardsys.registry.models import Terminal
from cardsys.registry.terms import CardState


class Asked(NamedTuple):
    """A purchase, with the terminal whose token came."""

    terminal: Terminal
    sent: OnlinePurchase


class Books:
    """What the log's writer knows of some purchases. It can decide each, as long as no two are one holder's."""

    def __init__(self, log: Log, group: Sequence[Asked]) -> None:
        organisation = log.organisation
        self._log, self._day = log, books.booking_day(log)
        self._posts = answering._posts_of([each.terminal for each in group], log.now)
        self.cards = answering._cards_of(organisation, {each.sent.card for each in group})
        holders = list({card.holder.id: card.holder for card in self.cards.values()}.values())
        self._available = authorisations._available(organisation, [holder.number for holder in holders])
        self._limits = spending._Limits(log, holders)

    def decide(self, asked: Asked, decided: TransactionDecided, fault_of_proof: proofs._Check) -> TransactionDecided:
        """Fill in the event that names a purchase."""
        log, sent = self._log, asked.sent
        merchant, card = self._posts[asked.terminal.id].merchant, self.cards.get(sent.card)
        decided = replace(decided, card=sent.card, merchant=merchant, amount_fen=sent.amount)
        if merchant is None:
            return refused(decided, Denial.NO_MERCHANT)
        if card is None:
            return refused(decided, Denial.UNKNOWN_CARD)
        if fault := fault_of_proof():
            return refused(decided, fault)

        proof = {name: getattr(sent, name) for name in ("key_version", "random", "mac", "tac")}
        decided = replace(decided, holder=card.holder.number, **proof)
        if not rules.is_timely(sent.at, log.now, log.organisation.zone):
            return refused(decided, Denial.WRONG_CLOCK)
        if card.state != CardState.IN_USE:
            return refused(decided, Denial.CARD_BARRED)
        left_fen = self._available[card.holder.number] - sent.amount
        if left_fen < 0:
            return refused(replace(decided, available_fen=left_fen + sent.amount), Denial.TOO_LITTLE)
        if limit := self._limits.broken_by(card.holder, sent, merchant):
            return refused(decided, limit)

        payer = accounts.holder(card.holder.number)
        booking = Booking(PURCHASE, payer, accounts.merchant(merchant), sent.amount, self._day)
        return replace(decided, standing_fen=sent.amount, available_fen=left_fen, payer=payer, booking=booking)


def _write(log: Log, group: Sequence[Asked]) -> dict[int, TransactionDecided]:
    """Decide and append the purchases that bear on no other: each new to the log, and its till's and holder's first."""
    _prepared.plan_once()
    if not (new := answering._unheard_of(log.organisation, group)):
        return {}
    known = Books(log, [group[place] for place in new])
    checks = proofs._checks(log.organisation, [(each.terminal.number, each.sent) for each in group])
    written, tills, holders = {}, set[int](), set[int]()
    for place in new:
        terminal, sent = asked = group[place]
        holder = {card.holder.id} if (card := known.cards.get(sent.card)) else set()
        if terminal.id not in tills and holders.isdisjoint(holder):
            tills.add(terminal.id)
            holders |= holder
            named = answering._named(terminal, OnlineType.PURCHASE, sent)
            written[place] = known.decide(asked, named, checks[place])
            answering._keep_unheard_of(log, written[place], sent.number)
    return written


GROUPS = _groups.Groups(TERMINAL, _write)
