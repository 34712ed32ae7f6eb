"""What goes wrong at tills."""

from datetime import timedelta

from cardsys.approvals import services as approvals
from cardsys.clearing.models import Case
from cardsys.clearing.proposals import DecideCase
from cardsys.clearing.terms import CaseKind, Outcome
from cardsys.demo.clock import DAYS, MONTH, Thread, at
from cardsys.demo.staff import FINANCE, by
from cardsys.demo.world import World


def a_till_sells_on_without_its_network(world: World) -> Thread:
    yield at(24, "09:00")
    world.fleet.snack_bar.is_connected = False
    yield at(26, "16:00")
    world.fleet.snack_bar.is_connected = True


def a_till_falls_silent(world: World) -> Thread:
    yield at(DAYS - 1, "05:00")
    world.fleet.snack_bar.is_connected = False
    world.fleet.tills.remove(world.fleet.snack_bar)


def a_clock_drifts(world: World) -> Thread:
    for day in MONTH:
        yield at(day, "23:00")
        world.fleet.canteen.ahead += timedelta(seconds=7)


def a_purchase_is_taken_back(world: World) -> Thread:
    student, shop = world.people.cast("rfidsim"), world.fleet.shop

    yield at(16, "15:35")
    world.buy(student, shop, 2990)
    yield at(16, "15:36")
    shop.till.reverse(student.card, 2990, shop.now)


def a_grey_is_too_large_to_book_unseen(world: World) -> Thread:
    student = world.people.cast()

    yield at(3, "15:15")
    world.buy(student, world.fleet.shop, 12_800, debited=True)
    yield at(6, "10:30")
    case = Case.objects.get(kind=CaseKind.GREY, card=student.card.number)
    approvals.propose(world.organisation, DecideCase(case.id, Outcome.HAPPENED), "已核对超市小票", **by(FINANCE))


THREADS = (
    a_till_sells_on_without_its_network,
    a_till_falls_silent,
    a_clock_drifts,
    a_purchase_is_taken_back,
    a_grey_is_too_large_to_book_unseen,
)
