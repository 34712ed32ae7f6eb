"""Keeping the office's own layouts of voucher and bank files."""

import msgspec
from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.journal.log import writing
from cardsys.journal.models import Organisation
from cardsys.treasury.events import _FileLaidOut
from cardsys.treasury.models import FileLayout
from cardsys.treasury.rules import _layout
from cardsys.treasury.rules._layout import Layout
from cardsys.treasury.terms import FileKind

# The name of the format, beside xlsx and CSV.
OWN = "own"


def stored(organisation: Organisation, kind: str, before: int | None = None) -> Layout | None:
    """What the office has set for exactly this kind, or had set `before` that event."""
    versions = FileLayout.objects.filter(organisation=organisation, kind=kind).order_by("id")
    latest = (versions.filter(id__lt=before) if before else versions).last()
    return msgspec.json.decode(latest.json, type=Layout | None) if latest else None


def inherited(organisation: Organisation, kind: str, before: int | None = None) -> Layout | None:
    """Holders' refunds go out as merchants' transfers do, unless they have a layout of their own."""
    return stored(organisation, FileKind.TRANSFERS, before) if kind == FileKind.REFUNDS else None


def in_force(organisation: Organisation, kind: str, before: int | None = None) -> Layout | None:
    return stored(organisation, kind, before) or inherited(organisation, kind, before)


def required(organisation: Organisation, kind: str) -> Layout:
    if not kind:
        raise Refusal(_("Only vouchers and lists for the bank have a layout of the office's own."))
    if (layout := in_force(organisation, kind)) is None:
        raise Refusal(_("The office has no layout for this file. Upload its template in “File layouts” first."))
    return layout


def lay_out(organisation: Organisation, kind: str, layout: Layout | None, actor: str) -> None:
    """Set it at once, or withdraw it. Pages and commands call `_layout_changes.change`, which knows who must agree."""
    if layout:
        _layout.check(kind, layout)
    with writing(organisation, actor) as log:
        if layout != stored(organisation, kind):
            log.append(_FileLaidOut(kind, layout))


def formats(organisation: Organisation, kind: str) -> dict[str, str]:
    """The formats in which such a file can be downloaded, each with its button's text."""
    own = {OWN: _("download in the office's layout")} if kind and in_force(organisation, kind) else {}
    return own | {"xlsx": _("download as xlsx"), "csv": _("download as CSV")}


def downloads(organisation: Organisation, kind: str, address: str) -> list[tuple[str, str]]:
    """Buttons for the report at an address that has a query."""
    return [(f"{address}&format={name}", text) for name, text in formats(organisation, kind).items()]
