"""Spending rules, which tills enforce offline and the server checks again."""

from datetime import time

from cardsys.cards.spending import MealPeriod, Terms
from cardsys.demo.clock import Thread, at
from cardsys.demo.staff import FINANCE, by
from cardsys.demo.world import World, refused
from cardsys.limits.services import Draft, set_rule
from terminals.till._decisions import OverLimit

# The demo buys a meal with each virtual card as it starts. At any hour, a visitor must be able to buy another.
_MEAL_PERIODS = (
    MealPeriod("早餐", time(6, 30), time(9), 4000, 2),
    MealPeriod("午餐", time(11), time(13, 30), 6000, 3),
    MealPeriod("晚餐", time(16, 45), time(19, 30), 6000, 3),
    MealPeriod("夜宵", time(21, 30), time(1), 6000, 3),
)


def rules_for_all_and_for_a_category(world: World) -> Thread:
    yield at(1, "05:30")
    terms = Terms(pin_above_fen=3000, daily_cap_fen=20_000, highest_balance_fen=200_000, meal_periods=_MEAL_PERIODS)
    _set(world, Draft(terms, reason="全校消费规则"))
    _set(world, Draft(Terms(merchants=("M01",)), category="职工", reason="工作餐限第一食堂"))

    yield at(5, "14:00")
    terms = Terms(pin_above_daily_fen=5000, daily_cap_fen=15_000)
    _set(world, Draft(terms, category="本科生", since=world.clock.moment(8), reason="下周起调整本科生限额"))


def a_cap_that_tills_learn_too_late(world: World) -> Thread:
    student, shop = world.people.cast(), world.fleet.shop

    yield at(9)
    student.is_away = True
    yield at(9, "09:30")
    until = world.clock.moment(40)
    _set(world, Draft(Terms(daily_cap_fen=2000), holder=student.number, until=until, reason="本人申请每日限额"))
    yield at(9, "15:10")
    world.buy(student, shop, 2800)  # The server finds this breach tonight.

    yield at(10, "15:10")
    with refused(OverLimit):
        world.buy(student, shop, 2800)
    student.is_away = False


def _set(world: World, draft: Draft) -> None:
    set_rule(world.organisation, draft, **by(FINANCE))


THREADS = rules_for_all_and_for_a_category, a_cap_that_tills_learn_too_late
