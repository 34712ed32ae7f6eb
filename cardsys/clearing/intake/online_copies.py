"""Recognising uploaded copies of hosted transactions: those that the server decides while the till waits (rule 4).

Clearing books none of them. It notes their sequence numbers, so that these are no gaps, and to know their copies.
"""

from collections.abc import Collection, Container
from typing import NamedTuple

from cardsys.clearing import _time_slots
from cardsys.clearing.authorisations import authorise
from cardsys.clearing.events import Authorisation, RecordJudged, Verdict
from cardsys.clearing.models import StoredAuthorisation
from cardsys.clearing.rules.records import Record
from cardsys.clearing.terms import Reason, Status
from cardsys.journal import bulk
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation

# Every online purchase runs this, and the ORM would take longer over it than PostgreSQL does.
_EARLY_COPIES = f"""
    SELECT id FROM clearing_record
    WHERE organisation_id = %(organisation)s AND (terminal, seq, type) = (%(terminal)s, %(seq)s, %(type)s)
        AND {_time_slots.compare("at", "=", "%(at)s")} AND status = 'held' ORDER BY id
"""


class Hosted(NamedTuple):
    """What identifies a hosted transaction: an online purchase, reversal or refund that the server itself decided."""

    terminal: str
    seq: int
    at: str
    type: str


def note(log: Log, hosted: Hosted) -> None:
    """Record that the server has decided a hosted transaction, and mark its held copies as duplicates.

    It is recorded as an authorisation that names no card, and so pays for no record.
    """
    authorise(log, _authorisation_of(hosted))
    for (record_id,) in bulk.fetch(_EARLY_COPIES, {"organisation": log.organisation.pk, **hosted._asdict()}):
        log.append(RecordJudged(record_id, Verdict(Status.DUPLICATE)), hosted.terminal)


def _authorisation_of(hosted: Hosted) -> Authorisation:
    return Authorisation(hosted.terminal, hosted.seq, "", 0, hosted.type, 0, None, hosted.at, "")


def answered(organisation: Organisation, records: Collection[Record]) -> set[Hosted]:
    """Fetch the noted transactions that these records may be copies of."""
    if not records:
        return set()
    noted = StoredAuthorisation.objects.filter(
        organisation=organisation,
        terminal__in={record.terminal for record in records},
        seq__in={record.claim.seq for record in records},
    )
    return {Hosted(*row) for row in noted.values_list("terminal", "seq", "at", "type")}


def verdict_on(record: Record, known: Container[Hosted]) -> Verdict:
    """Return `duplicate` for a copy of a `known` transaction. Any other record of a hosted type is held."""
    is_copy = Hosted(record.terminal, record.claim.seq, record.claim.at, record.claim.type) in known
    return Verdict(Status.DUPLICATE) if is_copy else Verdict(Status.HELD, Reason.UNSUPPORTED_TYPE)
