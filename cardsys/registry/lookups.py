"""What clearing and settlement need to know of the registry, fetched for a whole batch at once."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, datetime
from decimal import Decimal

import msgspec

from cardsys.journal import bulk
from cardsys.journal.models import Organisation
from cardsys.registry.models import Fee, Placement, Terminal
from cardsys.registry.terms import DEFAULT_PURSE, PASSBOOK


class Opening(msgspec.Struct, frozen=True, gc=False):
    """Where a purse's chain of counters and balances starts."""

    balance_fen: int
    counter: int | None = None
    as_of: datetime | None = None


class KnownCard(msgspec.Struct, gc=False):
    id: int
    number: str
    purses: dict[int, Opening]  # by index, in the order of their opening

    @property
    def first_purse(self) -> int:
        for index in self.purses:
            if index != PASSBOOK:
                return index
        return DEFAULT_PURSE


class Post(msgspec.Struct, frozen=True, gc=False):
    """What a terminal was used as from some moment on, and for which merchant."""

    since: datetime | None
    kind: str
    merchant: str | None


class Rate(msgspec.Struct, frozen=True, gc=False):
    since: date | None
    percent: Decimal


def cards(organisation: Organisation, numbers: Collection[str]) -> dict[str, KnownCard]:
    rows = bulk.fetch(
        """
        SELECT card.id, card.number, purse.index, coalesce(opening_fen, 0), opening_counter, as_of
        FROM registry_card AS card JOIN registry_purse AS purse ON purse.card_id = card.id
        WHERE card.organisation_id = %s AND card.number = ANY(%s)
        ORDER BY purse.id
        """,
        [organisation.pk, list(numbers)],
    )
    found: dict[str, KnownCard] = {}
    for card_id, number, index, *opening in rows:
        found.setdefault(number, KnownCard(card_id, number, {})).purses[index] = Opening(*opening)
    return found


def card_numbers(organisation: Organisation, numbers: Collection[str]) -> set[str]:
    """Those of the numbers that are registered."""
    query = "SELECT number FROM registry_card WHERE organisation_id = %s AND number = ANY(%s)"
    return {number for (number,) in bulk.fetch(query, [organisation.pk, list(numbers)])}


def terminal_numbers(organisation: Organisation) -> set[str]:
    return set(Terminal.objects.filter(organisation=organisation).values_list("number", flat=True))


def posts(organisation: Organisation) -> dict[str, list[Post]]:
    """Each terminal's history, by its number."""
    histories = defaultdict(list)
    placements = Placement.objects.filter(organisation=organisation)
    for number, *post in placements.values_list("terminal__number", "since", "kind", "merchant__code"):
        histories[number].append(Post(*post))
    return dict(histories)


def rates(organisation: Organisation) -> dict[str, list[Rate]]:
    """Each merchant's history of fees, by its code."""
    histories = defaultdict(list)
    fees = Fee.objects.filter(organisation=organisation)
    for code, since, percent in fees.values_list("merchant__code", "since", "percent"):
        histories[code].append(Rate(since, percent))
    return dict(histories)
