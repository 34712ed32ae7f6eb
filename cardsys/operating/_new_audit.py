"""The audit of what the journal has gained since a seal. Its cost follows that part's size, not the journal's.

It reads on to the journal's end, since a later event can change a record's verdict.
"""

from cardsys.clearing import audit as clearing
from cardsys.clearing import projections as records
from cardsys.clearing.events import RecordJudged, RecordReceived, RecordUnreadable
from cardsys.clearing.models import StoredRecord
from cardsys.journal import audit as journal
from cardsys.journal.models import Organisation
from cardsys.journal.replay import Progress
from cardsys.journal.subscribers import Projectors
from cardsys.ledger import audit as ledger
from cardsys.ledger import projections as books
from cardsys.ledger.models import ClosedDay, StoredBooking
from cardsys.online import audit as online
from cardsys.settlement import audit as settlement
from cardsys.settlement.events import DaySealed, StatementIssued
from cardsys.settlement.models import Seal, Statement

# The projectors that need no earlier event, and every table that they write to.
_projectors = Projectors()
_projectors.start_with([books.projectors])
_projectors.of(RecordReceived)(records.store_records)
_projectors.of(RecordUnreadable)(records.store_unreadable_records)
_projectors.of(RecordJudged)(records.change_verdicts)
_projectors.makes_rows(Statement, StatementIssued)
_projectors.makes_rows(Seal, DaySealed)
_TABLES = ClosedDay, Seal, Statement, StoredBooking, StoredRecord


def audit_after(organisation: Organisation, after: int, progress: Progress | None = None) -> list[str]:
    """All faults found in the events after this position, which is a seal's or 0. `progress` counts only those."""
    with journal.snapshot():
        faults = [
            *journal.faults_after(organisation, after, _projectors, _TABLES, progress),
            *ledger.faults(organisation),
        ]
        return faults or [
            *settlement.faults(organisation, after),
            *settlement.wrong_statements(organisation, after),
            *clearing.faults(organisation, after),
            *online.faults(organisation, after),
        ]
