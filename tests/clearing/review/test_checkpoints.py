"""Reviews that skip a card's or terminal's old records."""

from datetime import date, datetime, timedelta

import pytest

from cardsys.clearing import history, services
from cardsys.clearing.intake import batches
from cardsys.clearing.models import CardCheckpoint, Review, TerminalCheckpoint
from cardsys.clearing.review import _briefs, judging, reviews, sequence_numbers
from cardsys.journal.log import writing
from cardsys.journal.replay import rebuild
from cardsys.ledger import books
from cardsys.registry.events import PurseOpened
from cardsys.registry.models import Card
from terminals.virtual.campus import Campus
from terminals.virtual.faults import Faults
from tests.office import CANTEEN, Office


@pytest.fixture(autouse=True)
def eager_checkpoints(monkeypatch):
    monkeypatch.setattr(judging, "MOST_UNSETTLED", 0)


@pytest.fixture
def whole_reads(monkeypatch):
    """The cards whose whole history has been read."""
    read, of_cards = [], history.of_cards
    monkeypatch.setattr(history, "of_cards", lambda office, cards: read.extend(cards) or of_cards(office, cards))
    return read


def noon(day):
    return datetime(2026, 3, 1, 12) + timedelta(days=day - 1)


def a_week(office, card):
    sales = [office.sell(card, 100, noon(day)) for day in range(1, 8)]
    office.upload(*sales)
    return sales


def events_of_a_whole_review(office):
    with writing(office.organisation, "test") as log:
        before, terminals = log.position, list(TerminalCheckpoint.objects.values_list("terminal", flat=True))
        TerminalCheckpoint.objects.all().delete()
        reviews.request(
            office.organisation.pk, log.next_id, [row["card"] for row in office.report("balances")], terminals
        )
        while reviews.review_batch(log):
            pass
        return log.position - before


def test_days_of_faulty_traffic_leave_nothing_for_a_whole_review_to_correct(db):
    campus = Campus(3, cards=25, tills=4, first_day=date(2026, 3, 2), faults=Faults(late=0.3, resent=0.3, grey=0.08))
    office = Office(campus.import_files())
    for _day in range(10):
        for upload in campus.run_day(60):
            office.receive(upload.body())
        services.clear(office.organisation)
    assert CardCheckpoint.objects.count() > 20
    assert TerminalCheckpoint.objects.count() >= 4
    assert events_of_a_whole_review(office) == 0


def test_a_new_purchase_is_judged_without_the_old_ones(office, whole_reads):
    card = office.card()
    a_week(office, card)
    whole_reads.clear()
    missing, after = office.sell(card, 100, noon(8)), office.sell(card, 100, noon(9))
    office.upload(after)
    assert office.cases() == ["counter_gap", "terminal_gap"]
    office.upload(missing)
    assert (office.cases(), office.balance(card), whole_reads) == ([], 9100, [])


@pytest.fixture
def fully_judged(monkeypatch):
    """The cards that the short cut has left to the full rules."""
    cards, judge = [], judging._judge
    monkeypatch.setattr(judging, "_judge", lambda *given: cards.extend(given[1]) or judge(*given))
    return cards


def test_an_ordinary_day_reads_only_its_own_records(office, monkeypatch, fully_judged):
    card, read, fetch = office.card(), [], _briefs._fetch
    a_week(office, card)
    monkeypatch.setattr(_briefs, "_fetch", lambda *given, **named: read.append([*fetch(*given, **named)]) or read[-1])
    for day in 8, 9:
        office.upload(*(office.sell(card, 100, noon(day) + timedelta(hours=hour)) for hour in (0, 6)))
    assert (list(map(len, read)), fully_judged) == ([2, 2], [])


def test_the_short_cut_opens_and_closes_a_gap_and_overlooks_a_resent_record(office, fully_judged):
    card = office.card()
    first, *_others = a_week(office, card)
    missing, after = office.sell(card, 100, noon(8)), office.sell(card, 100, noon(9))
    office.upload(after, first)
    assert office.cases() == ["counter_gap", "terminal_gap"]
    office.upload(missing)
    assert (office.cases(), fully_judged) == ([], [])
    assert events_of_a_whole_review(office) == 0


def test_a_card_whose_review_failed_gets_its_corrections_with_its_next_record(office, monkeypatch):
    card = office.card()
    a_week(office, card)
    with monkeypatch.context() as patch:
        patch.setattr(judging, "_judge", lambda *given: 1 / 0)
        office.load("terminals", f"number,name,kind,merchant,since\n{CANTEEN},Canteen,till,M02,2026-03-07")
    assert office.cases() == ["review_failed"]
    office.upload(office.sell(card, 100, noon(8)))
    assert (office.cases(), office.account("merchant:M02")) == ([], 200)


