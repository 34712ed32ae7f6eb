"""What the pages of the books can be asked, as their addresses have it."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from typing import Any

from django import forms
from django.db.models import Max
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from cardsys.ledger import accounts
from cardsys.ledger.models import StoredBooking
from cardsys.registry.models import Merchant, Terminal
from cardsys.trail.past import AsOf
from cardsys.trail.selection import Hours, Selection
from cardsys.ui import screens
from cardsys.ui.tenant import organisation_of

_HOURS = re.compile(r"(\d\d?)[:：](\d\d) *[-–~] *(\d\d?)[:：](\d\d)")
_LONGEST_CODE = 200


class _Query(screens.Form):
    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request.GET.copy())
        self.organisation = organisation_of(request)

    def drawn(self) -> SafeString:
        return render_to_string("trail/query.html", {"form": self, "text": _("show")})


class SelectionForm(_Query):
    day = screens.day_field(_("booked to"), required=False)
    until = screens.day_field(_("up to"), required=False)
    account = forms.CharField(label=_("account"), required=False, max_length=_LONGEST_CODE, widget=forms.Select)
    merchants = forms.ChoiceField(
        label=_("kind"), required=False, choices=[("", _("all bookings")), ("all", _("merchants' takings"))]
    )
    terminal = forms.ChoiceField(label=_("terminal"), required=False)
    hours = forms.CharField(
        label=_("hours"),
        required=False,
        max_length=_LONGEST_CODE,
        widget=forms.TextInput({"placeholder": "11:00-13:30", "size": 11}),
    )

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request)
        terminals = Terminal.objects.filter(organisation=self.organisation).order_by("name")
        self.offer("terminal", {"": _("all terminals"), **dict(terminals.values_list("number", "name"))})

    def offer_accounts(self, chosen: dict[str, str]) -> None:
        """The merchants, and the account that a link has chosen. Any account can be reached from the balances."""
        merchants = Merchant.objects.filter(organisation=self.organisation).order_by("code")
        offered = {"": _("all accounts"), **chosen, **{accounts.merchant(each.code): each.name for each in merchants}}
        self.fields["account"].widget.choices = list(offered.items())

    def clean_hours(self) -> tuple[Hours, ...]:
        """Several stretches have commas between them."""
        return tuple(self._stretch(text.strip()) for text in re.split("[,，]", self.cleaned_data["hours"]) if text)

    @staticmethod
    def _stretch(text: str) -> Hours:
        if found := _HOURS.fullmatch(text):
            hour, minute, last_hour, last_minute = map(int, found.groups())
            with suppress(ValueError):
                end = time() if (last_hour, last_minute) == (24, 0) else time(last_hour, last_minute)
                return Hours(time(hour, minute), end)
        raise forms.ValidationError(_("Write the hours like 11:00-13:30."))

    def clean(self) -> None:
        day, until = self.cleaned_data.get("day"), self.cleaned_data.get("until")
        if day and until and until < day:
            self.add_error("until", _("The last day is before the first."))

    def selection(self) -> Selection:
        """No index knows a booking's terminal or time, so those are sought in one day unless more are asked for."""
        asked: dict[str, Any] = dict(self.cleaned_data)
        if (asked["terminal"] or asked["hours"]) and not asked["day"]:
            asked["day"] = self.data["day"] = asked["until"] or self._latest_day()  # type: ignore[index]
        return Selection(is_takings=bool(asked.pop("merchants")), **asked)

    def _latest_day(self) -> date:
        latest = StoredBooking.objects.filter(organisation=self.organisation).aggregate(day=Max("day"))["day"]
        return latest or self.organisation.today()


class _LocalTimeField(forms.DateTimeField):
    """Django's own would take the time to be in the server's zone."""

    def to_python(self, value: Any) -> datetime | None:
        try:
            return datetime.fromisoformat(value.strip()) if value else None
        except ValueError:
            raise forms.ValidationError(_("Write the time like 2026-03-02 12:30.")) from None


class _AsOfForm(_Query):
    at = _LocalTimeField(
        label=_("as the books stood at"), required=False, widget=forms.TextInput({"type": "datetime-local", "step": 1})
    )
    day = screens.day_field(_("booked to days up to"), required=False)

    def as_of(self) -> AsOf:
        return AsOf.of(self.organisation, self.cleaned_data["at"], self.cleaned_data["day"])


class AccountForm(_AsOfForm):
    code = forms.CharField(max_length=_LONGEST_CODE, widget=forms.HiddenInput, strip=False)


class BalancesForm(_AsOfForm):
    q = forms.CharField(label=_("Card number, name or holder number"), required=False, max_length=_LONGEST_CODE)
