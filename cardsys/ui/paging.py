"""Paging that costs the same however many rows there are."""

from collections.abc import Sequence
from typing import Any

from django.contrib.admin.views.main import PAGE_VAR
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.functional import cached_property
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

PAGES_AHEAD = 5
# No list is read this far, and the database refuses an offset that is too large.
_LAST_PAGE = 100_000


class BoundedPaginator(Paginator):  # type: ignore[type-arg]
    """It counts only a few pages beyond the one that is asked for."""

    template_name = "screens/pages.html"

    def __init__(self, request: HttpRequest, rows: "QuerySet[Any] | Sequence[Any]", per_page: int) -> None:
        super().__init__(rows, per_page)
        self._rows, self._query = rows, request.GET
        asked = request.GET.get(PAGE_VAR, "")[:10]
        self._asked = min(max(int(asked), 1), _LAST_PAGE) if asked.isdecimal() else 1
        self._most = len(rows) if isinstance(rows, Sequence) else (self._asked + PAGES_AHEAD - 1) * per_page

    @cached_property
    def count(self) -> int:
        if isinstance(self._rows, Sequence):
            return len(self._rows)
        # Counting in the list's own order keeps the database on the index that serves the list.
        return self._rows.values("pk")[: self._most + 1].count()

    @property
    def is_whole(self) -> bool:
        return self.count <= self._most

    @property
    def number(self) -> int:
        return min(self._asked, self.num_pages)

    @property
    def summary(self) -> str:
        words = _("%(count)s in all") if self.is_whole else _("more than %(count)s")
        return words % {"count": f"{min(self.count, self._most):,}"}

    @property
    def steps(self) -> list[tuple[object, str | None]]:
        """The text of each step in the row of pages, and its address unless it leads nowhere."""
        if self.num_pages == 1:
            return []
        number = self.number
        numbers = self.get_elided_page_range(number, on_each_side=PAGES_AHEAD, on_ends=1)
        targets = [(_("previous page"), number - 1), *((each, each) for each in numbers), (_("next page"), number + 1)]
        return [(text, self._address(to) if to in self.page_range and to != number else None) for text, to in targets]

    def drawn(self) -> SafeString:
        """For a screen. A list of the admin draws the template itself."""
        return render_to_string(self.template_name, {"cl": {"paginator": self}})

    def _address(self, number: object) -> str:
        query = self._query.copy()
        query[PAGE_VAR] = str(number)
        return f"?{query.urlencode()}"
