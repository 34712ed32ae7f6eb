"""A payment platform credits holders, and an RFID-SIM spends from its holder's account."""

from msgspec import convert

from cardsys.cards.cardkeys import Purpose
from cardsys.demo.clock import MONTH, Thread, at
from cardsys.demo.people import Person
from cardsys.demo.staff import DIRECTOR, FINANCE, by
from cardsys.demo.world import World, expect_approval
from cardsys.online import credits, platforms, sales
from cardsys.online.messages import Credit, OnlinePurchase, OnlineRefund, OnlineReversal
from cardsys.online.models import Platform
from cardsys.registry.importing.services import import_file
from keys.diversification import diversify, factor_of
from terminals.virtual.card import OnlineKeys
from terminals.virtual.import_files import csv_file
from terminals.virtual.till import Record

_PLATFORM = "demopay"


def a_platform_takes_payments(world: World) -> Thread:
    yield at(2, "15:00")
    platform, _secret = platforms.register(world.organisation, _PLATFORM, "演示支付", DIRECTOR)
    for day in MONTH[2::2]:
        yield at(day, "20:15")
        student = world.random.choice([each for each in world.people.students if not each.has_part])
        credits.credit(platform, Credit(f"DEMO-PAY-{day:03}", student.number, 10_000))
        yield at(day + 1, "07:20")
        world.load_from_account(student, 10_000)


def the_platform_pays_the_bank(world: World) -> Thread:
    for day in 12, 24:
        yield at(day, "14:20")
        platform = _platform(world)
        owed_fen = platforms.owed_fen(platform)
        fee_fen = owed_fen * 6 // 1000
        platforms.record_payment(platform, owed_fen - fee_fen, fee_fen, f"DEMO-IN-1{day}", **by(FINANCE))


def coffee_is_bought_online(world: World) -> Thread:
    student, cafe = world.people.cast("rfidsim"), world.fleet.cafe

    def buy(amount_fen: int) -> Record:
        purchase = cafe.till.sell_online(student.card, amount_fen, cafe.now, random=world.random.randbytes(4))
        expect_approval(sales.purchase(cafe.terminal, convert(purchase | {"pin": True}, OnlinePurchase)))
        return purchase

    yield at(6, "14:50")
    _make_online_keys(world, student)
    credits.credit(_platform(world), Credit("DEMO-PAY-100", student.number, 20_000))
    yield at(6, "15:05")
    buy(1800)

    yield at(13, "15:20")
    mistyped = buy(9100)
    yield at(13, "15:21")
    expect_approval(sales.reverse(cafe.terminal, convert(cafe.till.reverse_online(mistyped, cafe.now), OnlineReversal)))
    buy(1900)

    yield at(20, "15:30")
    with_cake = buy(4200)
    yield at(21, "10:10")
    expect_approval(sales.refund(cafe.terminal, convert(cafe.till.refund(with_cake, 2400, cafe.now), OnlineRefund)))


def _platform(world: World) -> Platform:
    return platforms.named(world.organisation, _PLATFORM)


def _make_online_keys(world: World, person: Person) -> None:
    card = person.card
    masters = {purpose: world.random.randbytes(16) for purpose in (Purpose.ONLINE, Purpose.ONLINE_TAC)}
    rows = [(purpose, card.key_version, 1, key.hex()) for purpose, key in masters.items()]
    file = csv_file([("purpose", "version", "levels", "key"), *rows])
    import_file(world.organisation, "keys", file, "keys.csv", DIRECTOR)
    card.online_keys = OnlineKeys(*(diversify(key, factor_of(bytes.fromhex(card.number))) for key in masters.values()))


THREADS = a_platform_takes_payments, the_platform_pays_the_bank, coffee_is_bought_online
