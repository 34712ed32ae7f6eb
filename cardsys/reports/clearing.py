"""What became of each record, and what is odd."""

from collections.abc import Collection
from datetime import date, timedelta
from uuid import UUID

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from cardsys.clearing import wording
from cardsys.clearing.cases.explanations import explain
from cardsys.clearing.models import Case, StoredRecord, Upload
from cardsys.clearing.terms import CaseKind, CaseState, Outcome, Reason, Status
from cardsys.clearing.uploads.outcomes import tally
from cardsys.journal.models import Organisation, position_of
from cardsys.journal.searching import end_of, ids_of, last_id_at
from cardsys.money import yuan
from cardsys.reports import links
from cardsys.reports.period import Period
from cardsys.reports.report import UNIT, Field, Report, Rows, term, unit_of


def _records(organisation: Organisation, period: Period) -> Rows:
    """No record is stored before its own day, which spares reading the earlier ones. A day more allows for clocks."""
    lowest, highest = ids_of(organisation)
    if period.first > organisation.local_day(organisation.added_at):
        lowest = last_id_at(organisation, end_of(period.first - timedelta(days=2), organisation))
    own = Q(id__range=(lowest, highest))
    records = StoredRecord.objects.with_unit().filter(own, period.holds("moment", organisation.zone)).order_by("id")
    columns = "terminal", "seq", "card", "type", "amount_fen", "at", "status", "reason"
    for *row, is_counted in records.values_list(*columns, "is_counted").iterator():
        yield *row, unit_of(is_counted)


def _cases(organisation: Organisation, day: date | None) -> Rows:
    for case in Case.objects.filter(organisation=organisation).order_by("id").iterator():
        yield position_of(case.id), case.kind, case.card, case.terminal, case.state, explain(case), case.outcome


def outcome_rows(upload_ids: Collection[UUID]) -> Rows:
    """How many records of each upload have each status."""
    counts, uploads = (
        tally(upload_ids, "upload", "status"),
        Upload.objects.filter(id__in=upload_ids).order_by("received_at"),
    )
    for upload_id, *about in uploads.values_list("id", "file_name", "terminal", "record_count"):
        yield *about, *(counts[upload_id, status] for status in Status)


OUTCOME_FIELDS = [
    Field("file", _("file")),
    Field("terminal", _("terminal")),
    Field("records", _("records")),
    *(Field(status.value, status.label) for status in Status),
]

RECORDS = Report.of_period(
    "records",
    _("records"),
    [
        Field("terminal", _("terminal")),
        Field("seq", _("sequence number")),
        Field("card", _("card number")),
        Field("type", _("type"), words=wording.transaction_type),
        Field("amount", _("amount"), yuan),
        Field("at", _("signed time"), words=wording.signed_time),
        Field("status", _("status"), term(Status)),
        Field("reason", _("reason"), term(Reason)),
        UNIT,
    ],
    _records,
)

CASES = Report(
    "cases",
    _("cases"),
    [
        Field("case", _("case"), link=links.to_row("clearing", "case", "case")),
        Field("kind", _("kind"), term(CaseKind)),
        Field("card", _("card number")),
        Field("terminal", _("terminal")),
        Field("state", _("state"), term(CaseState)),
        Field("explanation", _("explanation")),
        Field("decision", _("decision"), term(Outcome)),
    ],
    _cases,
)
