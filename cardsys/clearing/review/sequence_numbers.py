"""Reading which numbers a terminal has sent, as runs of consecutive ones in the form that `rules.terminals` takes.

A terminal's checkpoint holds the runs of the days that are long past, so that their records need not be read. It
also holds the recent runs, for as long as each new record simply comes after the last, and then none is read.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import msgspec

from cardsys.clearing import _time_slots
from cardsys.clearing.models import TerminalCheckpoint
from cardsys.clearing.rules.records import Record, passed_checks
from cardsys.clearing.rules.terminals import _NUMBERED
from cardsys.clearing.terms import Status
from cardsys.journal import bulk
from cardsys.journal.models import Organisation

# An upload that is later than this makes its terminal's next review read all its numbers.
_OPEN_DAYS = timedelta(days=2)
# A right clock, in any time zone, signs a time that is less than this before its moment in UTC.
_WIDEST_OFFSET = timedelta(hours=13)
_EVER = datetime(1900, 1, 1, tzinfo=UTC)
_DAY = timedelta(days=1)
_REFUSED = Status.REFUSED

# The first and last number of each run, in the order of their times. A run ends with its day. A copy with no record
# number is left out where another has one, since its `seq` may be a PSAM's.
_EDGES = f"""
    SELECT wanted.number, edge.* FROM unnest(%s::text[], %s::timestamptz[], %s::text[]) AS wanted (number, since, at),
    LATERAL (
        SELECT day, clock_ok, seq, starts, ends, moment, last_at FROM (
            SELECT day, moment, seq, bool_and(clock_ok) OVER by_day AS clock_ok, max(at) OVER by_day AS last_at,
                   seq - 1 IS DISTINCT FROM lag(seq) OVER by_time AS starts,
                   seq + 1 IS DISTINCT FROM lead(seq) OVER by_time AS ends
            FROM (
                SELECT date_bin('1 day', min(moment), 'epoch') AS day, min(moment) AS moment, at,
                       coalesce({_NUMBERED} + record_number, seq) AS seq, bool_and(clock_ok) AS clock_ok,
                       record_number IS NULL AND count(record_number) OVER (PARTITION BY at, seq) > 0 AS is_left_out
                FROM clearing_record
                WHERE terminal = wanted.number AND {_time_slots.compare("at", ">=", "wanted.at")}
                    AND organisation_id = %s AND status <> 'refused'
                GROUP BY at, clearing_record.seq, record_number HAVING min(moment) >= wanted.since
            ) AS numbered WHERE NOT is_left_out
            WINDOW by_day AS (PARTITION BY day), by_time AS (PARTITION BY day ORDER BY moment, seq)
        ) AS marked
        WHERE starts OR ends ORDER BY moment, seq, starts DESC
    ) AS edge
"""
_KEPT = """
    SELECT terminal, since, starts, stops, recent FROM clearing_terminalcheckpoint
    WHERE organisation_id = %s AND terminal = ANY(%s)
"""
_DROP = "DELETE FROM clearing_terminalcheckpoint WHERE organisation_id = %s AND terminal = ANY(%s)"
_SET_RECENT = """
    UPDATE clearing_terminalcheckpoint SET recent = new.recent
    FROM unnest(%s::text[], %s::text[]) AS new (number, recent)
    WHERE organisation_id = %s AND terminal = new.number
"""


class _Run(msgspec.Struct, array_like=True):
    day: datetime
    clock_ok: bool  # of all that day's records
    start: int
    stop: int


class _Recent(msgspec.Struct, array_like=True):
    """A terminal's runs since its checkpoint, and the latest moment and signed time of their records."""

    runs: list[_Run] = []
    moment: datetime = _EVER
    at: str = ""


class _Kept(NamedTuple):
    since: datetime = _EVER
    starts: list[int] = []
    stops: list[int] = []
    recent: _Recent | None = None


def runs_of(organisation: Organisation, terminals: Collection[str]) -> dict[str, list[range]]:
    """Return each terminal's runs, in the order of their times.

    This also moves their checkpoints on, so the caller must be the log's writer.
    """
    kept = dict.fromkeys(terminals, _Kept()) | _checkpoints(organisation.pk, terminals)
    read = _runs_since(organisation, {number: it.since for number, it in kept.items() if it.recent is None})
    runs, moved = {}, []
    for number, former in kept.items():
        recent, settled = former.recent or read[number], list(map(range, former.starts, former.stops))
        runs[number] = _joined(settled, recent.runs)
        since = _cut(recent.runs) or former.since
        if since == former.since and (former.recent or not _can_be_kept(recent)):
            continue
        settled = _joined(settled, (run for run in recent.runs if run.day < since))
        recent.runs = [run for run in recent.runs if run.day >= since]
        edges = [run.start for run in settled], [run.stop for run in settled]
        moved.append((organisation.pk, number, since, *edges, _encoded(recent)))
    if moved:
        bulk.execute(_DROP, [organisation.pk, [row[1] for row in moved]])
        bulk.copy(TerminalCheckpoint, ("organisation_id", "terminal", *_Kept._fields), moved)
    return runs


