"""Making a plan, and working out whom it moves. Nothing here changes anything."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import timedelta
from hashlib import sha256
from typing import NamedTuple

import msgspec
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.journal.log import rehearsal
from cardsys.journal.models import Organisation
from cardsys.registry import _departments
from cardsys.registry.importing.services import Table
from cardsys.registry.models import Holder
from cardsys.sheets._choices import Choices
from cardsys.sheets._remarks import Listener, Remark, tell
from cardsys.sheets.spelling import one_line
from cardsys.years import _class_names
from cardsys.years._entries import Entry
from cardsys.years._events import Move, Place, Plan
from cardsys.years._intake import IntakeReader
from cardsys.years.models import Turn

LONGEST_NAME = 200
# A year that begins in January may be turned in November.
_LEAD = timedelta(days=62)
_MOST_NAMED = 10


class Outcome(NamedTuple):
    """What a plan would do now. Every member is in one of `moves`, which for those who stay leads nowhere else."""

    moves: list[Move]
    newcomers: list[Entry]

    @property
    def changes(self) -> list[Move]:
        return [move for move in self.moves if move.before != move.after]

    @property
    def graduates(self) -> list[int]:
        return [holder for move in self.moves if move.is_graduation for holder in move.holders]

    @property
    def with_newcomers(self) -> list[Move]:
        """The moves, and those of the newcomers, who have 0 for an id."""
        return [*self.moves, *admissions((0, entry) for entry in self.newcomers)]

    def digest(self) -> str:
        """A hash of who is in each department that anyone leaves or joins, and of where they go."""
        changes = (move for move in self.with_newcomers if move.before != move.after)
        touched = {place.department for move in changes for place in (move.before, move.after) if place}
        return sha256(
            msgspec.json.encode([each for each in self.moves if each.after.department in touched])
        ).hexdigest()


def guess(organisation: Organisation, year: int) -> Plan:
    """The plan that the departments' names suggest."""
    fates = _class_names.guess(_departments.in_use(organisation), year)
    promoted = {name: fate for name, fate in fates.items() if fate}
    return Plan(year, promoted, tuple(name for name in fates if name not in promoted))


def amend(
    organisation: Organisation,
    plan: Plan,
    promote: Mapping[str, str] | None = None,
    graduate: Collection[str] = (),
    keep: Collection[str] = (),
) -> Plan:
    """The plan with other fates for these departments."""
    promote = {old: one_line(new).strip() for old, new in (promote or {}).items()}
    named, in_use = [*promote, *set(graduate), *set(keep)], _departments.in_use(organisation)
    if unknown := set(named).difference(in_use):
        message = _("No holder is in %(names)s. Write departments and categories as the holders report does.")
        raise Refusal(message % {"names": _some(unknown)})
    if len(set(named)) < len(named):
        twice = {name for name in named if named.count(name) > 1}
        raise Refusal(_("%(names)s has two fates. Choose one.") % {"names": _some(twice)})
    if unnamed := [old for old, new in promote.items() if not 0 < len(new) <= LONGEST_NAME]:
        message = _("Give %(names)s a next name, of at most %(most)s characters.")
        raise Refusal(message % {"names": _some(unnamed), "most": LONGEST_NAME})
    fates: dict[str, str | None] = {**plan.promoted, **dict.fromkeys(plan.graduating)}
    fates |= {**promote, **dict.fromkeys(graduate), **{name: name for name in keep}}
    changing = {name: fates[name] for name in in_use if fates.get(name, name) != name}
    promoted = {name: fate for name, fate in changing.items() if fate}
    return Plan(plan.year, promoted, tuple(name for name in changing if name not in promoted))


def read_intake(
    organisation: Organisation, name: str, data: bytes, choices: Choices | None = None, listener: Listener | None = None
) -> list[Entry]:
    """Read a spreadsheet of holders with their next departments, or raise `FaultyRows`."""
    table = Table(IntakeReader, data, name, choices=choices)
    tell(listener, table.remarks())
    if ignored := table.ignored():
        message = _("%(file)s: these columns are unknown, and were not read: %(headers)s.")
        tell(listener, [Remark(message % {"file": name, "headers": ", ".join(ignored)})])
    reader = table.append_to(rehearsal(organisation))[0]
    assert isinstance(reader, IntakeReader)
    if not reader.entries:
        raise Refusal(_("%(file)s has no rows below its header.") % {"file": name})
    return reader.entries


