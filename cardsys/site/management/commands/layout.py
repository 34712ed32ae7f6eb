import sys
from argparse import ArgumentParser, BooleanOptionalAction
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _
from msgspec.structs import replace

from cardsys.approvals.terms import ApprovalState
from cardsys.errors import Refusal
from cardsys.sheets import writer
from cardsys.sheets.grids import column_letters
from cardsys.site import command
from cardsys.treasury import _layout_changes, _layouts
from cardsys.treasury.payouts import outcome_of
from cardsys.treasury.rules import _layout
from cardsys.treasury.rules._layout import Column, Layout
from cardsys.treasury.terms import FileKind

_OPTIONS = {
    "file_type": _layout.FileType,
    "encoding": _layout.Encoding,
    "delimiter": _layout.Delimiter,
    "date_style": _layout.DateStyle,
}


class Command(command.OrganisationCommand):
    help = _("Show or set the office's own layout of vouchers or of a list for the bank.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=FileKind.values)
        start = parser.add_mutually_exclusive_group()
        start.add_argument("--template", metavar="FILE", type=Path, help=_("start from this template"))
        start.add_argument("--withdraw", action="store_true", help=_("withdraw the layout"))
        repeated: dict[str, Any] = {"action": "append", "default": []}
        parser.add_argument("--column", metavar="HEADER=CONTENT", help=_("what a column holds"), **repeated)
        parser.add_argument("--constant", metavar="HEADER=TEXT", help=_("a column's text in every row"), **repeated)
        for name, choices in _OPTIONS.items():
            parser.add_argument(f"--{name.replace('_', '-')}", choices=choices.values)
        parser.add_argument("--header", dest="has_header", action=BooleanOptionalAction, help=_("write the header"))
        parser.add_argument("--reason", default="", type=command.legible, help=_("for the approver of a bank's layout"))

    def handle(self, *, kind: str, template: Path | None, withdraw: bool, reason: str = "", **options: Any) -> None:
        if withdraw:
            approval = _layout_changes.change(self.organisation, kind, None, reason, self.actor)
            self.stdout.write(
                outcome_of(approval) if approval and approval.state == ApprovalState.WAITING else _("Saved.")
            )
            return
        if template:
            layout = _layout.from_template(kind, command.legible(template.name), template.read_bytes())
        else:
            layout = self._latest(kind)
        changed = replace(
            layout, **{name: options[name] for name in (*_OPTIONS, "has_header") if options[name] is not None}
        )
        for option, field in ("column", "source"), ("constant", "text"):
            for choice in options[option]:
                changed = _with_column(changed, choice, field)
        if template or changed != layout:
            _layout_changes.change(self.organisation, kind, changed, reason, self.actor)
        rows = [(column_letters(at), each.header, each.source, each.text) for at, each in enumerate(changed.columns)]
        writer.write_table(sys.stdout, ["", _("header"), _("content"), _("constant")], rows)
        if changed.above.strip():
            self.note(_("Every file starts with these rows, unchanged:") + f"\n{changed.above}")
        if changed != _layouts.in_force(self.organisation, kind):
            self.note(_("This layout is not in force yet."))
        for approval, _proposal in _layout_changes.waiting(self.organisation, kind):
            self.note(outcome_of(approval))

    def _latest(self, kind: str) -> Layout:
        """The caller's own proposal counts as if it were approved, so that several commands add up to one change."""
        for each in [kind, FileKind.TRANSFERS] if kind == FileKind.REFUNDS else [kind]:
            drafted = _layout_changes.drafted(self.organisation, each, self.actor)
            if layout := drafted or _layouts.stored(self.organisation, each):
                return layout
        return _layouts.required(self.organisation, kind)


def _with_column(layout: Layout, choice: str, field: str) -> Layout:
    header, equals, value = choice.partition("=")
    headers = [column.header for column in layout.columns]
    if not equals or header not in headers:
        message = _("Write it as HEADER=VALUE, with one of these headers: %(headers)s.")
        raise Refusal(f"{choice}: " + message % {"headers": ", ".join(headers)})
    chosen = Column(header, **{field: value})
    return replace(layout, columns=[chosen if each.header == header else each for each in layout.columns])
