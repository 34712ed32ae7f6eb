"""A month's attendance: of everyone, of one holder with its corrections, and as a subsidy."""

from calendar import monthrange
from datetime import date, datetime
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from cardsys.access import allowances, attendance, calendar
from cardsys.access.proposals import CorrectDay
from cardsys.access.screens import fields
from cardsys.access.terms import Result
from cardsys.approvals import services as approvals
from cardsys.approvals.models import Approval
from cardsys.approvals.terms import ApprovalState
from cardsys.journal.models import Organisation, position_of
from cardsys.registry.finding import holders_like
from cardsys.registry.models import Holder
from cardsys.subsidies.events import Plan
from cardsys.subsidies.files import read_amount
from cardsys.subsidies.groups import names_in
from cardsys.subsidies.models import Draft, Fund
from cardsys.ui import pages, screens
from cardsys.ui.paging import BoundedPaginator
from cardsys.ui.tenant import organisation_of, own

_LOOK, _CORRECT = "access.view_correction", "access.add_correction"
_PER_PAGE = 50
_COLOURS = {Result.PRESENT: "success", Result.ABSENT: "danger", Result.LEAVE: "info", Result.PENDING: None}
# One character each, for the month's grid.
_MARKS = {
    Result.PRESENT: "✓",
    Result.LATE: gettext_lazy("L"),
    Result.LEFT_EARLY: gettext_lazy("E"),
    Result.LATE_AND_EARLY: gettext_lazy("B"),
    Result.MISSING_PUNCH: gettext_lazy("M"),
    Result.ABSENT: gettext_lazy("A"),
    Result.LEAVE: gettext_lazy("V"),
    Result.PENDING: "…",
}


class MonthForm(screens.Form):
    month = forms.DateField(
        label=gettext_lazy("month"), input_formats=["%Y-%m"], widget=forms.DateInput({"type": "month"}, "%Y-%m")
    )
    department = forms.ChoiceField(label=gettext_lazy("department"), required=False)
    q = forms.CharField(label=gettext_lazy("holder"), required=False)

    def __init__(self, request: HttpRequest) -> None:
        self.organisation = organisation_of(request)
        super().__init__({"month": f"{self.organisation.today():%Y-%m}"} | request.GET.dict())
        names = names_in("department", Holder.objects.filter(organisation=self.organisation))
        self.offer("department", {"": _("All"), **{name: name for name in names}})

    def days(self) -> list[date]:
        """Of this month, if the form is not valid."""
        first = self.cleaned_data["month"] if self.is_valid() else self.organisation.today().replace(day=1)
        return calendar.days_of(first, first.replace(day=monthrange(first.year, first.month)[1]))

    def clean_month(self) -> date:
        month: date = self.cleaned_data["month"]
        if not 2000 < month.year < 2200:
            raise forms.ValidationError(_("%(text)s is not a month. Write it like 2026-03.") % {"text": month.year})
        return month

    def drawn(self, request: HttpRequest) -> str:
        return render_to_string("access/choice.html", {"form": self, "text": _("show")}, request)


class CorrectionForm(screens.OperationForm):
    day = screens.day_field(gettext_lazy("day"))
    result = forms.TypedChoiceField(
        label=gettext_lazy("result"),
        choices=[
            *(each for each in Result.choices if each[0] != Result.PENDING),
            ("", gettext_lazy("as the punches say")),
        ],
        coerce=Result,
        required=False,
        empty_value=None,
        initial=Result.PRESENT,
    )
    reason = screens.reason_field()


class SubsidyForm(fields.TicksForm):
    name = forms.CharField(label=gettext_lazy("name"))
    fund = forms.ChoiceField(label=gettext_lazy("fund"))
    first_day = screens.day_field(gettext_lazy("first day"))
    last_day = screens.day_field(gettext_lazy("last day"))
    is_counted = forms.BooleanField(label=gettext_lazy("It is in meals or other counts"), required=False)
    amount = forms.CharField(label=gettext_lazy("amount for each day attended"))
    departments = forms.MultipleChoiceField(
        label=gettext_lazy("departments"), required=False, help_text=gettext_lazy("Tick none for everyone.")
    )

    def __init__(self, data: Any, organisation: Organisation, **options: Any) -> None:
        super().__init__(data, **options)
        self.organisation = organisation
        self.offer(
            "fund", {fund.code: fund for fund in Fund.objects.filter(organisation=organisation).order_by("code")}
        )
        self.offer_departments(organisation)

    def draft(self) -> Draft:
        given = self.cleaned_data
        plan = Plan(given["fund"], given["name"], is_counted=given["is_counted"])
        daily = read_amount(given["amount"], is_counted=given["is_counted"])
        return allowances.draft(
            self.organisation, plan, given["first_day"], given["last_day"], daily, given["departments"]
        )


