"""Closing retired cards, which moves their money."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from django.db.models import Min, QuerySet

from cardsys.card_office import forfeits, waiting
from cardsys.card_office.models import Closure
from cardsys.clearing.models import StoredGrant
from cardsys.clearing.review import closed_cards, reviews
from cardsys.journal.log import SYSTEM, Log, writing
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts
from cardsys.registry.events import CardClosed
from cardsys.registry.models import Card
from cardsys.restricted._services import return_unspent
from cardsys.subsidies.following import follow
from cardsys.subsidies.recalls import recall_holders

# A review reads all of a card's records. For more cards than this, staff do not sit through it, and the sweep does it.
MOST_REVIEWED_AT_ONCE = 20
# So many accounts or cards are closed in one transaction, which online sales have to wait for.
MOST_IN_A_TURN = 250


def turns(ids: Sequence[int]) -> Iterator[Sequence[int]]:
    """Split ids into lots of `MOST_IN_A_TURN`."""
    return (ids[start : start + MOST_IN_A_TURN] for start in range(0, len(ids), MOST_IN_A_TURN))


def unclosed(organisation: Organisation) -> QuerySet[Card]:
    """The retired cards whose money has yet to move."""
    return Card.objects.filter(organisation=organisation, closed_to=None).exclude(retired_at=None)


def leavers_among(organisation: Organisation, holders: Iterable[int]) -> set[int]:
    """Those whose accounts are closed, and all their cards too."""
    closures = Closure.objects.standing(organisation).filter(holder__in=holders)
    return set(closures.exclude(holder__in=unclosed(organisation).values("holder")).values_list("holder", flat=True))


def close_due(organisation: Organisation) -> int:
    """Returns how many cards were closed. The log is locked only for those that are due, in turns."""
    oldest = unclosed(organisation).aggregate(listing=Min("listed_by"))["listing"]
    if oldest is None:
        return 0
    cards = unclosed(organisation).select_related("holder").order_by("id")
    if terminals := waiting.progress(organisation, oldest):
        cards = cards.filter(listed_by__lte=organisation.event_id(min(each.passed for each in terminals)))
    count = 0
    for turn in turns([card.id for card in _due(organisation, cards.all())]):
        with writing(organisation, SYSTEM) as log:
            count += close_if_due(log, cards.filter(id__in=turn))
    return count


def close_if_due(log: Log, cards: Collection[Card]) -> int:
    due = _due(log.organisation, cards)
    close(log, due)
    return len(due)


def close(log: Log, cards: Collection[Card]) -> None:
    """Whatever they still wait for. Give them as they stand now, with their holders."""
    if not cards:
        return
    forfeited = forfeits.forfeited(log.organisation, cards)
    for card in cards:
        card.closed_to = accounts.LOSSES if card.id in forfeited else accounts.holder(card.holder.number)
        log.append(CardClosed(card.id, card.closed_to))
    log.flush()
    numbers = [card.number for card in cards]
    closed_cards.carry(log, numbers)
    forfeits.restore_subsidies(log, numbers)
    holders = {card.holder_id for card in cards}
    return_subsidies(log, holders)
    follow(log, holders)
    show_effect(log, cards)


def return_subsidies(log: Log, holders: Collection[int]) -> None:
    """Of closed accounts. Until a card is closed, it could still turn out to have collected them.

    Their restricted money goes back too, and so does that of any holder's forfeited card.
    """
    log.flush()
    if leavers := leavers_among(log.organisation, holders):
        recall_holders(log, leavers)
    return_unspent(log, holders, leavers)


def _correct_returns(log: Log, numbers: Collection[str]) -> None:
    """Follow a review: a late record of a closed card changes how much restricted money was left."""
    closed = Card.objects.filter(organisation=log.organisation, number__any=set(numbers)).exclude(closed_to=None)
    if holders := set(closed.values_list("holder", flat=True)):
        return_unspent(log, holders, leavers_among(log.organisation, holders))


def return_late_subsidies(organisation: Organisation) -> None:
    """Take back what was granted to accounts after they closed. A file, or an older draft, can still name them."""
    cardless = StoredGrant.objects.waiting().filter(organisation=organisation, card=None)
    if leavers := leavers_among(organisation, cardless.values_list("holder", flat=True)):
        with writing(organisation, SYSTEM) as log:
            return_subsidies(log, leavers)


def show_effect(log: Log, cards: Collection[Card]) -> None:
    reviews.hurry(log, [card.number for card in cards] if len(cards) <= MOST_REVIEWED_AT_ONCE else [])


def _due(organisation: Organisation, cards: Collection[Card]) -> list[Card]:
    waits = waiting.waits_of(organisation, cards)
    return [card for card in cards if waits.get(card.id) == {}]
