"""What happens every day."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta

from django.db.models import Model

from cardsys.approvals import services as approvals
from cardsys.approvals.models import Approval
from cardsys.approvals.terms import ApprovalState
from cardsys.cards.errors import CardError
from cardsys.clearing import services as clearing
from cardsys.clearing.models import Upload
from cardsys.demo.clock import DAYS, MONTH, NIGHT, TODAY, Thread, at
from cardsys.demo.staff import DIRECTOR, FINANCE
from cardsys.demo.world import World
from cardsys.journal import bulk
from cardsys.journal.models import StoredEvent
from cardsys.journal.replay import projections
from cardsys.operating.jobs import JOBS
from cardsys.settlement.services import close_through
from terminals.virtual.faults import Chance, Faults
from terminals.virtual.timetable import arrivals_s

_PURCHASES_A_DAY = range(120, 180)


class _Crowd:
    """Whoever is not away buys at any till. Now and then a card leaves before it has answered."""

    def __init__(self, world: World, faults: Faults) -> None:
        self._world, self._random = world, world.random
        rates = faults.grey, faults.debited, faults.recovered
        self._grey, self._debited, self._recovered = (Chance(world.random, rate) for rate in rates)

    def arrivals(self, day: int) -> list[timedelta]:
        seconds = arrivals_s(self._random, self._random.choice(_PURCHASES_A_DAY))
        return [at(day) + timedelta(seconds=each) for each in sorted(set(seconds))]

    def eat(self, arrivals: Iterable[timedelta]) -> Thread:
        for arrival in arrivals:
            yield arrival
            with suppress(CardError):  # The till refuses a card that is barred, or would break a limit.
                self._serve_one()

    def _serve_one(self) -> None:
        world, random = self._world, self._random
        person = random.choice([each for each in world.people.everyone if not each.is_away])
        till = world.fleet.canteen if person.held.is_counted else random.choice(world.fleet.tills)
        amount_fen = 1 if person.held.is_counted else random.choice(till.prices_fen)
        debited = self._debited.strikes() if not person.has_part and self._grey.strikes() else None
        record = world.buy(person, till, amount_fen, debited=debited)
        if debited and self._recovered.strikes():
            till.till.recover(person.card, record)


def meals(world: World) -> Thread:
    crowd = _Crowd(world, Faults())
    for day in MONTH:
        yield from crowd.eat(crowd.arrivals(day))


def terminals_call_in(world: World) -> Thread:
    yield at(1, "06:00")
    world.fleet.download()
    for day in MONTH:
        yield at(day, "13:45")
        world.fleet.upload()
        yield at(day, "22:00")
        world.fleet.upload()
        world.fleet.download()


def the_sweep_closes_each_day(world: World) -> Thread:
    for day in MONTH:
        yield at(day, "22:05")
        clearing.clear(world.organisation)
        yield at(day + 1, NIGHT)
        for job in JOBS:
            job.run(world.organisation.pk)


def the_database_takes_stock(world: World) -> Thread:
    """Autovacuum cannot see into the demo's one transaction, and would have queries planned for empty tables."""
    models: list[type[Model]] = [StoredEvent, Upload, *projections()]
    tables = ", ".join(model._meta.db_table for model in models)
    for day in 2, 8, DAYS:
        yield at(day, "03:00")
        bulk.execute(f"ANALYZE {tables}")


def the_director_approves(world: World) -> Thread:
    """Twice a day. What is proposed after the last round is left to the visitor."""
    for day in MONTH:
        for hour in "11:00", "16:00":
            yield at(day, hour)
            for approval in Approval.objects.filter(state=ApprovalState.WAITING).order_by("id"):
                approvals.approve(approval, DIRECTOR)


def today_so_far(world: World) -> Thread:
    """A visitor who comes before breakfast finds a few night snacks, and yesterday closed ahead of the sweep."""
    yield at(TODAY)
    crowd, present = _Crowd(world, Faults.none()), world.clock.present
    snacks = [max(present - timedelta(minutes=minutes), at(TODAY)) for minutes in range(10, 0, -1)]
    yield from crowd.eat(sorted({*(each for each in crowd.arrivals(TODAY) if each < present), *snacks}))
    yield present
    world.fleet.upload()
    world.fleet.upload_the_rest()
    clearing.clear(world.organisation)
    close_through(world.organisation, world.clock.day(DAYS), FINANCE)


THREADS = (
    meals,
    terminals_call_in,
    the_sweep_closes_each_day,
    the_database_takes_stock,
    the_director_approves,
    today_so_far,
)
