import html
import re

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from cardsys.backoffice.dashboard.charts import Bar, Chart
from cardsys.backoffice.dashboard.figures import in_yuan
from cardsys.registry.models import Merchant
from tests.members import in_role
from tests.office import SHOP, Office

NAME = "<script>学生𠮷"


@pytest.fixture
def office(damaged_office, set_clock):
    """The 2nd is closed. The 3rd has a late record, and takes back a grey that the shop was paid for."""
    set_clock("2026-03-03T23:00:00+08:00")
    office = damaged_office
    office.load("merchants", f"code,name\nM02,{NAME}")
    card, torn = office.card(), office.card()
    grey, retry = office.tear(torn, 1000, "20260302071400", SHOP, debited=False), office.sell(torn, 1000)
    late = office.sell(card, 70, "20260302235959")
    office.upload(grey, office.sell(torn, 100, "20260302150000"))
    office.settle("2026-03-02")
    office.upload(retry, late, office.sell(card, 2345, "20260303183000"))
    other = Office()
    other.upload(other.sell(other.card(), 7777, "20260303120000"))
    return office


def test_every_figure_and_bar_leads_to_the_rows_that_add_up_to_it(office):
    finance = in_role(office, "finance")
    home = finance.get("/admin/", {"date": "2026-03-02", "until": "2026-03-03"})
    charts = [home.context["by_day"], *home.context["breakdowns"]]
    assert [[(bar.label, bar.fen, bar.is_open) for bar in chart.bars] for chart in charts] == [
        [("3/2", 1100, False), ("3/3", 2415, True)],
        [("Canteen", 3515, False), (NAME, 0, False)],
        [("breakfast", 0, False), ("lunch", 1000, False), ("dinner", 2345, False), ("other times", 170, False)],
    ]
    for bar in (bar for chart in charts for bar in chart.bars):
        gross = re.search(r"Gross</dt>.*?>(-?[\d,.]+)<", finance.get(bar.url).text)
        assert gross[1] == in_yuan(bar.fen), bar
    today, on_cards, _accounts, owed = (tile.figure for tile in home.context["tiles"])
    assert (today.text, on_cards.text, owed.text) == ("24.15", "164.85", "35.02")
    assert ">24.15<" in finance.get(today.url).text
    assert ">35.02<" in finance.get(owed.url).text
    assert NAME not in home.text


def test_each_role_has_a_home_whose_links_it_may_follow(office):
    shop = Merchant.objects.get(organisation=office.organisation, code="M02")
    homes = {
        "finance": "Unclosed days",
        "cashier": "Open a shift",
        "key_officer": "Key version for new cards",
        "merchant": ">9.87<",
    }
    for role, own in homes.items():
        browser = in_role(office, role, merchant=shop if role == "merchant" else None)
        text = browser.get("/admin/?date=2026-03-02&until=2026-03-02").text.partition('class="dashboard"')[2]
        assert [each for each in homes.values() if each in text] == [own]
        assert ("Canteen" in text) == (role == "finance")
        for link in set(re.findall(r'href="(/admin/[^"]+)"', text)):
            assert browser.get(html.unescape(link), follow=True).status_code == 200, (role, link)


def test_a_period_is_checked_and_a_long_one_costs_no_more_queries(office):
    finance = in_role(office, "finance")
    for query in ("date=x", "date=2026-03-03&until=2026-03-02", "date=0001-01-01&until=9999-12-31"):
        home = finance.get(f"/admin/?{query}")
        assert ('role="alert"' in home.text, len(home.context["by_day"].bars)) == (True, 14)
    counts = []
    for first, last in [("9999-12-31", "9999-12-31"), ("2026-01-15", "2026-03-31")]:
        with CaptureQueriesContext(connection) as queries:
            home = finance.get("/admin/", {"date": first, "until": last})
        counts.append(len(queries))
    assert [(bar.label, bar.fen) for bar in home.context["by_day"].bars][1:] == [("2026-02", 0), ("2026-03", 3515)]
    assert counts[0] == counts[1]


def test_a_negative_bar_hangs_below_the_zero_line():
    chart = Chart("", [Bar("", 25_000, 1, ""), Bar("", -5000, 1, "")])
    assert chart.axis() == ["300", "200", "100", "0", "-100"]
    assert [it.style for it in chart.columns()] == ["--from: 25.00%; --size: 62.50%", "--from: 12.50%; --size: 12.50%"]
