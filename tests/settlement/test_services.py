"""Rules 9 and 10, and the day close."""

from datetime import date

import pytest

from cardsys.errors import Refusal
from cardsys.settlement.services import close_due_days
from terminals.virtual.till import upload_body
from tests.office import CANTEEN, SHOP, Office

FIGURES = "count", "late_count", "gross", "fee", "net"


def test_the_fee_is_taken_once_for_each_statement(office):
    card = office.card()
    office.upload(*(office.sell(card, 30, till=SHOP) for _ in range(4)), office.top_up(card, 5000))
    office.settle("2026-03-02")
    assert office.statement("2026-03-02", *FIGURES) == {"M02": (4, 0, 120, 2, 118)}
    assert (office.account("merchant:M02"), office.account("fees")) == (118, 2)


def test_midnight_divides_the_days_and_earlier_days_close_too(office):
    card = office.card()
    office.upload(office.sell(card, 100, "20260302235959"), office.sell(card, 200, "20260303000000"))
    assert office.settle("2026-03-05") == [date(2026, 3, 2), date(2026, 3, 3), date(2026, 3, 5)]
    assert [(row["date"], row["gross"]) for row in office.report("statements")] == [
        ("2026-03-02", 100),
        ("2026-03-03", 200),
    ]


def test_a_closed_day_never_changes_and_a_late_record_goes_on_the_first_open_day(office):
    card = office.card()
    office.upload(office.sell(card, 100))
    office.settle("2026-03-04")
    closed = office.report("statements")
    office.upload(office.sell(card, 200))
    assert (office.settle("2026-03-04"), office.settle("2026-03-02"), office.report("statements")) == ([], [], closed)
    office.settle("2026-03-05")
    assert office.statement("2026-03-05", *FIGURES) == {"M01": (1, 1, 200, 0, 200)}


def test_a_close_first_clears_what_has_been_received(office):
    office.receive(upload_body(CANTEEN, [office.sell(office.card(), 100)]))
    office.settle("2026-03-02")
    assert office.statement("2026-03-02", "gross") == {"M01": (100,)}


@pytest.mark.parametrize("at", ["20260230120000", "20990101000000", "20260306000100"])
def test_an_impossible_or_future_time_goes_on_the_day_it_was_received(office, set_clock, at):
    set_clock("2026-03-05 15:59Z")
    office.upload(office.sell(office.card(), 100, at))
    assert office.statement("2026-03-05", "gross", "late_count") == {"M01": (100, 0)}


def test_a_day_ends_in_the_organisations_time_zone(db, set_clock):
    set_clock("2026-03-02 16:00Z")
    assert Office(timezone="Asia/Shanghai").settle("2026-03-02") == [date(2026, 3, 2)]
    with pytest.raises(Refusal, match="2026-03-02 has not ended in Asia/Urumqi"):
        Office(timezone="Asia/Urumqi").settle("2026-03-02")


def book_a_grey_that_did_not_debit(office):
    card = office.card()
    grey, retry = office.tear(card, 1000, till=SHOP, debited=False), office.sell(card, 1000)
    office.upload(grey, office.sell(card, 100))
    return retry


def test_a_reversal_after_the_close_is_a_negative_line_that_gives_the_fee_back(office):
    retry = book_a_grey_that_did_not_debit(office)
    office.settle("2026-03-02")
    office.upload(retry)
    office.settle("2026-03-03")
    assert office.statement("2026-03-02", *FIGURES)["M02"] == (1, 0, 1000, 13, 987)
    assert office.statement("2026-03-03", *FIGURES, "reversal_count")["M02"] == (1, 0, -1000, -13, -987, 1)
    assert (office.account("merchant:M02"), office.account("fees")) == (0, 0)


def test_a_reversal_before_the_close_leaves_no_line(office):
    office.upload(book_a_grey_that_did_not_debit(office))
    office.settle("2026-03-02")
    assert office.statement("2026-03-02", "count", "gross") == {"M01": (2, 1100)}


def test_a_tac_or_a_dispute_after_the_close_is_nothing_to_the_merchant(office):
    card = office.card()
    grey, sale = office.tear(card, 1000, debited=True), office.sell(card, 100)
    office.upload(grey, sale)
    office.settle("2026-03-02")
    office.upload(office.recover(card, grey), sale | {"purse": 2})
    office.settle("2026-03-03")
    assert (office.statement("2026-03-03"), office.account("merchant:M01")) == ({}, 1100)


def test_each_day_pays_the_fee_that_held_on_it(office):
    card = office.card()
    office.load("merchants", "code,name,fee_percent,since\nM02,Shop,10,2026-03-03")
    office.upload(office.sell(card, 2000, "20260302120000", SHOP), office.sell(card, 2000, "20260303120000", SHOP))
    office.settle("2026-03-03")
    assert [(row["rate"], row["fee"]) for row in office.report("statements")] == [("1.25%", 25), ("10%", 200)]


def test_an_open_day_has_a_draft_with_no_seal(office):
    office.upload(office.sell(office.card(), 2000, till=SHOP))
    [draft] = office.report("statements", "2026-03-02")
    office.settle("2026-03-02")
    [final] = office.report("statements", "2026-03-02")
    assert final["seal"]
    assert draft == final | {"seal": None}


def test_the_nightly_job_waits_for_its_first_night_and_then_catches_up(db, set_clock):
    set_clock("2026-03-04 09:00+08:00")
    office = Office()
    office.upload(office.sell(office.card(), 100))
    assert close_due_days(office.organisation) == []
    set_clock("2026-03-08 09:00+08:00")
    assert close_due_days(office.organisation) == [date(2026, 3, 2), date(2026, 3, 7)]
    assert close_due_days(office.organisation) == []
