from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from django.utils.translation import gettext as _

from cardsys.journal.log import writing
from cardsys.journal.models import Organisation
from cardsys.registry.importing.cards import CardImporter
from cardsys.registry.importing.holders import HolderImporter
from cardsys.registry.importing.importer import Effect, Importer, Rejected
from cardsys.registry.importing.keys import KeyImporter
from cardsys.registry.importing.merchants import MerchantImporter
from cardsys.registry.importing.terminals import TerminalImporter
from cardsys.sheets import reader
from cardsys.sheets.problems import FaultyRows, Problem
from cardsys.sheets.reader import Row, Sheet

# In the order in which a new organisation imports them.
IMPORTERS: dict[str, type[Importer]] = {
    "keys": KeyImporter,
    "merchants": MerchantImporter,
    "terminals": TerminalImporter,
    "holders": HolderImporter,
    "cards": CardImporter,
}


@dataclass(frozen=True)
class Imported:
    effects: Counter[Effect]
    # The headers of filled columns that were not read. One may be a misspelt optional column.
    ignored: list[str]


def import_file(organisation: Organisation, kind: str, data: bytes, name: str, actor: str) -> Imported:
    """Take every row, or raise `FaultyRows` with all that are faulty."""
    importer_class = IMPORTERS[kind]
    sheet = reader.read(data, name, importer_class.columns)
    problems: list[Problem] = []
    rows = list(_sound_rows(sheet, importer_class.key, problems))

    effects: Counter[Effect] = Counter()
    with writing(organisation, actor) as log:
        importer = importer_class(log)
        for row in sorted(rows, key=lambda row: importer.rank(row.values)):
            try:
                effects[importer.take(row.values)] += 1
            except Rejected as rejected:
                problems.append(sheet.problem(row, rejected.column, str(rejected)))
        if problems:
            raise FaultyRows(problems)
        importer.finish()
    has_secrets = any(column.secret for column in importer_class.columns)
    return Imported(effects, [] if has_secrets else sorted({header for row in rows for header in row.extras}))


def _sound_rows(sheet: Sheet, key: tuple[str, ...], problems: list[Problem]) -> Iterator[Row]:
    """Each readable row once. A row may be repeated, but not contradicted."""
    seen: dict[tuple[object, ...], Row] = {}
    for row in sheet:
        if row.problems:
            problems.extend(row.problems)
            continue
        first = seen.setdefault(tuple(row.values.get(column) for column in key), row)
        if first is row:
            yield row
        elif first.values != row.values:
            message = _("is also in row %(row)s, with other values. Keep one of the two rows.")
            problems.append(sheet.problem(row, key[0], message % {"row": first.number}))
