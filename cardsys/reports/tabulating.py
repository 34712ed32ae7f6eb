"""A report's rows as a table on a page or on paper: codes in words, links and totals."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

from django.utils.safestring import SafeString
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from cardsys.journal.models import Organisation
from cardsys.registry.account_names import AccountNames
from cardsys.reports import formats
from cardsys.reports.report import Field, Rows, Term
from cardsys.ui.tables import Shaded, linked, table_of


def table(
    fields: list[Field],
    rows: Sequence[Sequence[Any]],
    totals: Rows,
    organisation: Organisation,
    *,
    without: Collection[str] = (),
    may_follow: Callable[[str], bool] | None = None,
) -> SafeString:
    """`may_follow` is asked for each link's permission."""
    worded, names = _worded(fields, rows, organisation), [field.name for field in fields]
    columns = [column for column, field in enumerate(fields) if field.is_on_page and field.name not in without]

    def cell(field: Field, row: Sequence[Any], value: object) -> object:
        if not (may_follow and field.link and value is not None):
            return value
        link = field.link(organisation, dict(zip(names, row, strict=True)))
        return linked(value, link.url) if link and may_follow(link.permission) else value

    body = [
        [cell(fields[column], row, shown[column]) for column in columns]
        for row, shown in zip(rows, formats.shown(worded, rows), strict=True)
    ]
    feet = [[capfirst(_("total")), *(row[column] for column in columns[1:])] for row in formats.shown(worded, totals)]
    return table_of([fields[column].label for column in columns], [*body, *(Shaded("total", foot) for foot in feet)])


def plain(fields: list[Field], rows: Rows, organisation: Organisation, without: Collection[str] = ()) -> SafeString:
    """All the rows, with their totals and no links."""
    totals = formats.Totals(fields)
    return table(fields, list(totals.counting(rows)), totals, organisation, without=without)


def _worded(fields: list[Field], rows: Rows, organisation: Organisation) -> list[Field]:
    codes = {row[column] for row in rows for column, field in enumerate(fields) if field.is_account}
    names = AccountNames(organisation, codes) if codes else None

    def words(field: Field) -> Callable[[Any], Any] | None:
        if names and field.is_account:
            return names.__getitem__
        return field.show.in_words if isinstance(field.show, Term) else field.words or field.show

    return [replace(field, show=words(field)) for field in fields]
