"""What the admin's pages are built from. They read and search; only services change anything."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from unfold.admin import ModelAdmin

from cardsys.journal.models import local_time, position_of
from cardsys.money import yuan
from cardsys.ui import fragments, link_permissions
from cardsys.ui.paging import BoundedPaginator
from cardsys.ui.tables import Figure, table_of
from cardsys.ui.tenant import organisation_of

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


class ReadOnlyAdmin(ModelAdmin):
    list_per_page = 50
    list_select_related = ["organisation"]
    ordering = ["-pk"]
    actions = None
    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False
    list_max_show_all = 0

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        changelist: Any = super().get_changelist_instance(request)
        # The header tells the number of results unless these are equal, and would take a bounded count for exact.
        if not (changelist.paginator.is_whole and (changelist.query or changelist.get_filters_params())):
            changelist.full_result_count = changelist.result_count
        return changelist

    def get_paginator(self, request: HttpRequest, queryset: QuerySet[Any], per_page: int, *args: Any) -> Any:
        return BoundedPaginator(request, queryset, per_page)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).filter(organisation=organisation_of(request))

    def get_fields(self, request: HttpRequest, obj: Model | None = None) -> list[Any]:
        return list(self.fields or self.list_display)

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        return lookup == "organisation__id__exact" or super().lookup_allowed(lookup, value, request)

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        title = capfirst(self.opts.verbose_name_plural)
        return super().changelist_view(request, {"title": title, **(extra_context or {})})

    @admin.display(description=_("event"))
    def event(self, row: Any) -> SafeString:
        return event_link(row.id)


class ScreenAdmin(ReadOnlyAdmin):
    """Its rows have a screen of their own, in place of Django's form."""

    def screen(self, request: HttpRequest, row: Any) -> HttpResponse:
        raise NotImplementedError

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        if request.method == "POST" or not self.has_view_permission(request):
            raise PermissionDenied
        if (row := self.get_object(request, object_id)) is None:
            raise Http404
        return self.screen(request, row)


class OwnRowsFilter(admin.RelatedFieldListFilter):
    """Django's own offers every organisation's rows."""

    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> list[Any]:
        ordering = self.field_admin_ordering(field, request, model_admin)
        own = {"organisation": organisation_of(request)}
        return list(field.get_choices(include_blank=False, ordering=ordering, limit_choices_to=own))


def yuan_column(field: str, label: "StrOrPromise") -> Callable[..., Any]:
    @admin.display(description=label, ordering=field)
    def column(self: ReadOnlyAdmin, row: Model) -> SafeString | None:
        fen = getattr(row, field)
        return None if fen is None else amount(fen)

    return column


def time_column(field: str, label: "StrOrPromise") -> Callable[..., Any]:
    @admin.display(description=label, ordering=field)
    def column(self: ReadOnlyAdmin, row: Any) -> str | None:
        return local_time(getattr(row, field), row.organisation)

    return column


def amount(fen: int) -> SafeString:
    return figure(f"{yuan(fen):,}")


def figure(text: str) -> SafeString:
    return Figure(fragments.fill("screens/figure.html", text=text))


def link(url: str, text: object) -> SafeString:
    """For someone who may not follow it, it is plain text."""
    if not link_permissions.may_open(url):
        return format_html("{}", text)
    markup = fragments.fill("screens/link.html", url=url, text=text)
    return Figure(markup) if isinstance(text, Figure) else markup


def row_link(page: str, row_id: object, text: object) -> SafeString:
    return link(reverse(f"admin:{page}_change", args=[row_id]), text)


def may_view(request: HttpRequest, page: str) -> bool:
    app, _underscore, model = page.rpartition("_")
    return request.user.has_perm(f"{app}.view_{model}")


def link_for(request: HttpRequest, page: str, row_id: object, text: object) -> object:
    """A link to a row for those who may follow it, and its text for the others."""
    return row_link(page, row_id, text) if row_id and may_view(request, page) else text


def event_link(event_id: int) -> SafeString:
    return row_link("journal_storedevent", event_id, position_of(event_id))


def list_link(page: str, text: object, **filters: object) -> SafeString:
    return link(reverse(f"admin:{page}_changelist", query=filters), text)


def badge(text: object, colour: str | None) -> SafeString:
    return _badge(format_html("{}", text), colour)


@lru_cache(maxsize=256)
def _badge(markup: SafeString, colour: str | None) -> SafeString:
    """A list has the same few in every row."""
    return render_to_string("unfold/helpers/label.html", {"text": markup, "variant": colour})


def notice(text: object, level: str) -> SafeString:
    """`level` is info, success, warning or error."""
    return render_to_string(f"unfold/helpers/messages/{level}.html", {"message": text})


def joined(parts: Iterable[object]) -> SafeString:
    return format_html_join(" · ", "{}", ([part] for part in parts))


def table(headers: Sequence["StrOrPromise"], rows: Iterable[Sequence[object]]) -> SafeString:
    return table_of(headers, rows, blank="-")


def code(text: str) -> SafeString:
    return fragments.render("screens/text.html", look="preformatted", text=text)