def standing(organisation: Organisation) -> QuerySet[Turn]:
    """The turns that are not undone, the latest first."""
    return Turn.objects.filter(organisation=organisation, is_undone=False).defer("moves_json").order_by("-id")


def check_year(organisation: Organisation, year: int) -> None:
    today = organisation.today()
    if (last := standing(organisation).first()) and last.year >= year:
        message = _("The year %(year)s was turned on %(day)s already. To turn it anew, undo that turn first.")
        raise Refusal(message % {"year": last.year, "day": organisation.local_day(last.at).isoformat()})
    if not today.year - 1 <= year <= (today + _LEAD).year:
        raise Refusal(_("The year %(year)s cannot be turned now. Give the year that is beginning.") % {"year": year})


def outcome_of(organisation: Organisation, plan: Plan, intake: Sequence[Entry]) -> Outcome:
    """A holder who is in the file goes where it says, whatever becomes of their class."""
    check_year(organisation, plan.year)
    newcomers = [entry for entry in intake if entry.holder is None]
    if taken := _taken(organisation, [entry.number for entry in newcomers]):
        message = _("These newcomers' numbers are taken by now: %(numbers)s. Send the file again.")
        raise Refusal(message % {"numbers": _some(taken)})
    placed, graduating = {entry.holder: entry for entry in intake if entry.holder}, set(plan.graduating)
    groups = defaultdict(list)
    members = _departments.members(organisation).order_by("id").values_list("id", "department", "category")
    for holder, department, category in members:
        if entry := placed.pop(holder, None):
            fate = Place(entry.department, entry.category or category), False
        elif department in graduating:
            # Apart from the class that takes over the name, in every list and report.
            fate = Place(f"{department} ({plan.year})", category), True
        else:
            fate = Place(plan.promoted.get(department, department), category), False
        groups[Place(department, category), *fate].append(holder)
    if placed:
        message = _("These holders of the file have left by now: %(numbers)s. Send the file again.")
        raise Refusal(message % {"numbers": _some(entry.number for entry in placed.values())})
    outcome = Outcome(_moves(groups), newcomers)
    if not (outcome.changes or newcomers):
        raise Refusal(_("This would change nothing. Promote or graduate a department, or send a file."))
    return outcome


def undoing(turn: Turn) -> list[Move]:
    """The moves that take back a turn, for those who are still where it put them. Those admitted get no department."""
    now = Holder.objects.filter(organisation=turn.organisation_id, erased_at=None)
    places = {holder: Place(*place) for holder, *place in now.values_list("id", "department", "category")}
    groups = defaultdict(list)
    for move in turn.moves:
        before = move.before or Place("", move.after.category)
        for holder in move.holders:
            if (place := places.get(holder)) and place.department == move.after.department:
                category = before.category if place.category == move.after.category else place.category
                groups[place, Place(before.department, category), False].append(holder)
    return _moves(groups)


def admissions(newcomers: Iterable[tuple[int, Entry]]) -> list[Move]:
    """Group newcomers, each given with their id, by their place."""
    groups = defaultdict(list)
    for holder, entry in newcomers:
        groups[Place(entry.department, entry.category)].append(holder)
    return [Move(None, place, tuple(holders)) for place, holders in groups.items()]


def _moves(groups: Mapping[tuple[Place, Place, bool], list[int]]) -> list[Move]:
    return [Move(before, after, tuple(holders), leaves) for (before, after, leaves), holders in groups.items()]


def _taken(organisation: Organisation, numbers: list[str]) -> list[str]:
    return list(Holder.objects.filter(organisation=organisation).ids_by_number().keys() & numbers) if numbers else []


def _some(names: Iterable[str]) -> str:
    ordered = sorted(names, key=_departments.natural)
    more = len(ordered) - _MOST_NAMED
    return ", ".join(ordered[:_MOST_NAMED]) + (f" (+{more})" if more > 0 else "")
