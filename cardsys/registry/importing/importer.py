"""What the five kinds of file have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from datetime import datetime
from enum import Enum, auto
from typing import Any, ClassVar

from django.utils.translation import gettext as _

from cardsys.journal.log import Log
from cardsys.sheets import values
from cardsys.sheets.cells import BadCell, Cell
from cardsys.sheets.reader import Column

# By column name. A column that the file lacks has no key, and leaves what is known as it is.
# A blank cell is None. It clears a description, but never a balance or a fee.
Values = Mapping[str, Any]

LONGEST_CODE = 64


class Effect(Enum):
    ADDED = auto()
    CHANGED = auto()
    UNCHANGED = auto()


class Rejected(Exception):
    """A readable row that cannot be taken. The message continues after the column's name."""

    def __init__(self, column: str, message: str) -> None:
        super().__init__(message)
        self.column = column


class Importer(ABC):
    columns: ClassVar[list[Column]]
    # The columns that say which thing a row is about.
    key: ClassVar[tuple[str, ...]]

    def __init__(self, log: Log) -> None:
        self.log = log
        self.organisation = log.organisation

    @abstractmethod
    def take(self, row: Values) -> Effect:
        """Append the row's events, or raise `Rejected`."""

    def rank(self, row: Values) -> int:
        """Rows are taken by rank, and then in the file's order."""
        return 0

    def finish(self) -> None:  # noqa: B027 (few kinds need it)
        """Write what is kept outside the log."""

    def zoned(self, moment: datetime | None) -> datetime | None:
        """A time without an offset is the organisation's own."""
        if moment is None or moment.tzinfo:
            return moment
        return moment.replace(tzinfo=self.organisation.zone)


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
