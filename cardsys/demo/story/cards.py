"""Cards that are lost, found, frozen, replaced and expired, and accounts that close.

Wherever a closed card's money is loaded or refunded, the story asks for what the virtual card truly held.
"""

from cardsys.card_office import account_closing, blacklisting, leaver_batches, refunds, replacing, retiring
from cardsys.cards.errors import WrongCard
from cardsys.demo.clock import Thread, at
from cardsys.demo.staff import CASHIER, FINANCE, by
from cardsys.demo.world import World, refused
from cardsys.desk import payments
from cardsys.desk.methods import Method
from cardsys.registry.terms import Retirement


def a_stolen_card_is_replaced(world: World) -> Thread:
    student, shop = world.people.cast(), world.fleet.shop

    yield at(5, "08:00")
    world.load_cash(student, 10_000)
    world.hand_in(student)
    left_fen = student.card.balance_fen
    yield at(5, "10:05")
    blacklisting.report_loss(student.registered_card, actor=CASHIER)
    yield at(5, "14:20")
    shop.sell(student.held, 2650, shop.now)  # The organisation bears this.

    yield at(6, "09:40")
    with refused(WrongCard):
        shop.sell(student.held, 1500, shop.now)
    yield at(6, "10:15")
    replacing.replace(student.registered_card, Retirement.LOST, **by(CASHIER))
    replacing.take_deposit(student.holder, **by(CASHIER))
    world.people.give_new_card(student)

    yield at(9, "10:00")
    world.load_from_account(student, left_fen)


def a_lost_mifare_card_is_refunded_by_exception(world: World) -> Thread:
    student = world.people.cast("mifare")

    yield at(18, "08:00")
    world.load_cash(student, 5000)
    world.hand_in(student)
    left_fen = student.card.balance_fen
    yield at(18, "09:20")
    replacing.replace(student.registered_card, Retirement.LOST, refund_reason="学院同意退还余额", **by(CASHIER))
    world.people.give_new_card(student)

    yield at(22, "10:00")
    world.load_from_account(student, left_fen)


def a_lost_card_is_found(world: World) -> Thread:
    student = world.people.cast("rfidsim")

    yield at(10, "09:15")
    student.is_away = True
    blacklisting.report_loss(student.registered_card, actor=CASHIER)
    yield at(10, "12:25")
    world.buy(student, world.fleet.canteen, 1150)  # It was in another coat.
    yield at(11, "09:05")
    blacklisting.cancel_loss(student.registered_card, actor=CASHIER)
    student.is_away = False


def cards_are_frozen(world: World) -> Thread:
    disputed, on_leave = world.people.cast(), world.people.cast("mifare")

    yield at(14, "10:30")
    disputed.is_away = True
    blacklisting.freeze(disputed.registered_card, "核查有争议的消费", actor=CASHIER)
    yield at(16, "10:30")
    blacklisting.thaw(disputed.registered_card, actor=CASHIER)
    disputed.is_away = False

    yield at(26, "15:00")
    on_leave.is_away = True
    blacklisting.freeze(on_leave.registered_card, "休学", actor=CASHIER)


def trainees_cards_expire(world: World) -> Thread:
    yield at(2, "09:00")
    trainees = world.people.admit(4, "学员", "短期培训班")

    yield at(16, "15:00")
    world.hand_in(*trainees)
    cards = retiring.to_expire(world.organisation, department="短期培训班")
    retiring.expire(world.organisation, [card.id for card in cards], actor=CASHIER)

    yield at(20, "10:40")
    first = trainees[0]
    payments.refund(first.holder, first.card.balance_fen, Method.CASH, note="培训结束退余额", **by(CASHIER))


def a_visiting_scholar_leaves(world: World) -> Thread:
    yield at(3, "09:10")
    [scholar] = world.people.admit(1, "访问学者", "理学院")
    replacing.take_deposit(scholar.holder, 2000, **by(CASHIER))

    yield at(19, "14:10")
    world.hand_in(scholar)
    account_closing.close_account(scholar.holder, actor=CASHIER)

    yield at(23, "14:10")
    due_fen = scholar.card.balance_fen + 2000
    refunds.refund(world.organisation, scholar.holder, Method.CASH, expected_fen=due_fen, **by(CASHIER))


def a_class_graduates(world: World) -> Thread:
    yield at(1, "05:10")
    leavers = world.people.admit(12, "毕业生", "毕业班")

    yield at(21, "09:45")
    world.hand_in(*leavers)
    chosen = leaver_batches.choose(world.organisation, department="毕业班")
    batch = leaver_batches.propose(world.organisation, chosen, "毕业班离校销户", **by(FINANCE))

    yield at(25, "09:45")
    due_fen = sum(leaver.card.balance_fen for leaver in leavers)
    refunds.refund(world.organisation, batch, Method.BANK, expected_fen=due_fen, **by(FINANCE))


THREADS = (
    a_stolen_card_is_replaced,
    a_lost_mifare_card_is_refunded_by_exception,
    a_lost_card_is_found,
    cards_are_frozen,
    trainees_cards_expire,
    a_visiting_scholar_leaves,
    a_class_graduates,
)