def test_a_purse_that_opens_while_a_batch_waits_for_the_log_is_booked_to(office, monkeypatch):
    card, writing_log = office.card(), batches.writing
    load = office.top_up(card, 100, noon(1)) | {"purse": 2}

    def open_purse_first(*given):
        monkeypatch.setattr(batches, "writing", writing_log)
        with writing_log(*given) as log:
            log.append(PurseOpened(Card.objects.get(number=card.number).id, 2))
        return writing_log(*given)

    monkeypatch.setattr(batches, "writing", open_purse_first)
    monkeypatch.setattr(reviews, "do_batch", lambda organisation: Review.objects.all().delete())
    office.upload(load)
    assert books.balance_of(office.organisation.pk, f"purse:{card.number}/2") == 100


def test_a_terminals_numbers_are_not_read_again_while_they_follow_on(office, monkeypatch):
    card, read, runs_since = office.card(), [], sequence_numbers._runs_since
    *_earlier, last = a_week(office, card)
    monkeypatch.setattr(sequence_numbers, "_runs_since", lambda *given: read.extend(given[1]) or runs_since(*given))
    _lost, *sales = [office.sell(card, 100, noon(day)) for day in range(8, 14)]
    for sale in sales:
        office.upload(last, sale)
    assert (office.cases(), read) == (["counter_gap", "terminal_gap"], [])
    assert sequence_numbers.runs_of(office.organisation, [CANTEEN]) == {CANTEEN: [range(1, 8), range(9, 14)]}


@pytest.mark.parametrize(("lose", "case"), [(Office.sell, "counter_gap"), (Office.top_up, "balance_break")])
def test_a_gap_that_never_closes_holds_the_checkpoint_back_for_only_a_week(office, whole_reads, lose, case):
    card = office.card()
    a_week(office, card)
    missing = lose(office, card, 100, noon(8))
    whole_reads.clear()
    for day in range(9, 21):
        office.upload(office.sell(card, 100, noon(day)))
    assert (len(CardCheckpoint.objects.get().records), case in office.cases(), whole_reads) == (1, True, [])
    assert events_of_a_whole_review(office) == 0
    office.upload(missing)
    assert office.cases() == []


def test_a_clone_of_an_old_counter_is_noticed(office):
    card = office.card()
    a_week(office, card)
    card.purchase_counter = 2
    office.upload(office.sell(card, 100, noon(8)))
    assert "counter_reused" in office.cases()


def test_a_purchase_weeks_later_still_unbooks_a_grey_whose_balance_it_claims(office):
    card = office.card(1000)
    grey = office.tear(card, 400, noon(1), debited=True)
    office.upload(grey, *(office.sell(card, 100, noon(day)) for day in (2, 3, 4)))
    assert office.status(grey) == "booked"
    office.upload(office.top_up(card, 700, noon(20)), office.sell(card, 100, noon(21)))
    assert office.status(grey) == "held"


def test_a_backdated_loss_report_reaches_settled_purchases(office):
    card = office.card()
    a_week(office, card)
    office.load("cards", f"number,kind,holder,lost_at\n{card.number},fmcos,0001,2026-03-03 00:00")
    assert (office.balance(card), office.account("losses")) == (9800, -500)


def test_a_record_that_was_held_for_its_terminal_joins_the_settled_ones(office):
    card, stranger = office.card(), "310000000077"
    office.upload(office.tear(card, 300, noon(0), stranger, debited=False))
    a_week(office, card)
    office.load("terminals", f"number,name,kind,merchant\n{stranger},New,till,M01")
    assert office.outcomes()[0] == "void"


def test_a_terminals_old_gap_stays_open_until_its_record_comes(office):
    sales = [office.sell(office.card(), 100, noon(day)) for day in range(1, 10)]
    office.upload(sales[0], *sales[2:8])
    office.upload(sales[8])
    assert (office.cases(), TerminalCheckpoint.objects.get().starts) == (["terminal_gap"], [1, 3])
    office.upload(sales[1])
    assert (office.cases(), TerminalCheckpoint.objects.get().starts) == ([], [1])


def test_a_terminal_whose_clock_restarts_has_no_gap(office):
    a_week(office, office.card())
    office.upload(office.sell(office.card(), 100, datetime(2000, 1, 1)))
    office.upload(office.sell(office.card(), 100, noon(8)))
    assert office.cases() == ["wrong_clock"]
    assert history.runs_of(office.organisation, [CANTEEN]) == {CANTEEN: [range(1, 8), range(9, 10), range(8, 9)]}


def test_a_rebuild_drops_the_checkpoints(office):
    a_week(office, office.card())
    assert (CardCheckpoint.objects.count(), TerminalCheckpoint.objects.count()) == (1, 1)
    rebuild(office.organisation)
    assert (CardCheckpoint.objects.count(), TerminalCheckpoint.objects.count()) == (0, 0)
