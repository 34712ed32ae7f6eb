"""The fixture's audit replays each log in one batch, so it also shows that batches make no difference."""

from datetime import date
from importlib import import_module

from cardsys.journal import bulk
from cardsys.settlement.models import StoredTakings
from cardsys.settlement.takings import totals
from tests.office import CANTEEN, SHOP
from tests.online.network import Network

MARCH = date(2026, 3, 1), date(2026, 3, 31)
FIGURES = "count", "late_count", "reversal_count", "gross"


def test_takings_equal_the_statements_through_reversals_late_records_and_an_upgrade(office, set_clock):
    set_clock("2026-03-02T18:40:00+08:00")
    net = Network(office)
    card, torn, mended, meals = net.card(5000), office.card(), office.card(), office.card(9, counted="yes")
    grey, retry = office.tear(torn, 1000, "20260302071400", SHOP, debited=False), office.sell(torn, 1000)
    disputed, late = office.sell(mended, 300, "20260302121500"), office.sell(card, 70, "20260302235959")
    office.upload(grey, office.sell(torn, 100), disputed, office.sell(meals, 2), office.top_up(mended, 900))
    kept, undone = net.purchase(card, 800, SHOP), net.purchase(card, 50, SHOP)
    net.send(kept, undone, net.reversal(undone))
    set_clock("2026-03-03T09:05:00+08:00")
    office.settle("2026-03-02")
    office.upload(retry, late, disputed | {"purse": 2})
    net.send(net.refund(kept, 200))
    set_clock("2026-03-04T09:00:00+08:00")
    office.settle("2026-03-03")

    rolled_up = totals(office.organisation, *MARCH, ["day", "merchant"])
    assert [(str(it.day), it.merchant, *(getattr(it, name) for name in FIGURES)) for it in rolled_up] == [
        tuple(row[name] for name in ("date", "merchant", *FIGURES)) for row in office.report("statements")
    ]
    shop = totals(office.organisation, *MARCH, ["day", "terminal", "minute"], merchant="M02")
    assert [(it.day.day, it.terminal, divmod(it.minute, 60), it.gross) for it in shop] == [
        (2, SHOP, (7, 0), 1000),
        (2, SHOP, (18, 30), 800),
        (3, SHOP, (7, 0), -1000),
        (3, SHOP, (9, 0), -200),
    ]
    [counted] = totals(office.organisation, *MARCH, ["terminal"], is_counted=True)
    assert (counted.terminal, counted.count, counted.gross) == (CANTEEN, 1, 2)

    StoredTakings.objects.all().delete()
    bulk.execute(import_module("cardsys.settlement.migrations.0002_takings").FILL)
