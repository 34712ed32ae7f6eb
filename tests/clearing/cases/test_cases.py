"""Rule 5."""

from copy import deepcopy

import pytest

from tests.office import CANTEEN, SHOP


def test_honest_traffic_leaves_no_open_case_in_any_order(office):
    card = office.card(counter=65535)
    records = [office.sell(card, 100), office.top_up(card, 5000), office.sell(card, 200), office.sell(card, 300)]
    for twin in office.every_order(*records):
        assert (twin.balance(card), twin.cases()) == (14_400, [])


def test_a_gap_in_a_cards_counter_closes_when_the_record_comes(office):
    card = office.card()
    late = office.sell(card, 100, till=SHOP)
    office.upload(office.sell(card, 200))
    assert (office.outcomes(), office.cases()) == (["booked"], ["counter_gap"])
    office.upload(late)
    assert (office.cases(), office.cases("closed")) == ([], ["counter_gap"])


def test_a_gap_in_the_load_counter_raises_a_case(office):
    card = office.card()
    loads = [office.top_up(card, 1000, till=till) for till in ("319000000001", SHOP, "319000000001")]
    office.upload(loads[0], loads[2])
    assert office.cases() == ["balance_break", "counter_gap"]


def test_a_balance_that_does_not_follow_closes_when_its_load_comes(office):
    card = office.card(1000)
    load = office.top_up(card, 5000)
    office.upload(office.sell(card, 2000))
    assert (office.balance(card), office.cases()) == (-1000, ["balance_break", "negative_balance"])
    office.upload(load)
    assert (office.balance(card), office.cases()) == (4000, [])


@pytest.mark.parametrize("transact", ["sell", "top_up"])
def test_a_cloned_card_is_booked_and_raises_a_case(office, transact):
    card = office.card()
    clone = deepcopy(card)
    office.upload(getattr(office, transact)(card, 100), getattr(office, transact)(clone, 200))
    assert office.outcomes() == ["booked", "booked"]
    assert "counter_reused" in office.cases()


def test_a_counter_from_before_the_takeover_is_charged_and_raises_a_case(office):
    card = office.card(counter=10)
    card.purchase_counter = 4
    office.upload(office.sell(card, 100))
    assert (office.balance(card), office.cases()) == (9900, ["counter_reused"])


def test_a_card_with_no_counter_is_placed_by_its_balances(office):
    card = office.card(counter=None)
    first, load, second = office.sell(card, 100, till=SHOP), office.top_up(card, 100), office.sell(card, 300)
    third = office.sell(card, 50)
    office.upload(load, second | {"counter": None}, third | {"counter": None})
    assert office.cases() == ["balance_break"]
    office.upload(first | {"counter": None})
    assert (office.balance(card), office.cases()) == (9650, [])


def test_a_gap_in_a_terminals_numbers_closes_when_the_record_comes(office):
    sales = [office.sell(office.card(), 100) for _ in range(3)]
    office.upload(sales[0], sales[2])
    [case] = office.report("cases")
    assert (case["kind"], case["card"], case["terminal"]) == ("terminal_gap", None, CANTEEN)
    office.upload(sales[1])
    assert office.cases() == []


@pytest.mark.parametrize("at", ["20260230120000", "20260302250000", "00000000000000", "19700101080000", "F" * 14])
def test_an_impossible_time_is_booked_and_raises_a_case(office, at):
    office.upload(office.sell(office.card(), 100, at))
    assert (office.outcomes(), office.cases()) == (["booked"], ["wrong_clock"])


@pytest.mark.parametrize("wrong", ["20260301120000", "20260303120000"])
def test_the_terminal_whose_time_contradicts_the_counter_order_is_named(office, wrong):
    card = office.card()
    sales = [office.sell(card, 100), office.sell(card, 100, wrong, SHOP), *(office.sell(card, 100) for _ in "ab")]
    office.upload(*sales)
    assert [(case["kind"], case["terminal"]) for case in office.report("cases")] == [("wrong_clock", SHOP)]


def test_a_clock_that_is_minutes_off_raises_nothing(office):
    card = office.card()
    office.upload(office.sell(card, 100, "20260302121000"), office.sell(card, 100, "20260302120000", SHOP))
    assert office.report("cases") == []
