"""Terminals' files from a USB stick. As with `cardsys upload`, a faulty file or row stops no other."""

from collections.abc import Callable, Iterable, Iterator
from uuid import UUID

import msgspec
from django.utils.translation import gettext as _

from cardsys.clearing import _time_slots, services
from cardsys.clearing.events import Claim, Remains, SwipeClaim
from cardsys.clearing.models import StoredRecord, Swipe, Upload
from cardsys.clearing.uploads import parsing
from cardsys.clearing.uploads.files import Part, parts_of
from cardsys.errors import Refusal
from cardsys.imports.terms import MOST_ROWS
from cardsys.journal.models import Organisation
from cardsys.sheets._remarks import Listener, Remark
from cardsys.sheets.problems import Problem
from cardsys.ui.file_fields import File

# Enough to tell a record that has come before. Clearing has the last word, by the bytes that the TAC covers.
_TELLING: dict[type, tuple[type[StoredRecord | Swipe], tuple[str, ...]]] = {
    Claim: (StoredRecord, ("seq", "card", "type", "amount_fen", "at", "tac")),
    SwipeClaim: (Swipe, ("seq", "card", "type", "at", "tac")),
}


class Sighting(msgspec.Struct):
    """One terminal's records in one file. The times are the terminal's own digits."""

    file_name: str
    terminal: str
    records: int
    known: int
    unreadable: int
    first_at: str
    last_at: str


class Survey(msgspec.Struct):
    sightings: list[Sighting] = []
    refusals: list[str] = []  # one for each file that will be left out
    problems: list[str] = []  # with rows, which will be kept as unreadable records
    remarks: list[Remark] = []


def survey(organisation: Organisation, files: Iterable[File], progress: Callable[[int], object]) -> Survey:
    found = Survey()
    seen: set[tuple[object, ...]] = set()
    for name, part in _parts(files, found):
        found.sightings.append(_sighting(organisation, name, part, seen))
        progress(sum(each.records for each in found.sightings))
    return found


def receive(organisation: Organisation, files: Iterable[File], actor: str) -> list[UUID]:
    parts = _parts(files, Survey())
    ids = (services.receive(organisation, part.body, part.envelope, name, actor) for name, part in parts)
    services.try_again(organisation, received := list(dict.fromkeys(ids)))
    return received


def _parts(files: Iterable[File], found: Survey) -> Iterator[tuple[str, Part]]:
    for file in files:
        try:
            parts, problems = _read(file, found.remarks.append)
        except Refusal as refusal:
            found.refusals.append(" ".join(str(refusal).splitlines()))
        else:
            found.problems += problems
            yield from ((file.name, part) for part in parts)


def _read(file: File, listener: Listener) -> tuple[list[Part], list[str]]:
    problems: list[str] = []

    def warn(problem: Problem) -> None:
        problems.append(str(problem))
        if len(problems) > MOST_ROWS:
            raise Refusal(_("%(file)s has too many faults. Check that it is a terminal's file.") % {"file": file.name})

    if not (parts := parts_of(file.data, file.name, warn, listener)):
        raise Refusal(_("%(file)s has no rows below its header.") % {"file": file.name})
    return parts, problems


def _sighting(organisation: Organisation, name: str, part: Part, seen: set[tuple[object, ...]]) -> Sighting:
    terminal, count = part.envelope.terminal, len(part.envelope.records)
    readable = [each for each in parsing.read_records(part.envelope) if not isinstance(each, Remains)]
    times = {claim.at for claim in readable}
    for model, telling in _TELLING.values():
        stored = model.objects.filter(_time_slots.signed_at(*times), organisation=organisation, terminal=terminal)
        seen.update(stored.values_list("terminal", *telling))
    before = len(seen)
    seen.update((terminal, *(getattr(claim, field) for field in _TELLING[type(claim)][1])) for claim in readable)
    known, unreadable = len(readable) - (len(seen) - before), count - len(readable)
    if Upload.objects.filter(id=services.upload_id(organisation, part.body)).exists():
        known, unreadable = count, 0
    return Sighting(name, terminal, count, known, unreadable, min(times, default=""), max(times, default=""))
