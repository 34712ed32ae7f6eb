"""What cardsys's commands have in common."""

import getpass
import sys
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from typing import TYPE_CHECKING, Any, TypeVar

from django.core.management.base import BaseCommand, CommandParser
from django.utils.translation import gettext as _
from tqdm import tqdm

from cardsys.errors import Refusal
from cardsys.journal._clock import DateDoubted
from cardsys.journal.models import Organisation
from cardsys.journal.replay import Progress
from cardsys.journal.services import find_organisation
from cardsys.operating import schema
from cardsys.sheets import values
from cardsys.sheets._choices import Choices, from_options
from cardsys.sheets.cells import BadCell, Cell
from cardsys.site._help import add_ways_back

if TYPE_CHECKING:
    from cardsys.registry.importing.services import Imported

T = TypeVar("T")


class Command(BaseCommand):
    """Results go to standard output, and progress and errors to standard error."""

    requires_system_checks = []
    suppressed_base_arguments = {
        *("--version", "--verbosity", "--settings", "--pythonpath", "--traceback", "--no-color", "--force-color")
    }

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            return super().execute(*args, **options)
        except DateDoubted as doubted:
            raise Refusal(doubted.doubt.advice) from None

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        add_ways_back(parser, subcommand)
        return parser

    @property
    def actor(self) -> str:
        try:
            return f"cli:{legible(getpass.getuser())}"
        except (KeyError, OSError):  # A container's user may have no name.
            return "cli"

    def note(self, message: object) -> None:
        tqdm.write(str(message), file=sys.stderr)

    def tell_of_import(self, file_name: str, imported: "Imported") -> None:
        if imported.ignored:
            message = _("%(file)s: these columns are unknown, and were not read: %(headers)s.")
            self.note(message % {"file": file_name, "headers": ", ".join(imported.ignored)})
        counts = {"added": 0, "changed": 0, "unchanged": 0}
        counts |= {effect.name.lower(): rows for effect, rows in imported.effects.items()}
        message = _("%(file)s: %(added)s added, %(changed)s changed, %(unchanged)s unchanged.")
        self.stdout.write(message % {"file": file_name, **counts})

    @contextmanager
    def progress(self, label: str, total: int) -> Iterator[Progress]:
        """Where standard error is a log, the bar is redrawn seldom."""
        with tqdm(desc=label, total=total, unit="", mininterval=0.1 if sys.stderr.isatty() else 5) as bar:
            yield lambda done: bar.update(done - bar.n)


class OrganisationCommand(Command):
    """A command that works on one organisation of an up-to-date database."""

    organisation: Organisation

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        parser.add_argument("--org", metavar="NAME", type=legible, help=_("the organisation, where there are several"))
        return parser

    def execute(self, *args: Any, **options: Any) -> str | None:
        schema.require_current()
        self.organisation = find_organisation(options["org"])
        return super().execute(*args, **options)


def add_address_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help=_("the address to listen on (default: %(default)s)"))
    parser.add_argument("--port", type=int, default=8000, help=_("the port to listen on (default: %(default)s)"))


def _add_choices(parser: ArgumentParser) -> None:
    """The options of a command that reads a spreadsheet. `_choices` gives what they say."""
    text = _("read this field from the column with this header; repeat it for a department of several columns")
    parser.add_argument("--column", metavar="FIELD=HEADER", action="append", default=[], type=legible, help=text)
    text = _("read this sheet; may be given several times")
    parser.add_argument("--sheet", metavar="NAME", action="append", default=[], type=legible, help=text)


def _choices(options: Mapping[str, Any], *, has_file: bool = True) -> Choices:
    choices = from_options(options.get("column", ()), options.get("sheet", ()))
    if choices and not has_file:
        raise Refusal(_("--column and --sheet say how to read a file. Give a file, or leave them out."))
    return choices


def day(text: str) -> date:
    with suppress(ValueError):
        return date.fromisoformat(text)
    try:
        return values.moment(Cell(text)).date()
    except BadCell:
        raise ArgumentTypeError(_("%(text)s is not a date. Write it like 2026-03-02.") % {"text": text}) from None


def typed(parse: Callable[[Cell], T]) -> Callable[[str], T]:
    """An argument's type, from the parser of a spreadsheet's cell."""

    def read(text: str) -> T:
        try:
            return parse(Cell(text))
        except BadCell as fault:
            raise ArgumentTypeError(f"{legible(text)} {fault}") from None

    return read


def legible(name: str) -> str:
    """A USB stick from Chinese Windows may have its file names in GB18030."""
    raw = name.encode(errors="surrogateescape")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("gb18030", errors="replace")
