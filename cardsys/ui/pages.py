"""Read-only lists for Django's admin, and the small pieces of any page: links, amounts, badges and notices.

An argument called `page` names a model's admin pages as app_model, such as "registry_card".
"""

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
    """A model's list and detail pages, limited to the current organisation. Nothing can be added, edited or deleted."""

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
        """A column that links to the event that made the row, for models whose id is that event's."""
        return event_link(row.id)


class ScreenAdmin(ReadOnlyAdmin):
    """A read-only list whose rows open a page drawn by `screen`, in place of Django's detail form."""

    def screen(self, request: HttpRequest, row: Any) -> HttpResponse:
        """Draw one row's page. The user's permission and the row's organisation are already checked."""
        raise NotImplementedError

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        if request.method == "POST" or not self.has_view_permission(request):
            raise PermissionDenied
        if (row := self.get_object(request, object_id)) is None:
            raise Http404
        return self.screen(request, row)


class OwnRowsFilter(admin.RelatedFieldListFilter):
    """A list filter on a foreign key that offers only the current organisation's rows. Django's offers everyone's."""

    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> list[Any]:
        ordering = self.field_admin_ordering(field, request, model_admin)
        own = {"organisation": organisation_of(request)}
        return list(field.get_choices(include_blank=False, ordering=ordering, limit_choices_to=own))


def yuan_column(field: str, label: "StrOrPromise") -> Callable[..., Any]:
    """Make a sortable column for an admin list, which shows a field of fen in yuan."""

    @admin.display(description=label, ordering=field)
    def column(self: ReadOnlyAdmin, row: Model) -> SafeString | None:
        fen = getattr(row, field)
        return None if fen is None else amount(fen)

    return column


def time_column(field: str, label: "StrOrPromise") -> Callable[..., Any]:
    """Make a sortable column for an admin list, which shows a field's time in the organisation's time zone."""

    @admin.display(description=label, ordering=field)
    def column(self: ReadOnlyAdmin, row: Any) -> str | None:
        return local_time(getattr(row, field), row.organisation)

    return column


def amount(fen: int) -> SafeString:
    """Draw an amount of fen in yuan, as in 1,234.50. A table aligns it to the right."""
    return figure(f"{yuan(fen):,}")


def figure(text: str) -> SafeString:
    """Draw a number that is already formatted, in digits of equal width. A table aligns it to the right."""
    return Figure(fragments.fill("screens/figure.html", text=text))


def link(url: str, text: object) -> SafeString:
    """Draw a link, or only its text if the current user may not open the address."""
    if not link_permissions.may_open(url):
        return format_html("{}", text)
    markup = fragments.fill("screens/link.html", url=url, text=text)
    return Figure(markup) if isinstance(text, Figure) else markup


def row_link(page: str, row_id: object, text: object) -> SafeString:
    """Draw a link to one row's page in the admin."""
    return link(reverse(f"admin:{page}_change", args=[row_id]), text)


def may_view(request: HttpRequest, page: str) -> bool:
    """Whether the user has the permission to view that model."""
    app, _underscore, model = page.rpartition("_")
    return request.user.has_perm(f"{app}.view_{model}")


def link_for(request: HttpRequest, page: str, row_id: object, text: object) -> object:
    """Draw a link to a row. Return only the text if there is no row id, or the user may not view the model."""
    return row_link(page, row_id, text) if row_id and may_view(request, page) else text


def event_link(event_id: int) -> SafeString:
    """Draw an event's position in its organisation's log, as a link to the event."""
    return row_link("journal_storedevent", event_id, position_of(event_id))


def list_link(page: str, text: object, **filters: object) -> SafeString:
    """Draw a link to a model's list in the admin, with `filters` as the query string."""
    return link(reverse(f"admin:{page}_changelist", query=filters), text)


def badge(text: object, colour: str | None) -> SafeString:
    """Draw a short label on a colour: info, primary, success, warning or danger, or None for grey."""
    return _badge(format_html("{}", text), colour)


@lru_cache(maxsize=256)
def _badge(markup: SafeString, colour: str | None) -> SafeString:
    """Cached, since a list repeats the same few badges in every row."""
    return render_to_string("unfold/helpers/label.html", {"text": markup, "variant": colour})


def notice(text: object, level: str) -> SafeString:
    """Draw a message in a coloured box. `level` is info, success, warning or error."""
    return render_to_string(f"unfold/helpers/messages/{level}.html", {"message": text})


def joined(parts: Iterable[object]) -> SafeString:
    """Put the parts on one line, with a dot between them. Text is escaped, and markup is kept."""
    return format_html_join(" · ", "{}", ([part] for part in parts))


def table(headers: Sequence["StrOrPromise"], rows: Iterable[Sequence[object]]) -> SafeString:
    """Draw a table with `tables.table_of`, showing a dash for None."""
    return table_of(headers, rows, blank="-")


def code(text: str) -> SafeString:
    """Draw text in a fixed-width font, keeping its spaces and line breaks."""
    return fragments.render("screens/text.html", look="preformatted", text=text)