def all_runs(organisation: Organisation, terminals: Collection[str]) -> defaultdict[str, list[range]]:
    """Return each terminal's runs, in the order of their times, from all its records and with no checkpoint."""
    found = _runs_since(organisation, dict.fromkeys(terminals, _EVER))
    return defaultdict(list, {number: _joined([], own.runs) for number, own in found.items()})


def note(organisation_id: int, records: Iterable[Record], *, are_new: bool = False) -> None:
    """Drop whatever part of their terminals' checkpoints these new or rechecked records may belong in.

    Records that `are_new` extend the recent runs instead if they come after them.
    """
    by_terminal = defaultdict(list)
    for record in records:
        if not are_new or record.verdict.status != _REFUSED:
            by_terminal[record.terminal].append(record)
    dropped, changed = [], {}
    for number, (since, _starts, _stops, recent) in _checkpoints(organisation_id, by_terminal).items():
        own = by_terminal[number]
        if not all(record.clock_ok and record.moment >= since for record in own):
            dropped.append(number)
        elif recent:
            changed[number] = _encoded(recent) if are_new and _extend(recent, own) else None
    if dropped:
        bulk.execute(_DROP, [organisation_id, dropped])
    if changed:
        bulk.execute(_SET_RECENT, [list(changed), list(changed.values()), organisation_id])


def _repeats(record: Record, copy: Record) -> bool:
    """Whether a record leaves its terminal's runs as an earlier copy of it has made them."""
    has_its_numbers = (record.claim.seq, record.record_number) == (copy.claim.seq, copy.record_number)
    return has_its_numbers and record.clock_ok and record.moment >= copy.moment


def _extend(recent: _Recent, records: list[Record]) -> bool:
    """Add the records' numbers as `_EDGES` would find them. Returns False where that takes the stored ones."""
    if not all(each.moment > recent.moment and each.claim.at > recent.at for each in records):
        return False
    numbered = {(each.moment, _number_of(each), each.claim.at, each.claim.seq) for each in records}
    if len({place[2:] for place in numbered}) < len(numbered) or not all(passed_checks(it.verdict) for it in records):
        return False
    run = recent.runs[-1]
    next_day = run.day + _DAY
    for moment, number, _at, _seq in sorted(numbered):
        if number == run.stop and moment < next_day:
            run.stop += 1
        else:
            run = _Run(moment - (moment - _EVER) % _DAY, True, number, number + 1)
            next_day = run.day + _DAY
            recent.runs.append(run)
    recent.moment, recent.at = moment, max(place[2] for place in numbered)
    return True


def _number_of(record: Record) -> int:
    return record.claim.seq if record.record_number is None else _NUMBERED + record.record_number


def _checkpoints(organisation_id: int, terminals: Collection[str]) -> dict[str, _Kept]:
    return {
        number: _Kept(since, starts, stops, recent and msgspec.json.decode(recent, type=_Recent))
        for number, since, starts, stops, recent in bulk.fetch(_KEPT, [organisation_id, list(terminals)])
    }


def _can_be_kept(recent: _Recent) -> bool:
    return bool(recent.runs) and all(run.clock_ok for run in recent.runs)


def _encoded(recent: _Recent) -> str | None:
    return msgspec.json.encode(recent).decode() if _can_be_kept(recent) else None


def _runs_since(organisation: Organisation, moments: dict[str, datetime]) -> defaultdict[str, _Recent]:
    found: defaultdict[str, _Recent] = defaultdict(_Recent)
    signed = ["" if moment == _EVER else f"{moment - _WIDEST_OFFSET:%Y%m%d%H%M%S}" for moment in moments.values()]
    edges = bulk.fetch(_EDGES, [list(moments), list(moments.values()), signed, organisation.pk]) if moments else []
    first = 0
    for terminal, day, clock_ok, seq, starts, ends, moment, last_at in edges:
        if starts:
            first = seq
        if ends:
            recent = found[terminal]
            recent.runs.append(_Run(day, clock_ok, first, seq + 1))
            recent.moment, recent.at = moment, max(recent.at, last_at)
    return found


def _cut(runs: list[_Run]) -> datetime | None:
    """Return the moment up to which a new checkpoint can hold these runs, or None.

    The later records are found by their signed times, so none of them may have a wrong one.
    """
    if not runs:
        return None
    since = runs[-1].day - _OPEN_DAYS
    return since if runs[0].day < since and all(run.clock_ok for run in runs if run.day >= since) else None


def _joined(settled: list[range], runs: Iterable[_Run]) -> list[range]:
    joined = [*settled]
    for run in runs:
        start = joined.pop().start if joined and joined[-1].stop == run.start else run.start
        joined.append(range(start, run.stop))
    return joined
