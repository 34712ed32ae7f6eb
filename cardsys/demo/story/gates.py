"""In the last twelve days, two doors and a time clock join. The cards here are only their keys."""

from datetime import date, datetime, time, timedelta
from functools import cache, partial
from random import Random

from django.conf import settings

from cardsys.access import calendar, groups, rosters
from cardsys.access.events import DaysMarked, People, Rights, Roster, ShiftDefined
from cardsys.access.proposals import CorrectDay
from cardsys.access.terms import Result
from cardsys.approvals import services as approvals
from cardsys.cards._badges import Badge
from cardsys.cards.cardkeys import Purpose
from cardsys.cards.gates import Gate
from cardsys.cards.opening_hours import HOLIDAY, WORKING_WEEK, Hours, Opening, span_of
from cardsys.clearing import services as clearing
from cardsys.clearing.uploads.envelopes import open_new_envelope
from cardsys.demo.clock import DAYS, TODAY, Thread, at
from cardsys.demo.staff import DIRECTOR, FINANCE, by
from cardsys.demo.world import World
from cardsys.issuance import keysets
from cardsys.registry.importing.services import import_file
from cardsys.registry.models import Card, Terminal
from keys import des
from terminals.downloads.source import TerminalSource
from terminals.virtual.gate import VirtualGate
from terminals.virtual.till import upload_body

_FIRST_DAY = DAYS - 11
_GATES = {
    "320000000001": ("办公楼正门", "door"),
    "320000000002": ("实验室", "door"),
    "330000000001": ("考勤机", "clock"),
}
_STAFF, _STUDENTS = "后勤处", "理学院"
_DAY_SHIFT, _NIGHT_SHIFT = ShiftDefined("白班", time(8), time(17), 5), ShiftDefined("夜班", time(22), time(6), 5)
_EVERY_DAY = (*range(1, 8), HOLIDAY)


class _Building:
    def __init__(self, world: World) -> None:
        self._world, self._organisation, self._random = world, world.organisation, Random(2)
        rows = [f"{number},{name},{kind}" for number, (name, kind) in _GATES.items()]
        keys = [f"{gate.purpose},1,1,{self._random.randbytes(16).hex()}" for gate in Gate]
        for kind, lines in ("terminals", ["number,name,kind", *rows]), ("keys", ["purpose,version,levels,key", *keys]):
            import_file(self._organisation, kind, "\n".join(lines).encode(), f"{kind}.csv", DIRECTOR)
        self._sam = cache(partial(keysets.card_keys, self._organisation, purposes=(Purpose.DOOR, Purpose.ATTENDANCE)))
        self.front, self.lab, self.clock = (
            VirtualGate(number, Gate[kind.upper()], self._sam, settings.CARD_PROFILE)
            for number, (_, kind) in _GATES.items()
        )
        in_use = Card.objects.filter(organisation=self._organisation, listed_by=None).order_by("id")
        self.staff, self.students = (list(in_use.filter(holder__department=name)) for name in (_STAFF, _STUDENTS))
        self._punches: list[tuple[datetime, str]] = []

    def let_in(self, name: str, department: str, gate: VirtualGate, opening: Opening, key: int | None = None) -> int:
        rights = Rights(People(departments=(department,)), (self._terminal(gate).id,), opening)
        return groups.set_group(self._organisation, key, name, rights, **by(DIRECTOR))

    def work(self, day: date, cards: list[Card], shift: ShiftDefined) -> None:
        """Now and then someone is absent, late or early, or forgets to punch."""
        start, end = span_of(day, shift.start, shift.end)
        for card in cards:
            came, left = (timedelta(minutes=self._random.gauss(12, 11)) for _punch in range(2))
            punches = [start - came, end + left][: self._random.choices([0, 1, 2], [1, 1, 30])[0]]
            self._punches += [(moment, card.number) for moment in punches]

    def swipe(self, gate: VirtualGate, card: str, moment: datetime) -> None:
        gate.answer(Badge(card, partial(des.encrypt, self._sam(card).key(gate.gate.purpose, 1))), moment)

    def call_in(self) -> None:
        now = self._world.clock.now
        for moment, card in sorted(punch for punch in self._punches if punch[0] <= now):
            self.swipe(self.front, card, moment - timedelta(minutes=2))
            self.swipe(self.clock, card, moment)
        self._punches = [punch for punch in self._punches if punch[0] > now]
        for gate in self.front, self.lab, self.clock:
            body = upload_body(gate.number, gate.take_records())
            clearing.receive(self._organisation, body, open_new_envelope(body))
            gate.sync(TerminalSource(self._terminal(gate)))

    def _terminal(self, gate: VirtualGate) -> Terminal:
        return Terminal.objects.get(organisation=self._organisation, number=gate.number)


def staff_punch_and_students_use_the_lab(world: World) -> Thread:
    yield at(_FIRST_DAY, "05:40")
    organisation, building, first_day = world.organisation, _Building(world), world.clock.day(_FIRST_DAY)
    building.let_in("后勤职工", _STAFF, building.front, Opening((Hours(_EVERY_DAY, time(), time()),)))
    lab_hours = Opening((Hours(_EVERY_DAY, time(8), time(21)),), last_day=world.clock.day(150))
    lab = building.let_in("实验室", _STUDENTS, building.lab, lab_hours)
    holiday = world.clock.day(DAYS + 8)
    calendar.mark(organisation, DaysMarked(holiday, holiday, HOLIDAY, "校庆日"), DIRECTOR)

    day_shift, night_shift = (
        rosters.define_shift(organisation, each, **by(FINANCE)) for each in (_DAY_SHIFT, _NIGHT_SHIFT)
    )
    guards, clerks = building.staff[:2], building.staff[2:]
    for roster in (
        Roster(People(departments=(_STAFF,)), (day_shift,), WORKING_WEEK, first_day),
        Roster(
            People(tuple(card.holder_id for card in guards)), (night_shift, night_shift, None), _EVERY_DAY, first_day
        ),
    ):
        rosters.set_roster(organisation, roster, **by(FINANCE))
    building.call_in()

    for number in range(_FIRST_DAY, TODAY + 1):
        day = world.clock.day(number)
        building.work(day, clerks * (day.isoweekday() in WORKING_WEEK), _DAY_SHIFT)
        building.work(day, guards * ((day - first_day).days % 3 < 2), _NIGHT_SHIFT)
        if number == TODAY:
            break
        if number == DAYS - 1:
            yield at(number, "09:00")  # The lab learns of its shorter hours only tonight.
            building.let_in("实验室", _STUDENTS, building.lab, Opening((Hours(_EVERY_DAY, time(8), time(18)),)), lab)
            leave = CorrectDay(clerks[0].holder_id, day, Result.LEAVE)
            approvals.propose(organisation, leave, "年假", **by(FINANCE))
        for visitor in building.students[number % 3 :: 7]:
            building.swipe(building.lab, visitor.number, datetime.combine(day, time(19, 30)))
        yield at(number, "21:50")
        building.call_in()

    yield world.clock.present
    building.call_in()
    clearing.clear(organisation)


THREADS = (staff_punch_and_students_use_the_lab,)
