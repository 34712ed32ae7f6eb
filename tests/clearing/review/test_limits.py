from datetime import datetime, time

import pytest

from cardsys.cards.spending import MealPeriod
from cardsys.clearing.events import GrantMade
from cardsys.clearing.models import Case, StoredRecord
from cardsys.registry.events import CardReassigned
from tests.limits.rulemaking import categorise, set_rule, withdraw
from tests.office import CANTEEN, SHOP

LUNCH = MealPeriod("lunch", time(11), time(13, 30), 2500, 2)
SUPPER = MealPeriod("supper", time(22), time(1), 1000)


def at(text):
    return datetime.fromisoformat(f"2026-03-{text}")


def broken(office):
    """Each open case, with its record's day and time."""
    cases = Case.objects.filter(organisation=office.organisation, state="open")
    times = dict(StoredRecord.objects.values_list("id", "at"))
    return sorted((case.kind, times[case.record_id][6:], case.expected, case.found) for case in cases)


def test_the_daily_cap_holds_across_tills_and_the_money_is_booked(office):
    card = office.card()
    set_rule(office, daily_cap_fen=3000)
    office.upload(
        office.sell(card, 900, at("01 23:59:59")),
        office.sell(card, 2000, at("02 00:00:00")),
        office.sell(card, 1000, at("02 12:00:00"), SHOP),
    )
    assert broken(office) == []
    office.upload(office.sell(card, 1, at("02 23:59:58")))
    office.upload(office.sell(card, 500, at("02 23:59:59")), office.sell(card, 3000, at("03 00:00:00")))
    assert broken(office) == [("over_daily_cap", "02235958", 3000, 3001)]
    assert office.cases("closed") == []
    assert (office.balance(card), office.account("merchant:M01"), office.account("merchant:M02")) == (2599, 6401, 1000)


def test_a_meal_period_limits_amount_and_count_and_may_cross_midnight(office):
    card = office.card(20_000)
    set_rule(office, meal_periods=(LUNCH, SUPPER))
    sales = {"02 10:59:59": 3000, "02 11:00:00": 2000, "02 13:29:59": 500, "02 13:30:00": 3000}
    sales |= {"02 22:00:00": 1000, "03 00:59:59": 1, "03 01:00:00": 2000}
    sales |= {"03 11:00:00": 1, "03 11:00:01": 1, "03 11:00:02": 1, "03 11:00:03": 1, "03 22:00:00": 1000}
    office.upload(*(office.sell(card, fen, at(when)) for when, fen in sales.items()))
    assert broken(office) == [("over_meal_amount", "03005959", 1000, 1001), ("over_meal_count", "03110002", 2, 3)]


def test_a_record_that_does_not_mention_the_pin_had_none(office):
    card = office.card(20_000)
    set_rule(office, pin_above_fen=3000, pin_above_daily_fen=5000)
    office.upload(
        office.sell(card, 3000, at("02 08:00")),
        office.sell(card, 2000, at("02 09:00")),
        office.sell(card, 1, at("02 10:00")) | {"pin": False},
        office.sell(card, 4000, at("02 11:00")) | {"pin": True},
        office.sell(card, 3001, at("03 08:00")),
    )
    assert broken(office) == [("pin_missing", "02100000", 5000, 5001), ("pin_missing", "03080000", 3000, 3001)]


def test_a_place_is_the_merchant_that_had_the_till(office):
    card = office.card()
    set_rule(office, merchants=("M01",))
    office.upload(office.sell(card, 100, at("02 12:00"), CANTEEN), office.sell(card, 100, at("02 12:01"), SHOP))
    assert broken(office) == [("wrong_place", "02120100", None, None)]
    assert office.account("merchant:M02") == 100


def test_a_load_may_reach_the_highest_balance(office):
    card = office.card(10_000)
    set_rule(office, highest_balance_fen=15_000)
    office.upload(office.top_up(card, 5000, at("02 12:00")), office.top_up(card, 1, at("02 12:01")))
    assert broken(office) == [("over_balance", "02120100", 15_000, 15_001)]
    assert office.balance(card) == 15_001


def test_only_booked_sales_count_and_a_subsidy_may_pass_the_highest_balance(office):
    card, holder = office.card(), office.holder().id
    set_rule(office, daily_cap_fen=1000, highest_balance_fen=1)
    office.append(GrantMade(1, holder, card.number, 1, 5000), GrantMade(2, holder, card.number, 1, 2000, True))
    subsidy, deduction = office.top_up(card, 5000) | {"subsidy": 1}, office.sell(card, 2000) | {"subsidy": 2}
    paid_out, sale = office.sell(card, 2000), office.sell(card, 1000)
    office.authorise(office.authorisation(paid_out))
    office.upload(subsidy, deduction, paid_out, sale, sale, office.tear(card, 500, debited=True))
    assert office.cases() == ["grey"]


