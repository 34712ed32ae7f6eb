"""Reading records as briefly as the short cut for routine cards takes them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import starmap
from typing import Any

from cardsys.clearing import _time_slots
from cardsys.clearing.history import _PASSED_CHECKS
from cardsys.clearing.rules._routine import Brief
from cardsys.clearing.terms import HOSTED_TYPES
from cardsys.journal import bulk
from cardsys.journal.models import POSITIONS, Organisation

_SAME = (
    "card, seq, type, amount_fen, balance_fen, counter, key_version, tac, purse, pin, subsidy, random, overdraft_fen"
)
_OF_A_COPY = f"{_SAME}, moment, clock_ok".split(", ")

# The rules make nothing of a copy of an online transaction, or of a record that is sent again just as it was.
# OFFSET 0 keeps a subquery an index probe.
_SELECT = f"""
    SELECT id, card, terminal, at, moment, type = '02', amount_fen, balance_fen, counter, purse, pin,
           status = 'booked' AND type IN ('02', '06', '09') AND amount_fen > 0 AND counter IS NOT NULL AND clock_ok
           AND tac IS NOT NULL AND NOT shared_key AND subsidy IS NULL
    FROM clearing_record AS record
    WHERE organisation_id = %(organisation)s AND {_PASSED_CHECKS}
        AND type <> ALL(%(hosted)s) AND (status <> 'duplicate' OR NOT EXISTS (
            SELECT FROM clearing_record AS sent
            WHERE (sent.organisation_id, sent.terminal) = (record.organisation_id, record.terminal)
                AND {_time_slots.compare("sent.at", "=", "record.at")} AND sent.id < record.id AND {_PASSED_CHECKS}
                AND ({", ".join(f"sent.{column}" for column in _OF_A_COPY)})
                IS NOT DISTINCT FROM ({", ".join(f"record.{column}" for column in _OF_A_COPY)})
            OFFSET 0))
"""

ByCard = defaultdict[str, list[Brief]]


def new(organisation: Organisation, since: Mapping[str, int]) -> ByCard:
    """Fetch each card's records from the given id on. The latest records lie together, so they are few to search."""
    found: ByCard = defaultdict(list)
    if since:
        query = f"{_SELECT} AND id >= %(first)s AND id < %(end)s AND card = ANY(%(cards)s)"
        span = {"first": min(since.values()), "end": organisation.event_id(POSITIONS)}
        for record in _fetch(organisation, query, cards=list(since), **span):
            if record.id >= since[record.card]:
                found[record.card].append(record)
    return found


def with_ids(organisation: Organisation, ids: Collection[int]) -> Iterator[Brief]:
    """Fetch these records."""
    query = f"""
        SELECT found.* FROM unnest(%(ids)s::bigint[]) AS wanted (id),
        LATERAL ({_SELECT} AND record.id = wanted.id OFFSET 0) AS found
    """
    return _fetch(organisation, query, ids=sorted(ids)) if ids else iter(())


def of_cards(organisation: Organisation, numbers: Collection[str], most: int) -> Iterator[Brief]:
    """Fetch these cards' records, up to `most` of each."""
    query = f"""
        SELECT found.* FROM unnest(%(numbers)s::text[]) AS wanted (number),
        LATERAL ({_SELECT} AND card = wanted.number LIMIT %(most)s) AS found
    """
    return _fetch(organisation, query, numbers=list(numbers), most=most) if numbers else iter(())


def _fetch(organisation: Organisation, query: str, **parameters: Any) -> Iterator[Brief]:
    scope = {"organisation": organisation.pk, "hosted": list(HOSTED_TYPES)}
    return starmap(Brief, bulk.fetch(query, scope | parameters))
