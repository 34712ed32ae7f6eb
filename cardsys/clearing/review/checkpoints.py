"""Storing cards' checkpoints. Without its checkpoint a card is only slower to review, so any may be dropped."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import msgspec

from cardsys.clearing.models import CardCheckpoint
from cardsys.clearing.rules.checkpoints import Checkpoint
from cardsys.clearing.rules.records import Record
from cardsys.journal import bulk

_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(tuple[Checkpoint | None, Checkpoint | None, int]).decode

# As with the ledger's balances, ON CONFLICT would take longer, and the organisation is a column for the plan's sake.
_REPLACE = """
    UPDATE clearing_cardcheckpoint AS old SET state = new.state, records = new.records::bigint[]
    FROM unnest(%s::int[], %s::text[], %s::text[], %s::text[]) AS new (organisation_id, card, state, records)
    WHERE (old.organisation_id, old.card) = (new.organisation_id, new.card) RETURNING new.card
"""


class Kept(NamedTuple):
    """A card's checkpoint as it is stored, with the records that a review must still read.

    A review first tries `ahead`, a later checkpoint that leaves only the new records to read. It will not do for a
    record of a day that it stands for, as from a till that uploads late. `checkpoint` is there for that.
    """

    checkpoint: Checkpoint | None
    records: list[int]  # the ids of the card's reviewed records that it does not stand for
    ahead: Checkpoint | None = None
    covered: int = 0  # how many of the first `records` that one stands for


def of_cards(organisation_id: int, numbers: Collection[str]) -> dict[str, Kept]:
    """Fetch the checkpoints of those of the cards that have one."""
    query = "SELECT card, state, records FROM clearing_cardcheckpoint WHERE organisation_id = %s AND card = ANY(%s)"
    rows = bulk.fetch(query, [organisation_id, list(numbers)])
    kept = {}
    for card, state, records in rows:
        checkpoint, ahead, covered = _decode(state)
        kept[card] = Kept(checkpoint, records, ahead, covered)
    return kept


def add_records(organisation_id: int, records: Collection[Record]) -> None:
    """Add records, which have passed their checks, to those that a review reads beside their card's checkpoint.

    The intake need not: a review finds a card's new records from its entry in the queue.
    """
    bulk.execute(
        """
        UPDATE clearing_cardcheckpoint AS old SET records = records || new.ids FROM (
            SELECT card, array_agg(id) AS ids FROM unnest(%(cards)s::text[], %(ids)s::bigint[]) AS record (card, id)
            WHERE EXISTS (SELECT FROM clearing_cardcheckpoint WHERE organisation_id = %(organisation)s) GROUP BY card
        ) AS new WHERE organisation_id = %(organisation)s AND old.card = new.card
        """,
        {
            "organisation": organisation_id,
            "cards": [record.claim.card for record in records],
            "ids": [record.id for record in records],
        },
    )


def keep(organisation_id: int, by_card: Mapping[str, Kept]) -> None:
    """Store these checkpoints, in place of any that their cards had."""
    states = {card: _encode((it.checkpoint, it.ahead, it.covered)).decode() for card, it in by_card.items()}
    if not states:
        return
    records = [bulk._array(it.records) for it in by_card.values()]
    for (card,) in bulk.fetch(_REPLACE, [[organisation_id] * len(states), [*states], [*states.values()], records]):
        del states[card]
    if states:
        rows = ((organisation_id, card, state, by_card[card].records) for card, state in states.items())
        bulk.copy(CardCheckpoint, ("organisation_id", "card", "state", "records"), rows)


def drop(organisation_id: int, numbers: Iterable[str]) -> None:
    """Delete these cards' checkpoints, so that their next review reads all their records."""
    if numbers := list(numbers):
        statement = "DELETE FROM clearing_cardcheckpoint WHERE organisation_id = %s AND card = ANY(%s)"
        bulk.execute(statement, [organisation_id, numbers])
