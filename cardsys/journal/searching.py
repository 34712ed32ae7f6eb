"""Finding events in a long log without scanning it: by their type, or by their time.

The search by type uses an index that leaves out `clearing.record_received`, so it never finds that type.
"""

from collections.abc import Collection
from datetime import date, datetime, time

from cardsys.journal import bulk
from cardsys.journal.events import Event, decoded
from cardsys.journal.models import POSITIONS, Organisation

_OF_EACH_TYPE = """
    SELECT found.* FROM unnest(%(types)s::text[]) AS wanted (name), LATERAL (
        SELECT id, type, version, body FROM journal_event
        WHERE type = wanted.name AND NOT type = 'clearing.record_received' AND id > %(after)s AND id < %(end)s
        ORDER BY type {order}, id {order} LIMIT %(most)s
    ) AS found ORDER BY id {order} LIMIT %(most)s
"""

# Positions have no gaps and follow the clock, so a binary search finds one with no index on the time.
_BINARY_SEARCH = """
    WITH RECURSIVE span (low, high) AS (
        SELECT %(origin)s::bigint, %(origin)s + position FROM journal_head WHERE organisation_id = %(organisation)s
        UNION ALL
        SELECT CASE WHEN is_past THEN id ELSE low END, CASE WHEN is_past THEN high ELSE id - 1 END
        FROM span, LATERAL (
            SELECT id, at <= %(moment)s AS is_past FROM journal_event WHERE id = (low + high + 1) / 2 OFFSET 0
        ) AS middle
        WHERE low < high
    )
    SELECT max(low) FROM span
"""


def events_after(
    organisation: Organisation, event_id: int, kinds: Collection[type[Event]], most: int
) -> list[tuple[int, Event]]:
    """Return the first `most` events of these types that follow an event, each with its id."""
    rows = _fetch(organisation, event_id, kinds, most, "ASC")
    return [(found, decoded(name, version, body)) for found, name, version, body in rows]


def last_id(organisation: Organisation, kinds: Collection[type[Event]]) -> int:
    """Return the id of the latest event of these types or, with no such event, the id of position 0."""
    start = organisation.event_id(0)
    return max([start, *(row[0] for row in _fetch(organisation, start, kinds, 1, "DESC"))])


def ids_of(organisation: Organisation) -> tuple[int, int]:
    """Return the lowest and highest id that the organisation's events can have.

    A query in the order of ids that names this range skips other organisations' rows.
    """
    return organisation.event_id(0), organisation.event_id(POSITIONS - 1)


def last_id_at(organisation: Organisation, moment: datetime) -> int:
    """Return the id of the last event written by a moment or, with no such event, the id of position 0."""
    scope = {"organisation": organisation.pk, "origin": organisation.event_id(0), "moment": moment}
    [(last_id,)] = bulk.fetch(_BINARY_SEARCH, scope)
    return int(last_id)


def end_of(day: date, organisation: Organisation) -> datetime:
    """Return the last moment of a day in the organisation's time zone."""
    return datetime.combine(day, time.max, organisation.zone)


def _fetch(
    organisation: Organisation, after: int, kinds: Collection[type[Event]], most: int, order: str
) -> list[tuple[int, str, int, str]]:
    scope = {"after": after, "end": organisation.event_id(POSITIONS)}
    return bulk.fetch(
        _OF_EACH_TYPE.format(order=order), {"types": [kind.TYPE for kind in kinds], "most": most, **scope}
    )
