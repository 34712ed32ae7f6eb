"""A card drawn as nested boxes: what each place should hold, how the last reading differed, and its history."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from cardsys.cards.contents import Difference, Fields
from cardsys.cards.mifare.memory import Model
from cardsys.issuance import history
from cardsys.issuance.screens import display, vocabulary
from cardsys.issuance.screens.outlines import Fmcos, Mifare, Outline, RfidSim, Spot
from cardsys.issuance.snapshots import Entry, Snapshot
from cardsys.journal.models import local_time
from cardsys.registry.terms import CardKind
from cardsys.ui import pages

_MOST_ENTRIES = 20


class Line(NamedTuple):
    """`on_card` is what the last reading found, where that differed."""

    label: str
    value: str
    on_card: str = ""


@dataclass
class Box:
    """`kept` is what the journal says, and `read` what only the last reading does."""

    anchor: str
    spot: Spot
    kept: list[Line] = field(default_factory=list)
    read: list[Line] = field(default_factory=list)
    remark: str = ""
    alarms: list[str] = field(default_factory=list)
    history: list[tuple[str, str]] = field(default_factory=list)
    children: list["Box"] = field(default_factory=list)

    @property
    def is_marked(self) -> bool:
        return bool(self.alarms) or any(child.is_marked for child in self.children)


class Map:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, card = snapshot, snapshot.card
        self._outline = _outline_of(snapshot)
        purses = list(card.purses.all())
        self._counted = {history.purse_place(purse.index) for purse in purses if purse.is_counted}
        self._homes = {history.purse_place(purse.index): self._outline.purse_place(purse.index) for purse in purses}
        self._kept = snapshot.expected.contents | history.purse_contents(snapshot.expected.purses)
        self._top: list[Box] = []
        self._boxes: dict[str, Box] = {}
        known = {*self._outline.fixed, *snapshot.expected.contents, *snapshot.as_read, *self._homes.values()}
        for place in sorted(known, key=_natural_order):
            self._box(place)

    def drawn(self) -> str:
        kind = self._snapshot.card.kind
        context = {
            "family": kind,
            "boxes": self._top,
            "sectors": [(number, self._boxes.get(f"S{number}")) for number in Model.CLASSIC_1K.sectors],
            "others": range(self._snapshot.other_enterprises() if kind == CardKind.RFIDSIM else 0),
        }
        return render_to_string("issuance/map.html", context)

    def differences(self) -> Iterator[list[str]]:
        """Rows of the place, the field, and its two values."""
        for each in self._snapshot.differences:
            box = self._box(self._homes.get(each.place, each.place))
            yield [pages.link(f"#{box.anchor}", f"{box.spot.code} {box.spot.title}"), *self._differing(each)]

    def _box(self, place: str) -> Box:
        if place not in self._boxes:
            spot = self._outline.spot(place)
            siblings = self._box(spot.parent).children if spot.parent else self._top
            self._boxes[place] = box = Box(re.sub(r"\W", "-", f"place-{place}"), spot)
            # Keys are what a clerk needs least, and their file would come first.
            siblings.insert(next((at for at, each in enumerate(siblings) if _is_key_file(each)), len(siblings)), box)
            self._fill(box, place)
        return self._boxes[place]

    def _fill(self, box: Box, place: str) -> None:
        snapshot = self._snapshot
        own = [*(purse for purse, home in self._homes.items() if home == place), place]
        is_counted = own[0] in self._counted
        entries = [entry for each in own for entry in snapshot.entries.get(each, [])]
        entries.sort(key=lambda entry: entry.source.id, reverse=True)
        box.history = [self._told(entry, is_counted) for entry in entries[:_MOST_ENTRIES]]
        differing = [each for each in snapshot.differences if each.place in own]
        box.alarms = [_("differs on the card")] * bool(differing)

        last_write = next((entry for entry in entries if entry.is_write), None)
        read = snapshot.as_read.get(place) or {}
        is_deleted = last_write is not None and last_write.fields is None
        if last_write and snapshot.reading and last_write.source.id > snapshot.reading.id:
            box.remark, read = _("written since the last reading"), {}
        if is_deleted and not read:
            box.remark = _("deleted")
            return

        kept = {name: value for each in own for name, value in (self._kept.get(each) or {}).items()}
        found = {each.field or "": self._on_card(each, kept) for each in differing}
        box.kept = [
            Line(label, value, found.get(name, ""))
            for name, label, value in vocabulary.lines(kept, is_counted, always=found)
        ]
        only_read = {name: value for name, value in read.items() if name not in kept}
        box.read = [Line(label, value) for _name, label, value in vocabulary.lines(only_read, is_counted)]
        box.alarms += [_("damaged")] * (read.get("is_intact") == 0)
        if (kept | read).get("is_all_ff"):
            box.remark = _("unused")
        elif place in self._outline.fixed and not (kept or read or box.remark):
            box.remark = _("not read yet")

    def _told(self, entry: Entry, is_counted: bool) -> tuple[str, str]:
        source = entry.source
        when = pages.row_link("journal_storedevent", source.id, local_time(source.at, self._snapshot.card.organisation))
        what = _("written") if entry.is_write else _("found")
        text = _("deleted") if entry.fields is None else _described(entry.fields, is_counted)
        return pages.joined([when, display.name(source.job), what]), text

    def _on_card(self, difference: Difference, kept: Fields) -> str:
        _label, expected, found = self._differing(difference)
        if kept.get(difference.field or "") == difference.expected:
            return found
        return _("%(found)s, when the journal had %(expected)s") % {"found": found, "expected": expected}

    def _differing(self, difference: Difference) -> list[str]:
        name, is_counted = difference.field or "", difference.place in self._counted

        def shown(value: int | str | None) -> str:
            if value is None:
                return _("(not there)")
            return (vocabulary.value(name, value, is_counted=is_counted) or _("(blank)")) if name else _("(there)")

        return [vocabulary.label(name), shown(difference.expected), shown(difference.found)]


def _outline_of(snapshot: Snapshot) -> Outline:
    card = snapshot.card
    if card.kind == CardKind.RFIDSIM:
        return RfidSim(card.organisation.name, snapshot.parts())
    return Mifare() if card.kind == CardKind.MIFARE else Fmcos()


def _described(fields: Fields, is_counted: bool) -> str:
    told = " · ".join(f"{label} {value}" for _name, label, value in vocabulary.lines(fields, is_counted))
    return _("unused") if fields.get("is_all_ff") else told


def _is_key_file(box: Box) -> bool:
    return box.spot.code == "0000"


def _natural_order(place: str) -> str:
    """S5 before S10, and record 2 before record 10."""
    return re.sub(r"(?<=S)\d+|(?<=[^y]/)\d{1,2}$", lambda number: number[0].zfill(2), place)
