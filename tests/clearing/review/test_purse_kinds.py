"""Counted and unlimited purses."""

import pytest

from cardsys.clearing.models import StoredRecord
from cardsys.journal.log import writing
from cardsys.registry.events import CardRegistered
from cardsys.registry.models import Holder
from tests.office import SHOP, SPARE, TOPUP, virtual_card


def test_counts_have_accounts_of_their_own_and_reach_no_statement(office):
    card = office.card(30, counted="yes")
    for twin in office.every_order(office.sell(card, 2, till=SHOP), office.top_up(card, 100), office.sell(card, 1)):
        twin.settle("2026-03-02")
        assert (twin.balance(card), twin.cases(), twin.report("statements")) == (127, [], [])
        assert (twin.account("count:merchant:M02"), twin.account(f"count:cash:{TOPUP}")) == (2, -100)
        assert {row["unit"] for row in twin.report("trial-balance")} == {"count"}
        assert [(row["merchant"], row["served"]) for row in twin.report("served")] == [("M01", 1), ("M02", 2)]


def test_a_count_with_no_merchant_stands_in_the_suspense_of_counts(office):
    office.upload(office.sell(office.card(30, counted="yes"), 2, till=SPARE))
    assert (office.account("count:suspense"), office.account("suspense"), office.cases()) == (2, 0, ["no_merchant"])


def test_records_are_rebooked_as_counts_once_their_purse_is_known(office):
    card = office.card()
    office.upload(office.sell(virtual_card(card.number, 30), 2) | {"purse": 2})
    office.settle("2026-03-02")
    office.card(30, number=card.number, purse=2, counted="yes")
    assert (office.balance(card, 2), office.account("suspense"), office.cases()) == (28, 0, [])
    assert office.statement("2026-03-03", "gross") == {"M01": (-2,)}
    assert [(row["served"], row["late_count"]) for row in office.report("served", "2026-03-03")] == [(2, 1)]


@pytest.mark.parametrize(("second_is_counted", "suspense"), [("yes", "count:suspense"), ("", "suspense")])
def test_a_disputed_purchase_is_a_count_only_if_every_purse_named_is_counted(office, second_is_counted, suspense):
    card = office.card(30, counted="yes")
    office.card(30, number=card.number, purse=2, counted=second_is_counted)
    sale = office.sell(card, 2)
    for twin in office.every_order(sale, sale | {"purse": 2}):
        assert (twin.account(suspense), twin.cases()) == (-2, ["payer_disputed"])


def test_a_records_unit_is_that_of_the_purse_that_it_means(office):
    card = office.card(30, purse=3, counted="yes")
    office.card(number=card.number, purse=2)
    office.upload(
        *(office.sell(card, 1) | {"purse": purse} for purse in (None, 2, 3, 4)), office.sell(card, 1, type="05")
    )
    units = StoredRecord.objects.with_unit().order_by("id").values_list("is_counted", flat=True)
    assert list(units) == [True, False, True, False, False]


def test_an_unlimited_purse_runs_negative_with_no_case(office):
    card = office.card(500, unlimited="yes")
    for twin in office.every_order(*(office.sell(card, amount) for amount in (700, 100, 250))):
        assert (twin.balance(card), twin.account("merchant:M01"), twin.cases()) == (-1550, 1050, [])


@pytest.mark.parametrize(("counted", "words"), [("", "at 1.50 yuan"), ("yes", "at a count of 150")])
def test_a_total_that_does_not_follow_raises_a_case_in_its_unit(office, counted, words):
    card = office.card(0, unlimited="yes", counted=counted)
    office.upload(office.sell(card, 100), office.sell(card, 100) | {"balance": 150})
    [case] = office.report("cases")
    assert (case["kind"], words in case["explanation"]) == ("balance_break", True)


@pytest.mark.parametrize(("debited", "status", "balance"), [(True, "booked", -600), (False, "void", -400)])
def test_an_unlimited_purses_greys_are_decided_by_its_totals(office, debited, status, balance):
    card = office.card(0, unlimited="yes")
    first, grey, last = office.sell(card, 100), office.tear(card, 200, debited=debited), office.sell(card, 300)
    for twin in office.every_order(first, grey, last):
        assert (twin.status(grey), twin.balance(card), twin.cases()) == (status, balance, [])


@pytest.mark.parametrize(("count", "status"), [(10, "booked"), (11, "held")])
def test_a_grey_count_has_a_limit_of_its_own(office, count, status):
    card = office.card(30, counted="yes")
    grey = office.tear(card, count, debited=True)
    for twin in office.every_order(grey, office.sell(card, 1)):
        assert twin.status(grey) == status


def test_suspense_stands_in_for_a_card_that_has_no_purse(office):
    card = virtual_card("2026000000000009")
    with writing(office.organisation, "test") as log:
        log.append(CardRegistered(card.number, "rfidsim", Holder.objects.get().id))
    office.upload(office.sell(card, 100))
    assert (office.account("suspense"), office.cases()) == (-100, ["unknown_purse"])
