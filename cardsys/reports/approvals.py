"""Who proposed what, and who answered."""

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from cardsys.approvals.models import Approval
from cardsys.approvals.terms import ApprovalState
from cardsys.journal.models import local_time, position_of
from cardsys.journal.wording import actor_in_words
from cardsys.reports import links
from cardsys.reports.report import Field, Report, Rows, term


def approval_rows(approvals: QuerySet[Approval]) -> Rows:
    for each in approvals.select_related("organisation").order_by("id").iterator():
        asked_at = local_time(each.asked_at, each.organisation)
        yield position_of(each.id), each.summary, each.reason, each.asked_by, asked_at, each.state, each.answered_by


APPROVALS = Report(
    "approvals",
    _("approvals"),
    [
        Field("approval", _("approval"), link=links.to_row("approvals", "approval", "approval")),
        Field("content", _("content")),
        Field("reason", _("reason")),
        Field("proposed_by", _("proposed by"), words=actor_in_words),
        Field("proposed_at", _("proposed at")),
        Field("state", _("state"), term(ApprovalState)),
        Field("answered_by", _("answered by"), words=actor_in_words),
    ],
    lambda organisation, day: approval_rows(Approval.objects.filter(organisation=organisation)),
)
