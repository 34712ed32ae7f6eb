"""The record numbers that tills gave to online requests. No record need come with one, so it is no gap (rule 5)."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from cardsys.clearing import history
from cardsys.clearing.events import _RecordNumberUsed
from cardsys.clearing.models import UsedNumber
from cardsys.clearing.rules.terminals import _NUMBERED
from cardsys.journal import bulk
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation

# For more than these, reading their whole span is quicker.
_MOST_HOLES = 100

_NOTED = "SELECT 1 FROM clearing_usednumber WHERE organisation_id = %s AND terminal = %s AND record_number = %s"
_WITHIN = f"""
    SELECT hole.number, used.* FROM unnest(%(terminals)s::text[], %(starts)s::bigint[], %(stops)s::bigint[])
        AS hole (number, start, stop),
    LATERAL (
        SELECT seq FROM clearing_authorisation
        WHERE organisation_id = %(organisation)s AND terminal = hole.number AND seq >= start AND seq < stop
        UNION ALL SELECT {_NUMBERED} + record_number FROM clearing_usednumber
        WHERE organisation_id = %(organisation)s AND terminal = hole.number
            AND record_number >= start - {_NUMBERED} AND record_number < stop - {_NUMBERED}
    ) AS used
"""


def note(log: Log, terminal: str, record_number: int | None) -> None:
    """Log the number of a terminal's online request, if it has one and that is news."""
    if record_number is None:
        return
    if not bulk.fetch(_NOTED, [log.organisation.pk, terminal, record_number]):
        log.append(_RecordNumberUsed(terminal, record_number), terminal)


def used_online(organisation: Organisation, terminals: Collection[str]) -> defaultdict[str, set[int]]:
    """Fetch, by terminal, the authorised sequence numbers and the noted record numbers, as `gaps` takes them."""
    used = defaultdict(set, history.authorised_seqs(organisation, terminals))
    noted = UsedNumber.objects.filter(organisation=organisation, terminal__in=terminals)
    for terminal, record_number in noted.values_list("terminal", "record_number"):
        used[terminal].add(_NUMBERED + record_number)
    return used


def _used_between(organisation: Organisation, runs: Mapping[str, Sequence[range]]) -> defaultdict[str, set[int]]:
    """Fetch as much of `used_online` as `gaps` looks at: the numbers that lie between a terminal's runs."""
    holes = [(terminal, *hole) for terminal, own in runs.items() for hole in _holes(own)]
    used = defaultdict(set)
    if holes:
        terminals, starts, stops = map(list, zip(*holes, strict=True))
        scope = {"organisation": organisation.pk, "terminals": terminals, "starts": starts, "stops": stops}
        for terminal, number in bulk.fetch(_WITHIN, scope):
            used[terminal].add(number)
    return used


def _holes(runs: Sequence[range]) -> list[tuple[int, int]]:
    """Where numbers rise throughout, what each run leaves out. Otherwise a gap could lie anywhere in their span."""
    holes = [(before.stop, after.start) for before, after in pairwise(runs)]
    if len(holes) <= _MOST_HOLES and all(start <= stop for start, stop in holes):
        return holes
    return [(min(run.stop for run in runs), max(run.start for run in runs))]
