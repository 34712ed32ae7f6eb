"""Anyone can rewrite a MIFARE purse, so its specification gives it no refund after a loss.

A subsidy that the card collected after the loss is another matter. The books know its amount without the card's word,
and the holder never had it.
"""

from collections import Counter
from collections.abc import Collection

from django.db.models import Q, Sum

from cardsys.card_office.events import ForfeitWaived, RestitutionMade
from cardsys.card_office.models import Restitution, Waiver
from cardsys.card_office.terms import RESTITUTION
from cardsys.clearing.models import StoredGrant
from cardsys.clearing.terms import CARRY
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts, books
from cardsys.ledger.models import StoredBooking
from cardsys.ledger.rules import transfer
from cardsys.registry.events import CardClosed
from cardsys.registry.models import Card
from cardsys.registry.policies import policy_of
from cardsys.registry.terms import CardKind, Retirement
from cardsys.restricted._services import return_unspent

# By a card's id, and whether the amount is a count.
Amounts = Counter[tuple[int, bool]]


def forfeiting_kinds(organisation: Organisation) -> set[str]:
    return set() if policy_of(organisation).refunds_lost_mifare else {CardKind.MIFARE}


def forfeited(organisation: Organisation, cards: Collection[Card]) -> set[int]:
    """The ids of those whose money went to `losses`, or would go there as things stand."""
    kinds = forfeiting_kinds(organisation)
    lost = {card.id for card in cards if card.kind in kinds and not card.closed_to and _goes_as_lost(card)}
    waived = Waiver.objects.filter(card__in=lost).values_list("card", flat=True)
    return lost.difference(waived) | {card.id for card in cards if card.closed_to == accounts.LOSSES}


def withheld_fen(card: Card) -> int:
    """What a card that is closed into `losses` has left there."""
    return _carried(card)[card.id, False] - _restored([card])[card.id, False]


def restore_subsidies(log: Log, numbers: Collection[str]) -> None:
    """For those of the cards that are closed into `losses`. It compares and corrects, so it can run again."""
    cards = Card.objects.filter(organisation=log.organisation, number__any=set(numbers), closed_to=accounts.LOSSES)
    by_number = {card.number: card for card in cards.select_related("holder").order_by("id")}
    if not by_number:
        return
    log.flush()
    grants = StoredGrant.objects.filter(
        Q(card__in=by_number) | Q(former_cards__overlap=list(by_number)),
        organisation=log.organisation,
        collected_by__in=by_number,
        is_deduction=False,
    )
    owed: Amounts = Counter()
    for grant in grants.select_related("record"):
        card = by_number[str(grant.collected_by)]
        if grant.record and card.lost_at and grant.record.moment >= card.lost_at.replace(microsecond=0):
            owed[card.id, grant.is_counted] += grant.amount_fen
    _restore(log, by_number.values(), owed)


def waive(log: Log, card: Card, approval: int) -> None:
    """Where the card is closed already, its holder gets what it left, and answers for its late records."""
    log.append(ForfeitWaived(card.id, approval))
    if card.closed_to:
        _restore(log, [card], _carried(card))
        log.append(CardClosed(card.id, accounts.holder(card.holder.number)))
        return_unspent(log, [card.holder_id], leavers=())  # The funds give back what they got of it.


def _goes_as_lost(card: Card) -> bool:
    return card.retired_for == Retirement.LOST if card.retired_at else card.lost_at is not None


def _restore(log: Log, cards: Collection[Card], owed: Amounts) -> None:
    restored, day = _restored(cards), books.booking_day(log)
    for card in cards:
        for is_counted in (False, True):
            sides = accounts.LOSSES, accounts.holder(card.holder.number)
            debit, credit = (accounts.in_unit(code, is_counted=is_counted) for code in sides)
            amount = owed[card.id, is_counted] - restored[card.id, is_counted]
            if booking := transfer(RESTITUTION, debit, credit, amount, day):
                log.append(RestitutionMade(card.id, amount, is_counted, booking=booking))


def _restored(cards: Collection[Card]) -> Amounts:
    made = Restitution.objects.filter(card__in=cards).values_list("card", "is_counted").annotate(Sum("amount_fen"))
    return Counter({(card, is_counted): amount for card, is_counted, amount in made})


def _carried(card: Card) -> Amounts:
    purses = [
        accounts.in_unit(accounts.purse(card.number, purse.index), is_counted=purse.is_counted)
        for purse in card.purses.all()
    ]
    bookings = StoredBooking.objects.filter(
        Q(debit__in=purses) | Q(credit__in=purses),
        organisation=card.organisation,
        kind=CARRY,
        day__gte=card.organisation.local_day(card.retired_at or card.organisation.added_at),
    )
    carried: Amounts = Counter()
    for debit, amount in bookings.values_list("debit", "amount_fen"):
        carried[card.id, accounts.is_counted(debit)] += amount if debit in purses else -amount
    return carried
