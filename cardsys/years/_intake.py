"""Reading the file of those who are admitted, or placed in another class than the rest of theirs."""

from dataclasses import replace

from django.utils.translation import gettext as _

from cardsys.journal.log import Log
from cardsys.registry import _departments
from cardsys.registry.importing.holders import HolderImporter
from cardsys.registry.importing.importer import Effect, Rejected, Values
from cardsys.sheets.spelling import fold
from cardsys.years._entries import Entry


class IntakeReader(HolderImporter):
    """Reads a list of holders into `entries`, and changes nothing.

    Unlike an import, it never takes a known number with another name for a correction: that number is taken.
    """

    columns = [replace(each, required=True) if each.name == "department" else each for each in HolderImporter.columns]

    def __init__(self, log: Log) -> None:
        super().__init__(log)
        self.entries: list[Entry] = []
        self._members = set(_departments.members(self.organisation).values_list("id", flat=True))

    def take(self, row: Values) -> Effect:
        number, department, category = row["number"], row["department"], row.get("category") or ""
        if (known := self._known.get(number)) is None:
            self._check_zeros(row)
            self.entries.append(Entry(number, department, category, name=row["name"]))
            return Effect.ADDED
        if known.id not in self._members:
            message = _("is %(number)s, which is taken by a holder who has left. No number is given twice.")
            raise Rejected("number", message % {"number": number})
        if fold(row["name"]) != fold(known.person__name):
            message = _(
                "is %(number)s, which is taken by %(name)s. Give a newcomer another number, or correct the name."
            )
            raise Rejected("number", message % {"number": number, "name": known.person__name})
        if known.id in self._listed:
            raise Rejected("number", _("is of a holder who is in this file under another number too. Keep one row."))
        self._listed.add(known.id)
        self.entries.append(Entry(number, department, category, holder=known.id))
        return Effect.CHANGED
