"""Choosing the days that the charts show."""

from datetime import date, timedelta
from functools import cached_property

from django.http import HttpRequest
from django.utils.http import urlencode
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from cardsys.reports.period import Period, Step
from cardsys.ui import screens
from cardsys.ui.tenant import organisation_of

_USUAL_DAYS = 14
# Beyond so many, a bar is a month.
_MOST_DAILY_BARS = 62


class PeriodForm(screens.Form):
    date = screens.day_field(gettext_lazy("first day"))
    until = screens.day_field(gettext_lazy("last day"))

    def __init__(self, request: HttpRequest) -> None:
        self._today = organisation_of(request).today()
        super().__init__(request.GET if request.GET.keys() & self.base_fields else self._latest(_USUAL_DAYS).query())
        for field in self.fields.values():
            field.widget.attrs["aria-label"] = field.label

    @cached_property
    def chosen(self) -> Period:
        """The usual days, where those asked for are refused."""
        asked = self.attempt(lambda: Period.chosen(self.cleaned_data["date"], self.cleaned_data["until"]))
        first, last = (asked or self._latest(_USUAL_DAYS)).ends
        return Period(first, last, Step.DAY if (last - first).days < _MOST_DAILY_BARS else Step.MONTH)

    @property
    def button(self) -> str:
        return _("show")

    def offers(self) -> list[tuple[str, str, bool]]:
        """The text and address of each, and whether it is the one shown."""
        first_of_month = self._today.replace(day=1)
        periods = {
            _("today"): self._latest(1),
            **{_("%(count)s days") % {"count": days}: self._latest(days) for days in (7, _USUAL_DAYS, 30)},
            _("this month"): Period(first_of_month, self._today),
            _("last month"): Period.month_of(first_of_month - timedelta(days=1)),
        }
        return [(text, f"?{urlencode(each.query())}", each.ends == self.chosen.ends) for text, each in periods.items()]

    def _latest(self, days: int) -> Period:
        return Period(self._today - timedelta(days=days - 1), self._today)


def label_of(first_day: date, step: str) -> str:
    return f"{first_day:%Y-%m}" if step == Step.MONTH else f"{first_day.month}/{first_day.day}"
