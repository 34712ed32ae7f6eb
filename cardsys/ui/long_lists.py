"""Admin lists for tables that keep growing, such as events. A page costs the same however long the table is."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.views.main import ORDER_VAR, PAGE_VAR
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _
from unfold.views import ChangeList

from cardsys.journal.models import Organisation
from cardsys.journal.searching import end_of, ids_of, last_id_at
from cardsys.ui.pages import ReadOnlyAdmin
from cardsys.ui.tenant import organisation_of


class _InItsOwnOrder(ChangeList):  # type: ignore[misc]
    def get_ordering(self, request: HttpRequest, queryset: QuerySet[Any]) -> list[Any]:
        self.params.pop(ORDER_VAR, None)
        return list(super().get_ordering(request, queryset))


class LongListAdmin(ReadOnlyAdmin):
    """A read-only list of rows whose ids are event ids. The latest come first, and users cannot sort it.

    A subclass implements `find`. Each of its filters and searches must be served by an index.
    """

    sortable_by = ()
    search_fields = ["pk"]  # Django shows the box only for a list that has some. `find` does the work.

    def find(self, request: HttpRequest, rows: QuerySet[Any], term: str) -> QuerySet[Any]:
        """Return the rows that match what was typed into the search box. `term` is never empty."""
        raise NotImplementedError

    def prepare(self, request: HttpRequest, rows: Iterable[Any]) -> None:
        """Override this to load what the columns need for a whole page at once, in place of a query for each row."""

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        changelist = super().get_changelist_instance(request)
        self.prepare(request, changelist.result_list)
        return changelist

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> Any:
        if row := super().get_object(request, object_id, from_field):
            self.prepare(request, [row])
        return row

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> Any:
        return _InItsOwnOrder

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).filter(id__range=ids_of(organisation_of(request)))

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Any], search_term: str
    ) -> tuple[QuerySet[Any], bool]:
        term = search_term.strip()
        return self.find(request, queryset, term) if term else queryset, False


class UntilFilter(admin.SimpleListFilter):
    """A filter that hides the rows made after a chosen day, to reach rows that are too old to page to."""

    title = _("entered up to")
    parameter_name = "until"
    template = "screens/until_filter.html"

    def lookups(self, request: HttpRequest, model_admin: object) -> list[tuple[str, str]]:
        return []

    def has_output(self) -> bool:
        return True

    def choices(self, changelist: Any) -> Iterator[Any]:
        kept = {name: value for name, value in changelist.params.items() if name not in (self.parameter_name, PAGE_VAR)}
        yield {"kept": kept, "text": _("show")}

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(self.until(organisation_of(request))) if self.value() else queryset

    def until(self, organisation: Organisation) -> Q:
        """The condition for the rows to keep. Override it where a row's id does not tell when it was made."""
        return Q(id__lte=last_id_at(organisation, end_of(self.day(), organisation)))

    def day(self) -> date:
        """The chosen day. Text that is no date is reported to the admin as a faulty filter."""
        try:
            return date.fromisoformat(self.value() or "")
        except ValueError as error:
            raise IncorrectLookupParameters(error) from None
