"""What every kind of import has in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple

from django.db.models import TextChoices
from django.utils.translation import gettext as _

from cardsys.journal.log import Log
from cardsys.journal.models import local_time
from cardsys.language import _remedy
from cardsys.money import percentage, yuan
from cardsys.sheets import values
from cardsys.sheets.cells import BadCell, Cell
from cardsys.sheets.headers import Column

# By column name. A column that the file lacks has no key, and leaves what is known as it is.
# A blank cell is None. It clears a description, but never a balance or a fee.
Values = Mapping[str, Any]

LONGEST_CODE = 64


class Effect(Enum):
    ADDED = auto()
    CHANGED = auto()
    UNCHANGED = auto()


class Change(NamedTuple):
    """What a column held before the row. A `caution` says how the change affects who pays or is paid."""

    column: str
    former: Any
    caution: str = ""


class Rejected(Exception):
    """A readable row that cannot be taken. The message continues after the column's name."""

    def __init__(self, column: str, message: str) -> None:
        super().__init__(message)
        self.column = column


class Importer(ABC):
    columns: ClassVar[list[Column]]
    # The columns that say which thing a row is about.
    key: ClassVar[tuple[str, ...]]
    # Whether a file can be long enough to be compared before the log is locked. A row's effect may then depend only on
    # the registry and the closed days, and not on the time.
    is_bulky: ClassVar[bool] = False
    # Whether every sheet that has the header is read unless some are chosen, as with a sheet for each class.
    reads_every_sheet: ClassVar[bool] = False
    # Whether the file is refused for a wrong total or a repeated row. Otherwise that is a warning, or counts once.
    _must_add_up: ClassVar[bool] = False

    def __init__(self, log: Log) -> None:
        self.log = log
        self.organisation = log.organisation
        self.changes: list[Change] = []  # those of the row that is being taken
        self._amounts = {column.name for column in self.columns if column.parse is values.yuan}

    @abstractmethod
    def take(self, row: Values) -> Effect:
        """Append the row's events, or raise `Rejected`. A preview calls this too, so it must store nothing."""

    def rank(self, row: Values) -> int:
        """Rows are taken by rank, and then in the file's order."""
        return 0

    def finish(self) -> None:  # noqa: B027 (few kinds need it)
        """Write what is kept outside the log."""

    def compare(self, column: str, former: Any, present: Any, caution: str = "") -> None:
        if former != present:
            self.changes.append(Change(column, former, caution))

    def cells(self, row: Values) -> dict[str, str]:
        """The row as a preview shows it."""
        return {column: self.shown(column, value) for column, value in row.items()}

    def shown(self, column: str, value: Any) -> str:
        match value:
            case None:
                return ""
            case TextChoices():
                return str(value.label)
            case str():
                return value
            case bool():
                return _("yes") if value else _("no")
            case datetime():
                return str(local_time(self.zoned(value), self.organisation))
            case Decimal():
                return percentage(value)
        return f"{yuan(value):,}" if column in self._amounts else str(value)

    @classmethod
    def doubts(cls, rows: Iterable[Values]) -> list[str]:
        """Warnings about the file as a whole, which stop nothing."""
        return []

    def totals(self) -> dict[str, str]:
        """Figures to check a preview by, under their labels."""
        return {}

    def zoned(self, moment: datetime | None) -> datetime | None:
        """A time without an offset is the organisation's own."""
        if moment is None or moment.tzinfo:
            return moment
        return moment.replace(tzinfo=self.organisation.zone)


def how_to_correct() -> str:
    """The remedy for a row that contradicts an imported key or card."""
    return _remedy(
        on_page=_('If the earlier import was wrong, use "correct an import" on its page.'),
        in_command=_("If the earlier import was wrong, add --correct with a --reason."),
    )


def short_code(cell: Cell) -> str:
    code = values.code(cell)
    if len(code) > LONGEST_CODE:
        raise BadCell(_("is longer than %(most)s characters. Shorten it.") % {"most": LONGEST_CODE})
    return code


class Directory:
    """The ids that a file may refer to, by code."""

    def __init__(self, ids: Mapping[str, int], column: str, unknown: str) -> None:
        self._ids = ids
        self._lookalikes = {_skeleton(code): code for code in ids}
        self._column = column
        self._unknown = unknown

    def id_of(self, code: str) -> int:
        if code in self._ids:
            return self._ids[code]
        message = self._unknown
        if lookalike := self._lookalikes.get(_skeleton(code)):
            message = _(
                "is %(code)s, which is not registered, but %(lookalike)s is. "
                "Format the column as text and type it exactly."
            )
        raise Rejected(self._column, message % {"code": code, "lookalike": lookalike})


def _skeleton(code: str) -> str:
    """What is left of a code once Excel has dropped its zeros and a typist its capitals."""
    return code.lstrip("0").casefold()
