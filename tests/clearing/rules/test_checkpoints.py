"""Judging from a checkpoint must come to exactly what judging the whole history does.

The generated lives are far odder than real ones, and have few distinct balances, so that coincidences are common.
"""

from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from random import Random

from cardsys.cards.spending import MealPeriod, Rule
from cardsys.clearing.events import Claim, Verdict
from cardsys.clearing.review import judging
from cardsys.clearing.rules import cuts
from cardsys.clearing.rules.bookings import Setting, booking_of
from cardsys.clearing.rules.cards import Judgement
from cardsys.clearing.rules.checkpoints import judge_from
from cardsys.clearing.rules.counters import WRAP
from cardsys.clearing.rules.dossier import Decision, Dossier, Grant
from cardsys.clearing.rules.limits import breaches
from cardsys.clearing.rules.records import Record, believed_time
from cardsys.clearing.terms import CaseKind, Outcome, Status
from cardsys.registry.facts import KnownCard, Opening, Post

CARD, TILLS, TOPUP = "2026000000000001", ["310000000001", "310000000002"], "319000000001"
POSTS = {TOPUP: [Post(None, "topup", None)]} | {till: [Post(None, "till", "M01")] for till in TILLS}
SETTING = Setting(POSTS, UTC, date.min, grey_limit_fen=450)
SCHEDULE = [Rule(daily_cap_fen=900, meal_periods=(MealPeriod("supper", time(16), time(3), 500, 2),))]
START = datetime(2026, 3, 2)
FAULTS = "grey", "lost", "late", "again", "garbled", "clock", "clone", "reversal", "subsidy"


class Life:
    """What one card did, as claims in their order of arrival."""

    def __init__(self, random):
        self.random, self.now, self.seq = random, START, 0
        self.rates = {fault: random.choice([0, 0, 0.02, 0.15]) for fault in FAULTS} | {
            "grey": random.choice([0, 0.12, 0.12])
        }
        for rare, share in ("lost", 3), ("garbled", 8), ("clone", 8):
            self.rates[rare] /= share
        self.has_counter = random.random() < 0.8
        self.purses = {
            purse: {"balance": random.randrange(0, 3000, 100), "06": random.choice([0, 7, WRAP - 9]), "02": 0}
            for purse in random.choice([[1], [1], [1, 2]])
        }
        self.arrivals, self.grants = [], []
        as_of = None
        if random.random() < 0.5:
            self.live(random.randrange(6))
            as_of = (self.now + timedelta(minutes=1)).replace(tzinfo=UTC)
        knows_counter = self.has_counter and random.random() < 0.8
        openings = {
            purse: Opening(state["balance"], state["06"] if knows_counter else None, as_of)
            for purse, state in self.purses.items()
        }
        self.card = KnownCard(1, CARD, openings)
        self.live(40)
        self.arrivals.sort(key=lambda arrival: arrival[0])

    def strikes(self, fault):
        return self.random.random() < self.rates[fault]

    def live(self, purchases):
        random = self.random
        for _ in range(purchases):
            purse, amount = random.choice(list(self.purses)), random.choice([100, 200, 300, 500])
            while self.purses[purse]["balance"] < amount or random.random() < 0.05:
                self.transact(purse, "02", TOPUP, random.choice([500, 1000, 3000]))
            till = random.choice(TILLS)
            if self.transact(purse, "06", till, amount) and self.strikes("reversal"):
                self.transact(purse, "22", till, amount)

    def transact(self, purse, its_type, terminal, amount):
        """Returns whether it happened."""
        random, state, series = self.random, self.purses[purse], "02" if its_type == "02" else "06"
        self.now += timedelta(minutes=random.choice([2, 20, 300, 700, 1500]))
        self.seq += 1
        at = self.now
        if self.strikes("clock"):
            at = random.choice([datetime(2000, 1, 1), at + timedelta(hours=random.choice([-200, -9, -0.3, 0.3, 9]))])
        fields = {"seq": self.seq, "card": CARD, "type": its_type, "amount_fen": amount, "at": f"{at:%Y%m%d%H%M%S}"}
        fields |= {"balance_fen": state["balance"], "key_version": 1, "tac": "00000000", "purse": purse}
        fields["counter"] = state[series] if self.has_counter or series == "02" else None
        if its_type == "02" and self.strikes("subsidy"):
            fields["subsidy"] = batch = random.randint(1, len(self.grants) + 1)
            if batch > len(self.grants):
                self.grants.append(Grant(batch, batch, CARD, amount, is_deduction=False, is_counted=False))

        is_grey = self.strikes("grey")
        has_happened = not is_grey or random.random() < 0.6
        if has_happened and not self.strikes("clone"):
            state["balance"] += -amount if its_type == "06" else amount
            state[series] = (state[series] + 1) % WRAP
        self.send(terminal, fields | {"tac": None} if is_grey else fields)
        if self.strikes("again") if not is_grey else has_happened and random.random() < 0.3:
            self.send(terminal, fields, days=random.choice([0, 1, 6]))
        if self.strikes("garbled") and series == "06":
            change = random.choice(
                [{"counter": random.randrange(40)}, {"balance_fen": 700}, {"pin": True}, {"purse": 2}]
            )
            self.send(terminal, fields | change, days=random.choice([0, 6]))
        return has_happened

    def send(self, terminal, fields, days=0):
        if not self.strikes("lost"):
            days += self.random.choice([0.5, 1, 5]) if self.strikes("late") else 0
            self.arrivals.append(((self.now + timedelta(days=days)).replace(tzinfo=UTC), terminal, Claim(**fields)))


