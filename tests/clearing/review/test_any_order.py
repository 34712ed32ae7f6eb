"""The promise: balances do not depend on how the records arrive."""

from collections import defaultdict
from datetime import date, timedelta
from random import Random

import pytest

from cardsys.clearing import history, services
from cardsys.journal.replay import rebuild
from cardsys.operating.audit import audit
from terminals.virtual.campus import Campus
from terminals.virtual.faults import Faults
from terminals.virtual.till import upload_body
from tests.office import Office

FIRST_DAY = date(2026, 3, 2)
ROUGH = Faults(late=0.3, resent=0.3, grey=0.2, raised=0.03, invented=0.03, unreadable=0.03)


def traffic(seed):
    campus = Campus(seed, cards=12, tills=4, first_day=FIRST_DAY, faults=ROUGH)
    uploads = [*campus.run_day(50), *campus.run_day(50), *campus.flush()]
    return campus, [(upload.terminal, record) for upload in uploads for record in upload.records]


def deliver(office, records, random):
    """Shuffled, partly repeated and split anew, with clearing and day closes at random points."""
    records = records + random.sample(records, len(records) // 3)
    random.shuffle(records)
    day = FIRST_DAY
    while records:
        size = random.randint(1, 30)
        by_terminal = defaultdict(list)
        for terminal, record in records[:size]:
            by_terminal[terminal].append(record)
        for terminal, its_records in by_terminal.items():
            office.receive(upload_body(terminal, its_records))
        del records[:size]
        if random.random() < 0.7:
            services.clear(office.organisation)
        if random.random() < 0.2:
            office.settle(day.isoformat())
            day += timedelta(days=1)
    office.settle("2026-04-30")


def books_of(office):
    takings = defaultdict(int)
    for row in office.report("statements"):
        takings[row["merchant"]] += row["gross"]
    return {row["card"]: row["balance"] for row in office.report("balances")}, dict(takings)


@pytest.mark.parametrize("seed", range(20))
def test_any_delivery_gives_the_balances_that_the_true_history_allows(db, seed):
    campus, records = traffic(seed)
    office = Office(campus.import_files())
    deliver(office, records, Random(seed))
    assert books_of(office) == (campus.provable_balances(), campus.provable_takings())
    assert audit(office.organisation) == []

    reports = office.all_reports()
    rebuild(office.organisation)
    assert office.all_reports() == reports


@pytest.mark.parametrize("seed", range(10))
def test_lost_and_garbled_records_give_the_same_books_in_two_deliveries(db, seed):
    campus, records = traffic(seed)
    random = Random(seed)

    def garbled(record):
        changes = {"counter": random.randrange(65536), "balance": random.randrange(9999), "purse": 2, "tac": None}
        return record | dict([random.choice(list(changes.items()))])

    records = [(terminal, record) for terminal, record in records if random.random() > 0.03]
    records += [(terminal, garbled(record)) for terminal, record in random.sample(records, 8)]
    first, second = Office(campus.import_files()), Office(campus.import_files())
    deliver(first, records, random)
    deliver(second, records, random)
    assert books_of(first) == books_of(second)


def test_histories_longer_than_a_batch_are_reviewed_whole(db, monkeypatch):
    monkeypatch.setattr(history, "BATCH_SIZE", 11)
    campus, records = traffic(0)
    office = Office(campus.import_files())
    deliver(office, records, Random(0))
    assert books_of(office) == (campus.provable_balances(), campus.provable_takings())
