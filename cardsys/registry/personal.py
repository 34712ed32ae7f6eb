"""What each app holds about a holder, so that all of it can be exported, and the personal details erased.

A field of `Person` is exported and erased with no further code. For a table of its own, an app says how in its
`privacy.py`, which `cardsys.site.wiring` lists:

    @personal.exports("sign_ins", _("sign-ins"), at=_("time"), address=_("address"))
    def sign_ins(holder: Holder) -> personal.Rows:
        return SignIn.objects.filter(holder=holder).values_list("at", "address")

    @personal.erases
    def forget_sign_ins(holder: Holder) -> None:
        SignIn.objects.filter(holder=holder).delete()
"""

import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from django.db.models import Field, QuerySet, Value
from django.db.models.functions import Replace

from cardsys.registry.models import Holder, Person

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

_T = TypeVar("_T")
Rows = Iterable[Sequence[Any]]
Exporter = Callable[[Holder], Rows]
Eraser = Callable[[Holder], None]

BLOT = "***"


class Part(NamedTuple):
    """One sheet of the workbook, and one list of the JSON. `columns` are labels by the JSON's names."""

    name: str
    title: "StrOrPromise"
    columns: Mapping[str, "StrOrPromise"]
    rows: Exporter


class Term(NamedTuple):
    """Like a choice, for a code that is none."""

    value: str
    label: str


# The paths of the `privacy` modules, in the order of an export. They are imported when first needed.
MODULES: list[str] = []

_parts: list[Part] = []
_erasers: list[Eraser] = []


def exports(name: str, title: "StrOrPromise", /, **columns: "StrOrPromise") -> Callable[[Exporter], Exporter]:
    """People see a choice's label, and a column that ends in `_fen` as yuan, unless the row `is_counted`."""

    def register(rows: Exporter) -> Exporter:
        _parts.append(Part(name, title, columns, rows))
        return rows

    return register


def erases(eraser: Eraser) -> Eraser:
    """It runs in the erasure's transaction, while the holder still has the name. It must change no projection."""
    _erasers.append(eraser)
    return eraser


def parts() -> list[Part]:
    return _in_wired_order(_parts, lambda part: part.rows)


def erasers() -> list[Eraser]:
    return _in_wired_order(_erasers, lambda eraser: eraser)


def _in_wired_order(registered: list[_T], function_of: Callable[[_T], object]) -> list[_T]:
    places = {import_module(path).__name__: place for place, path in enumerate(MODULES)}
    return sorted(registered, key=lambda each: places.get(function_of(each).__module__, len(places)))


def person_fields() -> list["Field[Any, Any]"]:
    """The personal details: every field of `Person` but its key."""
    return [field for field in Person._meta.fields if not field.primary_key]


def blot_out(holder: Holder, rows: QuerySet[Any], *fields: str) -> None:
    """Take the holder's name, and each other personal detail that is free text, out of these fields of some rows."""
    details = (field.value_from_object(holder.person) for field in person_fields() if not field.choices)
    texts = {detail for detail in details if detail and isinstance(detail, str)}
    # A Mac's file names have accents decomposed.
    spellings = texts | {unicodedata.normalize(form, text) for text in texts for form in ("NFC", "NFD")}
    for text in sorted(spellings, key=len, reverse=True):  # An address may have the name in it.
        for field in fields:
            rows.filter(**{f"{field}__contains": text}).update(**{field: Replace(field, Value(text), Value(BLOT))})
