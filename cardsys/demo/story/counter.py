"""The cashier's shifts, and the cash in the top-up terminal."""

from cardsys.approvals import services as approvals
from cardsys.demo.clock import MONTH, Thread, at
from cardsys.demo.staff import CASHIER, DIRECTOR, FINANCE, by
from cardsys.demo.world import World
from cardsys.desk import payments, proposals, shifts, terminal_cash
from cardsys.desk.daybook import drawer_fen
from cardsys.desk.methods import Method


def a_shift_each_day(world: World) -> Thread:
    for day in MONTH:
        yield at(day, "08:30")
        shift = shifts.open_shift(world.organisation, 50_000, **by(CASHIER))

        yield at(day, f"{world.random.randint(9, 15)}:{world.random.randrange(60)}")
        student = world.random.choice([each for each in world.people.students if not each.has_part])
        amount_fen = world.random.choice([5000, 10_000, 20_000])
        payments.top_up(student.holder, amount_fen, Method.CASH, **by(CASHIER))
        world.load_from_account(student, amount_fen)

        yield at(day, "17:00")
        short_fen, note = (500, "找零有误") if day == 11 else (0, "")
        shifts.close_shift(shift, drawer_fen(shift) - short_fen, note, **by(CASHIER))


def a_slip_is_reversed(world: World) -> Thread:
    student = world.people.cast()

    yield at(4, "10:20")
    slip = payments.top_up(student.holder, 100_000, Method.CASH, **by(CASHIER))
    yield at(4, "10:22")
    proposals.reverse_entry(slip, "多输了一个零", **by(CASHIER))
    payments.top_up(student.holder, 10_000, Method.CASH, **by(CASHIER))
    world.load_from_account(student, 10_000)


def a_transfer_is_partly_refunded(world: World) -> Thread:
    """What is neither loaded nor refunded still waits in the account."""
    student = world.people.cast()

    yield at(8, "14:40")
    payments.top_up(student.holder, 80_000, Method.BANK, reference="DEMO-IN-001", note="家长汇款", **by(CASHIER))
    yield at(9, "11:40")
    world.load_from_account(student, 30_000)
    yield at(15, "09:50")
    payments.refund(student.holder, 20_000, Method.CASH, note="本人申请", **by(CASHIER))


def an_adjustment_at_the_second_attempt(world: World) -> Thread:
    holder = world.people.cast().holder

    yield at(14, "14:00")
    wrong = approvals.propose(world.organisation, proposals.Adjust(holder.id, 8500), "窗口多收餐费", **by(CASHIER))
    yield at(14, "14:30")
    approvals.reject(wrong, "应为8.50元", DIRECTOR)
    yield at(14, "14:45")
    approvals.propose(world.organisation, proposals.Adjust(holder.id, 850), "窗口多收餐费", **by(CASHIER))


def the_cash_box_is_emptied_each_week(world: World) -> Thread:
    topup = world.fleet.topup
    for day in MONTH[6::7]:
        yield at(day, "15:45")
        short_fen = 5000 if day == 14 else 0
        terminal_cash.collect(topup.terminal, topup.cash_fen - short_fen, Method.BANK, **by(FINANCE))
        topup.cash_fen = 0
        if short_fen:
            yield at(day + 3, "10:10")
            difference = proposals.BookCashDifference(topup.terminal.id, -short_fen)
            approvals.propose(world.organisation, difference, "银行退回残币一张", **by(FINANCE))


THREADS = (
    a_shift_each_day,
    a_slip_is_reversed,
    a_transfer_is_partly_refunded,
    an_adjustment_at_the_second_attempt,
    the_cash_box_is_emptied_each_week,
)
