"""Attendance, and what doors and clocks have recorded."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext_lazy as _

from cardsys.access import attendance
from cardsys.access.terms import Result
from cardsys.clearing.models import Swipe
from cardsys.clearing.terms import Reason, Status
from cardsys.journal.models import Organisation, local_time, position_of
from cardsys.reports.period import Period
from cardsys.reports.report import Field, Report, Rows, term

_SEE_ATTENDANCE = "access.view_correction"
_COUNTED = Result.PRESENT, Result.LATE, Result.LEFT_EARLY, Result.MISSING_PUNCH, Result.ABSENT, Result.LEAVE
_WHO = [Field("holder", _("holder number")), Field("name", _("holder name")), Field("department", _("department"))]


def _sheets(organisation: Organisation, period: Period) -> Iterator[attendance.Sheet]:
    """With no days given, this month's."""
    days = period if period.is_bounded else Period.month_of(organisation.today())
    if days.first < date(2001, 1, 1):
        return iter(())
    return (sheet for sheet in attendance.sheets(organisation, *days.ends) if sheet.days)


def _who(sheet: attendance.Sheet, day: date) -> tuple[str, ...]:
    return sheet.holder.number, sheet.holder.person.name, sheet.department_on(day)


def _days(organisation: Organisation, period: Period) -> Rows:
    for sheet in _sheets(organisation, period):
        for day, shift, result, came, left, approval in sheet.days:
            times = (each and f"{each:%Y-%m-%d %H:%M:%S}" for each in (came, left))
            yield *_who(sheet, day), day, shift, *times, result.value, approval and position_of(approval)


def _totals(organisation: Organisation, period: Period) -> Rows:
    for sheet in _sheets(organisation, period):
        tally = sheet.tally
        yield (
            *_who(sheet, sheet.days[-1].day),
            len(sheet.days) - tally[Result.PENDING],
            len(sheet.attended),
            *(tally[each] for each in _COUNTED),
        )


def _swipes(organisation: Organisation, period: Period) -> Rows:
    swipes = Swipe.objects.filter(period.holds("moment", organisation.zone), organisation=organisation).order_by("id")
    columns = "terminal", "seq", "type", "card", "holder__number", "granted", "status", "reason"
    for moment, *rest in swipes.values_list("moment", *columns).iterator():
        yield local_time(moment, organisation), *rest


ATTENDANCE = Report.of_period(
    "attendance",
    _("daily attendance"),
    [
        *_WHO,
        Field("date", _("day")),
        Field("shift", _("work shift")),
        Field("came", _("came at")),
        Field("left", _("left at")),
        Field("result", _("result"), term(Result)),
        Field("correction", _("correction of attendance")),
    ],
    _days,
    permission=_SEE_ATTENDANCE,
)

SHEET = Report.of_period(
    "attendance-sheet",
    _("attendance sheet"),
    [
        *_WHO,
        Field("due", _("days due"), adds_up=True),
        Field("attended", _("days attended"), adds_up=True),
        *(Field(result.value, result.label, adds_up=True) for result in _COUNTED),
    ],
    _totals,
    permission=_SEE_ATTENDANCE,
)

SWIPES = Report.of_period(
    "swipes",
    _("passages and punches"),
    [
        Field("at", _("time")),
        Field("terminal", _("terminal")),
        Field("seq", _("sequence number")),
        Field("type", _("type"), words=dict(Swipe.TYPES).get),
        Field("card", _("card")),
        Field("holder", _("holder number")),
        Field("granted", _("let through"), words=lambda granted: _("Yes") if granted else _("No")),
        Field(
            "status",
            _("status"),
            term(Status),
            words=lambda code: _("verified") if code == Status.BOOKED else Status(code).label,
        ),
        Field("reason", _("reason"), term(Reason)),
    ],
    _swipes,
    permission="clearing.view_swipe",
)
