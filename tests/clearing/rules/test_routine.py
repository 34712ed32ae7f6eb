"""The short cut for routine cards must come to exactly what judging the whole history does."""

from collections import Counter
from datetime import time, timedelta
from random import Random

from cardsys.cards.spending import MealPeriod, Rule
from cardsys.clearing.events import Verdict
from cardsys.clearing.intake import first_verdicts
from cardsys.clearing.review import _routine, judging
from cardsys.clearing.review.checkpoints import Kept
from cardsys.clearing.rules import cuts
from cardsys.clearing.rules._routine import Brief, prove
from cardsys.clearing.rules.moves import move_of
from cardsys.clearing.rules.permits import Permits
from cardsys.clearing.rules.records import identity
from cardsys.clearing.terms import Status
from tests.clearing.rules import test_checkpoints
from tests.clearing.rules.test_checkpoints import CARD, SETTING, START, Books, Life, compare_with_the_whole

NIGHT = MealPeriod("night", time(20), time(4), 700, 2)
SCHEDULES = [
    [Rule()],
    [Rule(daily_cap_fen=1000, meal_periods=(NIGHT,), highest_balance_fen=4000, merchants=("M01",))],
    [
        Rule(pin_above_daily_fen=900),
        Rule(START + timedelta(days=5, hours=22), pin_above_fen=400, meal_periods=(NIGHT,)),
    ],
]


def brief(record):
    it = record.claim
    is_booked_sale = record.verdict.status == Status.BOOKED and it.type in ("02", "06") and it.tac is not None
    is_everyday = is_booked_sale and it.counter is not None and record.clock_ok and it.subsidy is None
    said = it.at, record.moment, it.type == "02", it.amount_fen, it.balance_fen, it.counter, it.purse, it.pin
    return Brief(record.id, CARD, record.terminal, *said, is_everyday)


class CalmLife(Life):
    """A card whose records are often late, and seldom odd otherwise."""

    def strikes(self, fault):
        return self.random.random() < {"late": 0.2, "lost": 0.01, "grey": 0.02, "clone": 0.003}.get(fault, 0.005)


class RoutineBooks(Books):
    """Books each record as the intake does, and tries the short cut before the full rules."""

    reviewed = 0

    def receive(self, received_at, terminal, claim):
        super().receive(received_at, terminal, claim)
        *earlier, record = self.records
        copies = [each for each in earlier if identity(each) == identity(record)]
        if any(copy.claim.is_signed or not claim.is_signed for copy in copies):
            record.verdict = Verdict(Status.DUPLICATE)
        elif claim.is_signed:
            booking = first_verdicts._booking_of(self.card, move_of(self.card, [record], Permits(())), None, SETTING)
            assert first_verdicts._usual_sale(self.card, record, SETTING) in (None, booking)
            record.verdict, record.booking = Verdict(Status.BOOKED), booking

    def review(self):
        if not self.proves_routine():
            super().review()
        self.reviewed = len(self.records)

    def proves_routine(self):
        new = [brief(each) for each in self.records[self.reviewed :]]
        old = [each.id for each in self.unsettled if each.id <= self.reviewed]
        if not all(each.is_everyday for each in new):
            return False
        start, ids = _routine._start(Kept(self.checkpoint, old, self.ahead, self.covered), new)
        own = sorted(new + [brief(self.records[each - 1]) for each in ids], key=lambda each: each.moment)
        proof = all(each.is_everyday for each in own) and prove(
            self.card, start, own, test_checkpoints.SCHEDULE, SETTING
        )
        if not proof:
            return False
        judged = judging._proved(proof, [each.id for each in own], has_checkpoint=True)
        self.cases = {case for case in self.cases if case.record not in {None, *judged.records}} | {*judged.findings}
        self.checkpoint, ids, self.ahead, self.covered = judged.kept
        self.unsettled = [self.records[each - 1] for each in ids]
        self.tally.update(
            {
                "from the opening": start is None,
                "with a gap": bool(proof.gaps),
                "with a load": any(each.is_load for each in own),
                "past a gap": bool(start and any(mark.has_gap for mark in start.marks.values())),
                "past a paid grey": bool(start and start.paid_greys),
                "moving the earlier checkpoint": bool(proof.settled),
            }
        )
        return True


def play(seed, tally):
    random = Random(seed)
    life = random.choice([Life, CalmLife, CalmLife])(random)
    books, haste = RoutineBooks(life, tally), random.choice([0.2, 0.5, 1])
    for arrival in life.arrivals:
        books.receive(*arrival)
        if random.random() < haste:
            books.review()
            compare_with_the_whole(books, seed)


def test_the_short_cut_changes_no_verdict_and_no_case(request, monkeypatch):
    tally = Counter()
    for seed in request.config.getoption("--seeds") or range(100):
        monkeypatch.setattr(judging, "MOST_UNSETTLED", [0, 12][seed % 5 == 0])
        monkeypatch.setattr(cuts, "_PATIENCE", timedelta(days=[0, 3][seed % 2]))
        monkeypatch.setattr(test_checkpoints, "SCHEDULE", SCHEDULES[seed % 3])
        play(seed, tally)
    ways = "from the opening", "with a gap", "with a load", "past a gap", "past a paid grey"
    assert all(tally[each] for each in (*ways, "moving the earlier checkpoint")), tally
