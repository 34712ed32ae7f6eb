"""An office with two doors and a time clock. Its cards are only keys, for `test_gates` has the real dialogues."""

from datetime import date, datetime, time
from functools import partial
from uuid import uuid4

from django.conf import settings

from cardsys.access import attendance, calendar, groups, rosters
from cardsys.access.events import DaysMarked, People, Rights, Roster, ShiftDefined
from cardsys.cards._badges import Badge
from cardsys.cards.cardkeys import Purpose
from cardsys.cards.gates import Gate
from cardsys.cards.opening_hours import WORKING_WEEK, Hours, Opening
from cardsys.issuance import keysets
from keys import des
from terminals.downloads.source import TerminalSource
from terminals.virtual.gate import VirtualGate

FRONT, LAB, CLOCK = "320000000001", "320000000002", "330000000001"
TERMINALS = f"number,name,kind\n{FRONT},Front,door\n{LAB},Lab,door\n{CLOCK},Clock,clock"
KEYS = f"purpose,version,levels,key\ndoor,1,1,{'1F2E3D4C5B6A7988' * 2}\nattendance,1,1,{'8897A6B5C4D3E2F1' * 2}"
ALWAYS = (Hours(tuple(range(8)), time(), time()),)


def once():
    return {"request": uuid4(), "actor": "test"}


def march(text):
    """Such as "2 08:30". The 2nd is a Monday."""
    day, clock = text.split()
    return datetime.combine(date(2026, 3, int(day)), time.fromisoformat(clock))


class Site:
    def __init__(self, office, keys=KEYS):
        self.office, self.organisation = office, office.organisation
        office.load("terminals", TERMINALS)
        if keys:
            office.load("keys", keys)
        self.front, self.lab, self.clock = self.gate(FRONT), self.gate(LAB), self.gate(CLOCK, Gate.CLOCK)

    def gate(self, number, gate=Gate.DOOR):
        self.sam = partial(
            keysets.card_keys, self.organisation, purposes=[Purpose.DOOR, Purpose.ATTENDANCE, Purpose.PURCHASE]
        )
        profile = settings.CARD_PROFILE
        return VirtualGate(number, gate, self.sam, profile, profile.rfidsim.enterprise(self.organisation.pk))

    def people(self, *names):
        """A holder's number has only digits."""
        holders = tuple(self.office.holder(name).id for name in names if name.isdecimal())
        return People(holders, tuple(name for name in names if not name.isdecimal()))

    def group(self, *people, doors=(FRONT,), hours=ALWAYS, key=None, name=None, **days):
        rights = Rights(
            self.people(*people), tuple(self.office.terminal(door).id for door in doors), Opening(hours, **days)
        )
        return groups.set_group(self.organisation, key, name or uuid4().hex, rights, **once())

    def mark(self, day, kind):
        calendar.mark(self.organisation, DaysMarked(date(2026, 3, day), date(2026, 3, day), kind), "test")

    def shift(self, name, start, end, grace_minutes=0):
        shift = ShiftDefined(name, time.fromisoformat(start), time.fromisoformat(end), grace_minutes)
        return rosters.define_shift(self.organisation, shift, **once())

    def roster(self, who, *cycle, days=WORKING_WEEK, first=2, last=None):
        roster = Roster(self.people(who), cycle, days, date(2026, 3, first), last and date(2026, 3, last))
        return rosters.set_roster(self.organisation, roster, **once())

    def sync(self):
        for gate in self.front, self.lab, self.clock:
            gate.sync(TerminalSource(self.office.terminal(gate.number)))

    def swipe(self, gate, card, when):
        keys, purpose = self.sam(card.number), gate.gate.purpose
        key = keys.key(purpose, keys.versions(purpose)[0])
        return gate.answer(
            Badge(card.number, partial(des.encrypt, key)), march(when) if isinstance(when, str) else when
        )

    def records(self):
        gates = self.front, self.lab, self.clock
        return [record | {"terminal": gate.number} for gate in gates for record in gate.take_records()]

    def upload(self):
        self.office.upload(*self.records())

    def punch(self, card, *times):
        for when in times:
            self.swipe(self.clock, card, when)
        self.upload()

    def outcomes(self):
        return [" ".join(filter(None, [row["status"], row["reason"]])) for row in self.office.report("swipes")]

    def results(self, number="0001"):
        days = date(2026, 3, 1), date(2026, 3, 31)
        [sheet] = attendance.sheets(self.organisation, *days, [self.office.holder(number)])
        return {each.day.day: each.result.value for each in sheet.days}
