"""The form above a report, and the periods that are one click away."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.utils.http import urlencode
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from cardsys.errors import Refusal
from cardsys.journal.models import Organisation
from cardsys.reports import period as periods
from cardsys.reports.period import Period, Step
from cardsys.reports.report import Report, Rows
from cardsys.ui import screens

_REAL_DAYS = [MinValueValidator(date(1970, 1, 1)), MaxValueValidator(date(2999, 12, 31))]
_OF_PERIOD = "date", "until", "month"


class SelectionForm(screens.Form):
    """An address may name a `month` in place of its days."""

    date = screens.day_field(gettext_lazy("date"), required=False, validators=_REAL_DAYS)
    until = screens.day_field(gettext_lazy("up to"), required=False, validators=_REAL_DAYS)
    by = forms.ChoiceField(
        label=gettext_lazy("breakdown"), required=False, choices=[("", gettext_lazy("whole period")), *Step.choices]
    )
    only = forms.CharField(required=False, strip=False, widget=forms.HiddenInput)

    def __init__(self, organisation: Organisation, report: Report, query: Mapping[str, Any]) -> None:
        self.query = {name: value for name, value in query.items() if value and name != "format"}
        self._bad_month: Refusal | None = None
        try:
            self.query |= periods.month(self.query.pop("month")).query() if "month" in self.query else {}
        except Refusal as refusal:
            self._bad_month = refusal
        super().__init__(self.query)
        self.organisation, self.report = organisation, report
        for name, is_offered in {"date": report.takes_date, "until": report.is_daily, "by": report.is_summary}.items():
            if not is_offered:
                del self.fields[name]

    def clean(self) -> None:
        if self._bad_month:
            raise forms.ValidationError(str(self._bad_month))

    def days(self) -> list[Any]:
        return [self.cleaned_data.get("date"), self.cleaned_data.get("until")]

    def period(self) -> Period:
        day, until = self.days()
        return Period.chosen(day, until, self.cleaned_data.get("by", ""))

    def rows(self) -> Rows:
        day, until = self.days()
        return self.report.select(self.organisation, day, until, self.cleaned_data["only"], self.period().step)

    def address(self, **changes: str) -> str:
        return f"?{urlencode({name: value for name, value in (self.query | changes).items() if value})}"

    def shortcuts(self, chosen: Period | None) -> str:
        if not self.report.takes_date:
            return ""
        today = self.organisation.today()
        month = Period.month_of(today)
        offered = {_("today"): Period.chosen(today), _("yesterday"): Period.chosen(today - timedelta(days=1))}
        if self.report.is_daily:
            year = Period(today.replace(month=1, day=1), today.replace(month=12, day=31))
            offered |= {_("this month"): month, _("last month"): month.neighbours()[0], _("this year"): year}
        if chosen and chosen.is_bounded:
            earlier, later = chosen.neighbours()
            offered |= {_("‹ Previous"): earlier, _("Next ›"): later}
        targets = [(self._address_of(period), text) for text, period in offered.items()]
        return screens.buttons(targets, self._address_of(chosen) if chosen else "")

    def _address_of(self, period: Period) -> str:
        return self.address(**dict.fromkeys(_OF_PERIOD, "") | period.query())
