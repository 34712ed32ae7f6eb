from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, cast
from uuid import UUID

from django.contrib import admin
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path
from django.utils.translation import gettext_lazy as _

from cardsys.clearing import _alerts, _time_slots
from cardsys.clearing.cases import _groups, _selections
from cardsys.clearing.cases.advice import awaits_records
from cardsys.clearing.models import Case, StoredRecord, StoredRecords, Upload
from cardsys.clearing.screens import _bulk, cases, display, records, uploads
from cardsys.clearing.screens._filters import AlertFilter, ProposalFilter
from cardsys.clearing.terms import _BILL_CASES, CaseKind, CaseState, UploadState
from cardsys.journal.models import Organisation, position_of
from cardsys.journal.searching import end_of
from cardsys.limits import holdings
from cardsys.limits.models import Holding
from cardsys.registry.mentions import mention_of, name_of_holder, terminal_name
from cardsys.ui import pages
from cardsys.ui.long_lists import LongListAdmin, UntilFilter
from cardsys.ui.tenant import organisation_of


class ReceivedFilter(UntilFilter):
    def until(self, organisation: Organisation) -> Q:
        return Q(received_at__lte=end_of(self.day(), organisation))


class WaitingFilter(admin.SimpleListFilter):
    title = _("state")
    parameter_name = "waiting"

    def lookups(self, request: HttpRequest, model_admin: object) -> list[tuple[str, Any]]:
        return [("1", _("not yet taken in")), ("failed", _("set aside"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() == "failed":
            return queryset.filter(event_id=None, failed_at__isnull=False)
        return queryset.filter(event_id=None) if self.value() else queryset


@admin.register(Upload)
class UploadAdmin(LongListAdmin, pages.ScreenAdmin):
    list_display = ["received", "place", "record_count", "progress", "sender", "file_name"]
    list_filter = [ReceivedFilter, WaitingFilter]
    ordering = ["-received_at"]
    search_help_text = _("Terminal number, file name or id")

    received = pages.time_column("received_at", _("received at"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        own = Upload.objects.with_state().filter(organisation=organisation_of(request))
        return own.annotate(terminal_name=terminal_name())

    def get_urls(self) -> list[URLPattern]:
        download = path("<uuid:upload_id>/download/", uploads.download, name="clearing_upload_download")
        return [download, *super().get_urls()]

    def find(self, request: HttpRequest, rows: QuerySet[Any], term: str) -> QuerySet[Any]:
        with suppress(ValueError):
            return rows.filter(id=UUID(term))
        if terminal := mention_of(organisation_of(request), term).terminal:
            return rows.filter(terminal=terminal)
        # Few uploads come as files, and those have an index of their own.
        return rows.filter(~Q(file_name=""), file_name__icontains=term)

    def screen(self, request: HttpRequest, row: Upload) -> HttpResponse:
        return uploads.upload_page(request, row)

    @admin.display(description=_("terminal"))
    def place(self, upload: Any) -> str:
        return str(upload.terminal_name)

    @admin.display(description=_("state"))
    def progress(self, upload: Upload) -> str:
        return display.badge(UploadState(upload.state))

    @admin.display(description=_("sent by"))
    def sender(self, upload: Upload) -> str:
        return uploads.sender(upload)


class _OfCardsAdmin(LongListAdmin, pages.ScreenAdmin):
    """For rows that name a card and a terminal."""

    search_help_text = _("Whole name, or number of a holder, card or terminal")
    moment_field: str

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        held = holdings.latest_first(OuterRef("organisation"), OuterRef("card"), OuterRef(self.moment_field))
        rows = super().get_queryset(request).alias(held_by=Subquery(held.values("holder")[:1]))
        return rows.annotate(holder_name=name_of_holder(id=OuterRef("held_by")), terminal_name=terminal_name())

    def find(self, request: HttpRequest, rows: QuerySet[Any], term: str) -> QuerySet[Any]:
        mention = mention_of(organisation_of(request), term)
        if mention.holders:
            cards = Holding.objects.filter(holder__in=mention.holders).values_list("card__number", flat=True)
            return rows.filter(card__in=list(cards), held_by__in=mention.holders)
        return self.at_terminal(rows, mention.terminal) if mention.terminal else rows.filter(card__in=mention.cards)

    def at_terminal(self, rows: QuerySet[Any], number: str) -> QuerySet[Any]:
        return rows.filter(terminal=number)

    @admin.display(description=_("holder"))
    def whose(self, row: Any) -> str | None:
        return str(row.holder_name or "") or None

    @admin.display(description=_("terminal"))
    def place(self, row: Any) -> str | None:
        return str(row.terminal_name or "") or None


@admin.register(StoredRecord)
class RecordAdmin(_OfCardsAdmin):
    list_display = ["time", "place", "seq", "whose", "card", "what", "amount", "outcome"]
    list_filter = [UntilFilter, "status", "reason", AlertFilter]

    moment_field = "moment"

    time = pages.time_column("moment", _("time"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return cast(StoredRecords, super().get_queryset(request)).with_unit()

    def get_ordering(self, request: HttpRequest) -> list[Any]:
        return [*_time_slots.LATEST_FIRST, "-pk"] if "terminal" in request.GET else ["-pk"]

    def at_terminal(self, rows: QuerySet[Any], number: str) -> QuerySet[Any]:
        """In the order of the terminal's index."""
        return rows.filter(terminal=number).order_by(*_time_slots.LATEST_FIRST, "-pk")

    def screen(self, request: HttpRequest, row: StoredRecord) -> HttpResponse:
        return records.record_page(request, row)

    @admin.display(description=_("type"))
    def what(self, record: StoredRecord) -> str | None:
        return display.type_in_words(record.type)

    @admin.display(description=_("amount"))
    def amount(self, record: StoredRecord) -> str | None:
        return display.figure(record.amount_fen, is_counted=record.is_counted)

    @admin.display(description=_("status"))
    def outcome(self, record: StoredRecord) -> str:
        return display.outcome(record)


class AttentionFilter(admin.SimpleListFilter):
    """A list that is asked for with no choice at all shows what needs a person."""

    title = _("cases")
    parameter_name = "show"

    def __init__(self, request: HttpRequest, *arguments: Any) -> None:
        super().__init__(request, *arguments)
        self._default = "all" if any(request.GET[name] for name in request.GET if name != "p") else "person"

    def lookups(self, request: HttpRequest, model_admin: object) -> list[tuple[str, Any]]:
        return [("person", _("need a person")), ("records", _("wait for records")), ("all", _("all cases"))]

    def value(self) -> str:
        return super().value() or self._default

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        chosen = {"person": Q(~awaits_records(), state=CaseState.OPEN), "records": awaits_records()}
        return queryset.filter(chosen.get(self.value(), Q()))

    def choices(self, changelist: Any) -> Iterator[Any]:
        _django_s_own_all, *choices = super().choices(changelist)
        return iter(choices)

    def tabs(self) -> list[dict[str, object]]:
        return [
            {"href": f"?show={code}", "text": text, "variant": "primary" if code == self.value() else "default"}
            for code, text in self.lookup_choices
        ]


@admin.register(Case)
class CaseAdmin(_OfCardsAdmin):
    moment_field = "opened_at"
    list_display = ["number", "kind", "standing", "whose", "amount", "place", "opened"]
    list_display_links = ["number", "kind"]
    list_filter = [AttentionFilter, UntilFilter, "state", "kind", ProposalFilter]
    list_before_template = "clearing/case_tabs.html"
    actions: Any = ["decide_together"]
    # The list is not counted to its end, so "select all" could not say how many it selects. A group does.
    list_disable_select_all = True

    opened = pages.time_column("opened_at", _("opened at"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        record = StoredRecord.objects.with_unit().filter(id=OuterRef("record_id"))
        of_record = {f"record_{name}": Subquery(record.values(name)) for name in ("amount_fen", "is_counted")}
        return super().get_queryset(request).annotate(**of_record)

    def get_urls(self) -> list[URLPattern]:
        return [
            path("decide/", _bulk.decide_together, name="clearing_case_decide_together"),
            path("<int:case_id>/decide/", cases.decide, name="clearing_case_decide"),
            *super().get_urls(),
        ]

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        """The groups are above every list of open cases that is not narrowed down."""
        is_narrowed = any(request.GET[name] for name in request.GET if name not in ("show", "state__exact"))
        is_start = not is_narrowed and request.GET.get("state__exact") != CaseState.CLOSED
        groups = partial(_bulk.groups_table, request) if is_start else ""
        return super().changelist_view(request, {"groups": groups, **(extra_context or {})})

    def has_decide_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(cases.DECIDE)

    @admin.action(description=_("Decide together"), permissions=["decide"])
    def decide_together(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        """Take all that was ticked. `queryset` lacks any case that has closed since, which the page must name."""
        ticked = [int(each[:18]) for each in request.POST.getlist(ACTION_CHECKBOX_NAME) if each.isdecimal()]
        return _bulk.selection_page(request, _selections.with_ids(organisation_of(request), ticked))

    def screen(self, request: HttpRequest, row: Case) -> HttpResponse:
        return cases.case_page(request, row)

    @admin.display(description=_("case"))
    def number(self, case: Case) -> int:
        return position_of(case.id)

    @admin.display(description=_("state"))
    def standing(self, case: Case) -> str:
        return display.badge(CaseState(case.state))

    @admin.display(description=_("amount"))
    def amount(self, case: Any) -> str | None:
        """What is in question. A gap's own record is in order, and only the chain shows what is missing before it."""
        if case.kind in {CaseKind.BALANCE_BREAK, *_BILL_CASES} and case.expected is not None:
            return display.figure(abs(case.expected - case.found), is_counted=case.is_counted)
        if case.kind in _alerts.FAULTS:
            return _("records: %(count)s") % {"count": f"{_alerts.extent_of(case)[1]:,}"}
        if case.kind == CaseKind.NO_MERCHANT and not case.record_id:
            return display.figure(case.expected, is_counted=False)  # of an online purchase
        is_of_others = case.kind in _groups.OF_OTHER_RECORDS
        return None if is_of_others else display.figure(case.record_amount_fen, is_counted=case.record_is_counted)