@screens.for_staff(_LOOK)
def month(request: HttpRequest) -> HttpResponse:
    organisation, form = organisation_of(request), MonthForm(request)
    days, holders = form.days(), attendance.rostered(organisation)
    if department := form.cleaned_data.get("department"):
        holders = holders.filter(department=department)
    if term := form.cleaned_data.get("q"):
        holders = holders.filter(holders_like(term))
    paginator, query = BoundedPaginator(request, holders, _PER_PAGE), {"month": f"{days[0]:%Y-%m}"}
    rows = [
        {
            "sheet": sheet,
            "cells": _cells(sheet, days),
            "url": reverse("access:holder", args=[sheet.holder.id], query=query),
        }
        for sheet in attendance.sheets(organisation, days[0], days[-1], paginator.page(paginator.number))
    ]
    legend = list(_MARKS.items())
    context = {"days": days, "rows": rows, "legend": legend, "headers": (_("holder"), _("days attended"))}
    nobody = pages.link(reverse("access:rosters"), _("Nobody here has a roster. Add a shift, and then a roster."))
    onward = [
        (reverse("report", args=["attendance-sheet"], query=query), _("attendance sheet")),
        (reverse("report", args=["attendance"], query=query), _("daily attendance")),
        (reverse("access:subsidy", query=query), _("subsidy for days attended")),
    ]
    return screens.screen(
        request,
        _("attendance"),
        ("", screens.side_by_side(form.drawn(request), screens.buttons(onward))),
        ("", screens.stacked(render_to_string("access/grid.html", context), paginator.drawn()) if rows else nobody),
    )


@screens.for_staff(_LOOK)
def of_holder(request: HttpRequest, holder_id: int) -> HttpResponse:
    holder, choice, form = own(request, Holder, pk=holder_id), MonthForm(request), CorrectionForm(request.POST or None)
    del choice.fields["department"], choice.fields["q"]

    def propose() -> Approval:
        given, actor = form.cleaned_data, screens.actor_of(request)
        proposal = CorrectDay(holder.id, given["day"], given["result"])
        return approvals.propose(holder.organisation, proposal, given["reason"], request=given["request"], actor=actor)

    if request.method == "POST":
        screens.require(request, _CORRECT)
        if approval := form.attempt(propose):
            if approval.state == ApprovalState.WAITING:
                messages.success(request, _("The correction waits for a colleague's approval."))
            return redirect(CorrectDay(holder.id, form.cleaned_data["day"], None).page())
    days = choice.days()
    [sheet] = attendance.sheets(holder.organisation, days[0], days[-1], [holder])
    rows = [
        (
            *(each.day, each.shift, _clock(each.came, each.day), _clock(each.left, each.day)),
            pages.badge(each.result.label, _COLOURS.get(each.result, "warning")),
            each.approval and pages.row_link("approvals_approval", each.approval, position_of(each.approval)),
        )
        for each in sheet.days
    ]
    headers = [_("day"), _("work shift"), _("came at"), _("left at"), _("result"), _("correction of attendance")]
    swipes = pages.list_link("clearing_swipe", _("passages and punches"), q=holder.number)
    return screens.screen(
        request,
        f"{_('attendance')} · {holder.label}",
        ("", screens.stacked(choice.drawn(request), pages.table(headers, rows), swipes)),
        (_("correct a day"), request.user.has_perm(_CORRECT) and screens.form(request, form, _("propose"))),
    )


@screens.for_staff("subsidies.add_batch")
def subsidy(request: HttpRequest) -> HttpResponse:
    organisation, days, title = organisation_of(request), MonthForm(request).days(), _("subsidy for days attended")
    if not Fund.objects.filter(organisation=organisation).exists():
        return redirect("subsidies:grant")
    form = SubsidyForm(request.POST or None, organisation, initial={"first_day": days[0], "last_day": days[-1]})
    if made := form.attempt(form.draft):
        return redirect("subsidies:preview", made.pk)
    about = _("A day counts if it has both punches, or is corrected to that. Days that the fund has paid are left out.")
    return screens.screen(request, title, ("", screens.paragraph(about) + screens.form(request, form, _("preview"))))


def _cells(sheet: attendance.Sheet, days: list[date]) -> list[tuple[attendance.Day | None, object]]:
    by_day = {each.day: each for each in sheet.days}
    return [(each, _MARKS[each.result] if each else "") for each in map(by_day.get, days)]


def _clock(moment: datetime | None, day: date) -> str | None:
    return f"{moment:%H:%M}" + f" ({moment:%m-%d})" * (moment.date() != day) if moment else None
