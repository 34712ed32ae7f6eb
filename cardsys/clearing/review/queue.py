"""The cards and terminals that wait for a review. Only the log's writer changes this queue."""

from collections.abc import Collection
from typing import NamedTuple

from cardsys.clearing.models import Review
from cardsys.clearing.review import checkpoints
from cardsys.journal import bulk


class Waiting(NamedTuple):
    """An entry of the queue: a card or a terminal, by its number. `models.Review` describes the fields."""

    kind: str
    number: str
    since: int
    renewed: int | None


_ADD = """
    INSERT INTO clearing_review (organisation_id, since, renewed, kind, number)
    SELECT %s, %s, %s, %s, * FROM unnest(%s::text[]) ON CONFLICT (organisation_id, kind, number) DO
"""
_ALL = "SELECT kind, number, since, renewed FROM clearing_review WHERE organisation_id = %s"
_FIRST = f"{_ALL} ORDER BY since, kind, number LIMIT %s"
# In their stored order, every row would displace another from the sort's heap.
_LAST = f"""
    SELECT * FROM ({_ALL} ORDER BY kind DESC, number DESC OFFSET 0) AS backwards
    ORDER BY since DESC, kind DESC, number DESC LIMIT %s
"""


def add(organisation_id: int, since: int, kind: str, numbers: Collection[str]) -> None:
    """Queue terminals, or cards that have only got new records. One that is queued already keeps its place.

    `since` is the id of the first event that the review has to see.
    """
    if numbers:
        bulk.execute(f"{_ADD} NOTHING", [organisation_id, since, None, kind, sorted(numbers)])


def renew(organisation_id: int, since: int, cards: Collection[str]) -> None:
    """Queue cards whose old records may have to be judged otherwise, and drop their checkpoints.

    Its entry is marked as renewed, so that it gets the full rules, and a worker who is judging it does so again.
    """
    if cards:
        entries = [organisation_id, since, since, Review.CARD, list(cards)]
        bulk.execute(f"{_ADD} UPDATE SET renewed = excluded.since", entries)
        checkpoints.drop(organisation_id, cards)


def _forget_short_cuts(organisation_id: int, since: int, cards: Collection[str]) -> None:
    """Do what `renew` does, but queue no card that is not queued."""
    statement = "UPDATE clearing_review SET renewed = %s WHERE organisation_id = %s AND kind = %s AND number = ANY(%s)"
    bulk.execute(statement, [since, organisation_id, Review.CARD, list(cards)])
    checkpoints.drop(organisation_id, cards)


def first(organisation_id: int, most: int, *, from_the_end: bool = False) -> list[Waiting]:
    """Return the `most` oldest entries, or the newest with `from_the_end`. They stay in the queue."""
    return [Waiting(*row) for row in bulk.fetch(_LAST if from_the_end else _FIRST, [organisation_id, most])]


def of_cards(organisation_id: int, numbers: Collection[str]) -> set[Waiting]:
    """Return the entries of those of the cards that are queued."""
    query = f"{_ALL} AND kind = %s AND number = ANY(%s)"
    return {Waiting(*row) for row in bulk.fetch(query, [organisation_id, Review.CARD, list(numbers)])}


def remove(organisation_id: int, kind: str, numbers: Collection[str]) -> None:
    """Take these cards or terminals out of the queue."""
    statement = "DELETE FROM clearing_review WHERE organisation_id = %s AND kind = %s AND number = ANY(%s)"
    bulk.execute(statement, [organisation_id, kind, list(numbers)])