def test_a_purchase_that_was_given_back_does_not_count(office):
    card = office.card()
    set_rule(office, daily_cap_fen=3000, meal_periods=(LUNCH,))
    kept, mistaken = office.sell(card, 2000, at("02 12:00")), office.sell(card, 2000, at("02 12:01"))
    reversal = office.till(CANTEEN).reverse(card, 2000, at("02 12:02")) | {"terminal": CANTEEN}
    office.upload(kept, mistaken)
    assert office.cases() == ["over_daily_cap", "over_meal_amount"]
    office.upload(reversal, office.sell(card, 500, at("02 12:03")))
    assert office.cases() == []


def test_a_counted_purchase_is_one_of_its_meal_period_and_no_money(office):
    card = office.card(5000, counted="yes")
    set_rule(office, daily_cap_fen=0, pin_above_fen=0, highest_balance_fen=0, meal_periods=(LUNCH,))
    office.upload(office.top_up(card, 5), office.sell(card, 3000), office.sell(card, 1))
    assert broken(office) == []
    office.upload(office.sell(card, 1, at("02 13:00")))
    assert broken(office) == [("over_meal_count", "02130000", 2, 3)]


def test_an_impossible_time_is_in_no_day_or_period(office):
    card = office.card()
    set_rule(office, daily_cap_fen=1, pin_above_fen=500, meal_periods=(MealPeriod("all", time(), time(), count=0),))
    office.upload(office.sell(card, 501, datetime(2000, 1, 1)))
    assert office.cases() == ["pin_missing", "wrong_clock"]


def test_the_order_of_arrival_does_not_matter_nor_which_copy_tells_of_the_pin(office):
    card = office.card()
    first, second = office.sell(card, 2000, at("02 12:00"), SHOP), office.sell(card, 2000, at("02 12:01"))
    for twin in office.every_order(first, second, second | {"pin": True}):
        assert twin.cases() == ["copies_differ"]
        set_rule(twin, daily_cap_fen=3000, pin_above_daily_fen=3000)
        assert broken(twin) == [("copies_differ", "02120100", None, None), ("over_daily_cap", "02120100", 3000, 4000)]


def test_a_late_record_can_show_that_a_later_one_broke_the_cap(office):
    card = office.card()
    set_rule(office, daily_cap_fen=3000)
    late = office.sell(card, 2000, at("02 12:00"), SHOP)
    office.upload(office.sell(card, 2000, at("02 12:01")))
    office.upload(late)
    assert broken(office) == [("over_daily_cap", "02120100", 3000, 4000)]


@pytest.mark.parametrize("counter", [0, 0xFFFF])
def test_the_cards_counter_orders_sales_at_tills_whose_clocks_differ(office, counter):
    card = office.card(counter=counter)
    set_rule(office, pin_above_daily_fen=3000)
    office.upload(
        office.sell(card, 2000, at("02 12:02")), office.sell(card, 2000, at("02 12:01"), SHOP) | {"pin": True}
    )
    assert broken(office) == []


def test_a_backdated_rule_holds_to_the_second_and_its_withdrawal_closes_its_cases(office):
    card = office.card()
    times = "02 11:59:59", "02 12:00:00", "02 12:59:59", "02 13:00:00"
    office.upload(*(office.sell(card, 100, at(when)) for when in times))
    rule = set_rule(office, at("02 12:00"), at("02 13:00"), pin_above_fen=99)
    assert [case[1] for case in broken(office)] == ["02120000", "02125959"]
    withdraw(office, rule)
    assert broken(office) == []


def test_a_rule_that_begins_within_a_day_or_period_counts_what_was_spent_before(office):
    card = office.card()
    office.upload(office.sell(card, 2500, at("02 11:30")), office.sell(card, 1, at("02 12:00")))
    set_rule(office, at("02 12:00"), daily_cap_fen=2500, meal_periods=(LUNCH,))
    assert broken(office) == [("over_daily_cap", "02120000", 2500, 2501), ("over_meal_amount", "02120000", 2500, 2501)]


def test_a_purchase_is_judged_by_the_category_and_the_holder_of_its_time(office, set_clock):
    categorise(office, "staff")
    categorise(office, "staff", holder="0002")
    card = office.card(holder="0002")
    set_rule(office, category="student", pin_above_fen=1)
    set_rule(office, holder="0001", pin_above_fen=2)
    set_clock("2026-03-02T11:58:00+08:00")
    times = "02 11:59:59", "02 12:00:00", "02 12:09:59", "02 12:10:00"
    office.upload(*(office.sell(card, 100, at(when)) for when in times))

    set_clock("2026-03-02T12:00:00.7+08:00")
    categorise(office, "student", holder="0002")
    assert [case[1:3] for case in broken(office)] == [("02120000", 1), ("02120959", 1), ("02121000", 1)]
    set_clock("2026-03-02T12:10:00+08:00")
    office.append(CardReassigned(office.registered(card).id, office.holder("0001").id))
    assert [case[1:3] for case in broken(office)] == [("02120000", 1), ("02120959", 1), ("02121000", 2)]


def test_each_of_a_holders_cards_has_its_own_totals(office):
    cards = office.card(), office.card()
    set_rule(office, daily_cap_fen=3000)
    office.upload(*(office.sell(card, 3000) for card in cards))
    assert broken(office) == []
