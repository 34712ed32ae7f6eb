"""Splitting a list into pages without counting all its rows, so that a long list is as quick as a short one."""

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
    """A paginator that counts a query set's rows only up to `PAGES_AHEAD` pages from the one in the request."""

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
        """Whether `count` is the true number of rows. If not, there are more than were counted."""
        return self.count <= self._most

    @property
    def number(self) -> int:
        """The page to show: the one that was asked for, or the last if there are fewer."""
        return min(self._asked, self.num_pages)

    @property
    def summary(self) -> str:
        """The number of rows in words, such as "120 in all" or "more than 250"."""
        words = _("%(count)s in all") if self.is_whole else _("more than %(count)s")
        return words % {"count": f"{min(self.count, self._most):,}"}

    @property
    def steps(self) -> list[tuple[object, str | None]]:
        """The text and address of each link to a page. The current page, and one that does not exist, have None."""
        if self.num_pages == 1:
            return []
        number = self.number
        numbers = self.get_elided_page_range(number, on_each_side=PAGES_AHEAD, on_ends=1)
        targets = [(_("previous page"), number - 1), *((each, each) for each in numbers), (_("next page"), number + 1)]
        return [(text, self._address(to) if to in self.page_range and to != number else None) for text, to in targets]

    def drawn(self) -> SafeString:
        """Draw the links to the pages, for a screen. An admin list includes the template by itself."""
        return render_to_string(self.template_name, {"cl": {"paginator": self}})

    def _address(self, number: object) -> str:
        query = self._query.copy()
        query[PAGE_VAR] = str(number)
        return f"?{query.urlencode()}"