class Books:
    """Reviews one card as the server does, with a checkpoint wherever one can be cut."""

    def __init__(self, life, tally):
        self.card, self.dossier, self.tally = life.card, Dossier(grants=life.grants, decisions=[]), tally
        self.records, self.unsettled, self.checkpoint, self.cases = [], [], None, set()
        self.ahead, self.covered = None, 0

    def receive(self, received_at, terminal, claim):
        timing = believed_time(claim.at, received_at, UTC)
        self.records.append(Record(len(self.records) + 1, terminal, claim, *timing, Verdict(Status.HELD)))
        self.unsettled.append(self.records[-1])

    def decide(self, case, outcome):
        self.dossier.decisions.append(Decision(case.kind, case.record, outcome))
        self.checkpoint = self.ahead = None

    def whole(self):
        return Judgement(self.card, self.records, SETTING, (), self.dossier)

    def review(self):
        former, judgement = self.ahead, None
        if former:
            judgement = judge_from(
                former, self.card, self.unsettled[self.covered :], SETTING, (), self.dossier, SCHEDULE
            )
            self.tally["resumed ahead"] += bool(judgement)
        if not judgement and (former := self.checkpoint):
            judgement = judge_from(former, self.card, self.unsettled, SETTING, (), self.dossier, SCHEDULE)
            self.tally["resumed" if judgement else "refused"] += 1
        if not judgement:
            former, judgement = None, self.whole()
        judged = {None, *(ruling.record.id for ruling in judgement.rulings)}
        self.cases = {case for case in self.cases if case.record not in judged} | findings_of(judgement)
        records = [ruling.record for ruling in judgement.rulings]
        if kept := judging._next_checkpoints(self.card, records, judgement, former, SCHEDULE, SETTING.grey_limit_fen):
            self.checkpoint, ids, self.ahead, self.covered = kept
            self.unsettled = [self.records[each - 1] for each in ids]
        if kept and self.checkpoint:
            self.tally["gaps"] += any(mark.has_gap for mark in self.checkpoint.marks.values())
            self.tally["greys after gaps"] += bool(self.checkpoint.sought_balances)
            self.tally["paid greys"] += bool(self.checkpoint.paid_greys)
            self.tally["loose loads"] += bool(self.checkpoint.loose_balances)
        for ruling in judgement.rulings:
            ruling.record.verdict = Verdict(ruling.status)
            ruling.record.booking = ruling.entry and booking_of(ruling.record, ruling.entry, None, SETTING)
        for grant in judgement.grants:
            grant.record = next((each.record.id for each in judgement.rulings if each.grant is grant), None)
            grant.collected_by = grant.record and CARD


def findings_of(judgement):
    return {*judgement.findings, *breaches(CARD, judgement.rulings, SCHEDULE, SETTING)}


def play(seed, tally):
    random = Random(seed)
    life = Life(random)
    books = Books(life, tally)
    for arrival in life.arrivals:
        books.receive(*arrival)
        if random.random() < 0.5:
            continue
        greys = sorted((case for case in books.cases if case.kind == CaseKind.GREY), key=lambda case: case.record)
        if greys and random.random() < 0.05:
            books.decide(random.choice(greys), random.choice([Outcome.HAPPENED, Outcome.DID_NOT_HAPPEN]))
        books.review()
        compare_with_the_whole(books, seed)


def compare_with_the_whole(books, seed):
    whole = books.whole()
    assert [ruling for ruling in whole.rulings if not ruling.is_in_force] == [], f"seed {seed}"
    assert books.cases == findings_of(whole), f"seed {seed}"


def test_a_checkpoint_changes_no_verdict_and_no_case(request, monkeypatch):
    tally = Counter()
    for seed in request.config.getoption("--seeds") or [*range(100), 1502, 1967, 2718, 7639]:
        monkeypatch.setattr(judging, "MOST_UNSETTLED", [0, 12][seed % 4 == 0])
        monkeypatch.setattr(cuts, "_PATIENCE", timedelta(days=[0, 0, 3][seed % 3]))
        play(seed, tally)
    assert all(
        tally[each]
        for each in ("resumed", "resumed ahead", "refused", "paid greys", "loose loads", "gaps", "greys after gaps")
    ), tally
