from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from cardsys.desk import reversals
from cardsys.desk.models import Entry, Shift
from cardsys.desk.screens import display, shifts
from cardsys.journal.models import position_of
from cardsys.registry.account_names import AccountNames
from cardsys.registry.mentions import mention_of
from cardsys.ui import pages, screens
from cardsys.ui.long_lists import LongListAdmin, UntilFilter
from cardsys.ui.tenant import organisation_of


class CashierFilter(admin.SimpleListFilter):
    """It offers those who have worked a shift. Django's own would read every entry to find them."""

    title = _("cashier")
    parameter_name = "cashier"

    def lookups(self, request: HttpRequest, model_admin: object) -> list[tuple[str, str]]:
        shifts = Shift.objects.filter(organisation=organisation_of(request)).order_by("cashier")
        return list(shifts.values_list("cashier", "cashier").distinct())

    def has_output(self) -> bool:
        return True

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(cashier=self.value()) if self.value() else queryset


@admin.register(Entry)
class EntryAdmin(LongListAdmin):
    list_display = ["number", "time", "what", "amount", "whose", "debited", "credited", "cashier"]
    list_filter = [UntilFilter, "kind", CashierFilter]
    list_select_related = display.RELATED
    search_help_text = _("Whole name, holder number or bank reference")
    fields = [
        *list_display[:5],
        "receipt",
        "undoing",
        *list_display[5:],
        "day",
        "in_shift",
        "reference",
        "note",
        "approved",
        "event",
    ]

    time = pages.time_column("at", _("time"))

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        return lookup == "shift__id__exact" or super().lookup_allowed(lookup, value, request)

    def find(self, request: HttpRequest, rows: QuerySet[Any], term: str) -> QuerySet[Any]:
        holders = mention_of(organisation_of(request), term).holders
        return rows.filter(holder__in=holders) if holders else rows.filter(~Q(reference=""), reference=term)

    def prepare(self, request: HttpRequest, rows: Iterable[Any]) -> None:
        names = AccountNames(organisation_of(request), about=[code for row in rows for code in (row.debit, row.credit)])
        for row in rows:
            row.names = names

    @admin.display(description=_("debit"))
    def debited(self, entry: Any) -> str:
        return str(entry.names[entry.debit])

    @admin.display(description=_("credit"))
    def credited(self, entry: Any) -> str:
        return str(entry.names[entry.credit])

    @admin.display(description=_("entry"))
    def number(self, entry: Entry) -> int:
        return position_of(entry.id)

    @admin.display(description=_("kind"))
    def what(self, entry: Entry) -> str:
        return display.what(entry)

    @admin.display(description=_("amount"))
    def amount(self, entry: Entry) -> str:
        return display.amount(entry)

    @admin.display(description=_("holder"))
    def whose(self, entry: Entry) -> str:
        return display.holder_link(entry.holder) if entry.holder else "-"

    @admin.display(description=_("shift"))
    def in_shift(self, entry: Entry) -> str:
        return display.shift_link(entry.shift) if entry.shift else "-"

    @admin.display(description=_("approval"))
    def approved(self, entry: Entry) -> str:
        return pages.row_link("approvals_approval", entry.approval.id, entry.approval) if entry.approval else "-"

    @admin.display(description=_("receipt"))
    def receipt(self, entry: Entry) -> str:
        return display.receipt_link(entry)

    @admin.display(description=_("reversal"))
    def undoing(self, entry: Entry) -> str:
        if reversals.is_reversible(entry):
            return screens.buttons([(reverse("desk:reverse", args=[entry.id]), _("reverse"))])
        if entry.reverses_id:
            return pages.joined([_("of entry"), display.entry_link(entry.reverses_id)])
        return display.entry_link(entry.reversal.id) if hasattr(entry, "reversal") else "-"


@admin.register(Shift)
class ShiftAdmin(pages.ReadOnlyAdmin):
    list_display = ["cashier", "opened", "closed", "opening", "expected", "counted", "difference", "closed_by"]
    list_filter = ["cashier"]
    search_fields = ["cashier"]

    opened = pages.time_column("opened_at", _("shift opened"))
    closed = pages.time_column("closed_at", _("shift closed"))
    opening = pages.yuan_column("float_fen", _("opening float"))
    expected = pages.yuan_column("expected_fen", _("cash by the books"))
    counted = pages.yuan_column("counted_fen", _("cash counted"))

    @admin.display(description=_("difference"))
    def difference(self, shift: Shift) -> str | None:
        return None if shift.difference_fen is None else pages.amount(shift.difference_fen)

    def change_view(self, request: HttpRequest, object_id: str, *args: object, **kwargs: object) -> HttpResponse:
        return shifts.sheet(request, shift_id=int(object_id) if object_id.isdecimal() else 0)
