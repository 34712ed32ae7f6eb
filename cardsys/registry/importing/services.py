from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from django.utils.translation import gettext as _

from cardsys.journal import searching
from cardsys.journal._catalogue import Catalogue
from cardsys.journal.events import DECLARED, Event
from cardsys.journal.log import Log, rehearsal, writing
from cardsys.journal.models import Organisation
from cardsys.ledger.events import DayClosed
from cardsys.registry.events import DownloadAcknowledged
from cardsys.registry.importing.cards import CardImporter
from cardsys.registry.importing.holders import HolderImporter
from cardsys.registry.importing.importer import Change, Effect, Importer, Rejected
from cardsys.registry.importing.keys import KeyImporter
from cardsys.registry.importing.merchants import MerchantImporter
from cardsys.registry.importing.terminals import TerminalImporter
from cardsys.sheets import reader
from cardsys.sheets._choices import Choices
from cardsys.sheets._remarks import Listener, Remark, tell
from cardsys.sheets.problems import FaultyRows, Problem
from cardsys.sheets.reader import Row

# In the order in which a new organisation imports them. `site.wiring` adds those of higher layers.
IMPORTERS: Catalogue[str, type[Importer]] = Catalogue(
    keys=KeyImporter,
    merchants=MerchantImporter,
    terminals=TerminalImporter,
    holders=HolderImporter,
    cards=CardImporter,
)

_TRIES_UNLOCKED = 3


@dataclass(frozen=True)
class Imported:
    effects: Counter[Effect]
    # The headers of filled columns that were not read. One may be a misspelt optional column.
    ignored: list[str]


class Outcome(NamedTuple):
    row: Row
    effect: Effect
    changes: list[Change]


def import_file(
    organisation: Organisation,
    kind: str,
    data: bytes,
    name: str,
    actor: str,
    choices: Choices | None = None,
    listener: Listener | None = None,
) -> Imported:
    """Take every row, or raise `FaultyRows` with all that are faulty."""
    table = Table(kind, data, name, choices=choices)
    tell(listener, table.remarks())
    with table.importing(organisation, actor) as outcomes:
        pass
    return Imported(Counter(outcome.effect for outcome in outcomes), table.ignored())


class Table:
    """A file's rows. They are read before the log is locked, and `progress` hears how many have been.

    `kind` is a name in `IMPORTERS`, or an importer of the caller's own.
    """

    def __init__(
        self,
        kind: str | type[Importer],
        data: bytes,
        name: str,
        progress: Callable[[int], object] | None = None,
        choices: Choices | None = None,
    ) -> None:
        self._importer_class = IMPORTERS[kind] if isinstance(kind, str) else kind
        columns, every_sheet = self._importer_class.columns, self._importer_class.reads_every_sheet
        self._sheet = reader.read(data, name, columns, choices, every_sheet=every_sheet)
        self._problems: list[Problem] = []
        self._rows = list(self._sound_rows(progress))
        self._name = name
        if self._importer_class._must_add_up and not self._problems:  # A faulty row would upset every total.
            self._problems += self._sheet._wrong_totals()

    @contextmanager
    def importing(
        self, organisation: Organisation, actor: str, check: Callable[[Importer, list[Outcome]], object] | None = None
    ) -> Iterator[list[Outcome]]:
        """Import the rows, and run the block in the same transaction. `check` sees the outcomes first, and may raise.

        A bulky kind is compared with the registry before the log is locked, and under the lock only the rows that
        change something are taken. That starts again if the registry has changed meanwhile. The last try, like any
        other kind, does all under the lock.
        """

        def compared(log: Log) -> tuple[Importer, list[Outcome]]:
            importer, outcomes = self.append_to(log)
            if check:
                check(importer, outcomes)
            return importer, outcomes

        for _try in range(_TRIES_UNLOCKED if self._importer_class.is_bulky else 0):
            trial = rehearsal(organisation)
            seen = organisation.event_id(trial.position)
            outcomes = compared(trial)[1]
            changing = [outcome.row for outcome in outcomes if outcome.effect != Effect.UNCHANGED]
            importer = self._importer_class(rehearsal(organisation))  # It loads the registry, which the trial altered.
            with writing(organisation, actor) as log:
                if not searching.events_after(organisation, seen, _registry_changes(), 1):
                    importer.log = log
                    for row in changing:
                        importer.take(row.values)
                    importer.finish()
                    yield outcomes
                    return
        with writing(organisation, actor) as log:
            importer, outcomes = compared(log)
            importer.finish()
            yield outcomes

    def append_to(self, log: Log) -> tuple[Importer, list[Outcome]]:
        """Raises `FaultyRows`. Nothing is stored until the log is flushed and the importer finishes."""
        importer, outcomes, problems = self._importer_class(log), [], [*self._problems]
        for row in sorted(self._rows, key=lambda row: importer.rank(row.values)):
            importer.changes = []
            try:
                outcomes.append(Outcome(row, importer.take(row.values), importer.changes))
            except Rejected as rejected:
                problems.append(self._sheet.problem(row, rejected.column, str(rejected)))
        if problems:
            raise FaultyRows(problems)
        return importer, outcomes

    def remarks(self) -> list[Remark]:
        """How the file was read, and what was left out of it."""
        doubts = self._importer_class.doubts(row.values for row in self._rows)
        return [*self._sheet.remarks, *(Remark(doubt, is_warning=True) for doubt in doubts)]

    def ignored(self) -> list[str]:
        has_secrets = any(column.secret for column in self._importer_class.columns)
        return [] if has_secrets else sorted({header for row in self._rows for header in row.extras})

    def _sound_rows(self, progress: Callable[[int], object] | None) -> Iterator[Row]:
        """Each readable row once. A row may be repeated, but not contradicted."""
        key = self._importer_class.key
        seen: dict[tuple[object, ...], Row] = {}
        for count, row in enumerate(self._sheet, start=1):
            if progress:
                progress(count)
            if row.problems:
                self._problems.extend(row.problems)
                continue
            first = seen.setdefault(tuple(row.values.get(column) for column in key), row)
            if first is row:
                yield row
            elif self._importer_class._must_add_up:
                message = _("is also in row %(row)s. Make one row of the two.")
                self._problems.append(self._sheet.problem(row, key[0], message % {"row": first.place}))
            elif first.values != row.values:
                message = _("is also in row %(row)s, with other values. Keep one of the two rows.")
                self._problems.append(self._sheet.problem(row, key[0], message % {"row": first.place}))


def _registry_changes() -> list[type[Event]]:
    """The types of event that can change what a bulky importer does. Tills' frequent acknowledgements cannot."""
    own = {kind for (name, _version), kind in DECLARED.items() if name.startswith("registry.")}
    return [*(kind for kind in own if not issubclass(kind, DownloadAcknowledged)), DayClosed]
