"""Finding the events of a few types in a long log, by the index that leaves out records."""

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


def events_after(
    organisation: Organisation, event_id: int, kinds: Collection[type[Event]], most: int
) -> list[tuple[int, Event]]:
    """The next ones, with their ids."""
    rows = _fetch(organisation, event_id, kinds, most, "ASC")
    return [(found, decoded(name, version, body)) for found, name, version, body in rows]


def last_id(organisation: Organisation, kinds: Collection[type[Event]]) -> int:
    """With no such event, the id before the log's first."""
    start = organisation.event_id(0)
    return max([start, *(row[0] for row in _fetch(organisation, start, kinds, 1, "DESC"))])


def _fetch(
    organisation: Organisation, after: int, kinds: Collection[type[Event]], most: int, order: str
) -> list[tuple[int, str, int, str]]:
    scope = {"after": after, "end": organisation.event_id(POSITIONS)}
    return bulk.fetch(
        _OF_EACH_TYPE.format(order=order), {"types": [kind.TYPE for kind in kinds], "most": most, **scope}
    )


# Positions have no gaps and follow the clock, so halving finds one with no index on the time.
_HALVING = """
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


def ids_of(organisation: Organisation) -> tuple[int, int]:
    """The range of its events' ids. A query in the order of ids that names it skips other organisations' rows."""
    return organisation.event_id(0), organisation.event_id(POSITIONS - 1)


def last_id_at(organisation: Organisation, moment: datetime) -> int:
    """The id of the last event written by then, or that of position 0."""
    scope = {"organisation": organisation.pk, "origin": organisation.event_id(0), "moment": moment}
    [(last_id,)] = bulk.fetch(_HALVING, scope)
    return int(last_id)


def end_of(day: date, organisation: Organisation) -> datetime:
    return datetime.combine(day, time.max, organisation.zone)
