"""Finance proposes subsidies, the director approves them, and cards collect them as they next pay."""

from collections.abc import Iterable

from cardsys.demo.clock import DAYS, Thread, at
from cardsys.demo.people import Person
from cardsys.demo.staff import FINANCE, by
from cardsys.demo.world import World
from cardsys.subsidies import drafts, funds, services
from cardsys.subsidies.events import Group, Monthly, Plan
from cardsys.subsidies.files import File
from cardsys.subsidies.models import Batch
from terminals.virtual.import_files import csv_file

_FUNDS = {"AID": "学生资助经费", "GRAD": "研究生培养经费", "MEALS": "伙食补贴经费", "DORM": "宿舍水电费"}


def the_months_batches(world: World) -> Thread:
    clock, students = world.clock, world.people.students

    yield at(1, "09:00")
    for code, name in _FUNDS.items():
        funds.name_fund(world.organisation, code, name, FINANCE)
    world.people.admit(10, "职工", "后勤处", is_counted=True)
    _propose(world, Plan("MEALS", "工作餐", Group(44, categories=("职工",)), is_counted=True), "每人44份")

    yield at(1, "09:30")
    monthly = Monthly(day=clock.day(4).day, since=clock.day(1), valid_days=45)
    graduates = Group(20_000, categories=("硕士生", "博士生"))
    _propose(world, Plan("GRAD", "研究生生活补助", graduates, monthly=monthly), "按月发放")

    yield at(2, "10:00")
    _propose(world, Plan("AID", "助学金"), "资助中心名单", _file("助学金.csv", students[:60:3], "300"))

    yield at(7, "10:00")  # Those who do not come tomorrow go without.
    engineers = Group(3000, departments=("工学院",))
    _propose(world, Plan("MEALS", "实习加餐补助", engineers, expires_on=clock.day(8)), "工学院实习周")

    yield at(17, "14:30")
    _propose(
        world, Plan("DORM", "超额电费", is_deduction=True), "宿管中心名单", _file("电费.csv", students[1:40:4], "12.60")
    )

    yield at(DAYS - 1, "10:00")
    _propose(world, Plan("MEALS", "见习餐补", Group(5000, departments=("医学院",))), "医学院见习")

    yield at(DAYS, "16:30")
    _propose(world, Plan("AID", "勤工助学报酬"), "图书馆名单", _file("勤工助学.csv", students[2:50:6], "160"))


def a_recall_that_crosses_a_collection(world: World) -> Thread:
    team = [world.people.cast() for _member in range(3)]

    yield at(12, "14:00")
    _propose(world, Plan("AID", "竞赛补助"), "参赛名单", _file("竞赛.csv", team, "100"))
    for member in team:
        member.is_away = True

    yield at(13, "10:00")
    services.propose_recall(Batch.objects.get(name="竞赛补助"), None, "名单有误", **by(FINANCE))
    yield at(13, "12:10")
    world.buy(team[0], world.fleet.canteen, 1200)

    yield at(15)
    for member in team:
        member.is_away = False


def _propose(world: World, plan: Plan, reason: str, file: File | None = None) -> None:
    services.propose(drafts.draft(world.organisation, plan, file), reason, **by(FINANCE))


def _file(name: str, people: Iterable[Person], amount: str) -> File:
    return File(csv_file([("学号", "金额"), *((person.number, amount) for person in people)]), name)


THREADS = the_months_batches, a_recall_that_crosses_a_collection
