import re

import pytest
from playwright.sync_api import expect, sync_playwright

from cardsys.cards.spending import judge_meal
from cardsys.demo import checks, desk
from cardsys.demo.clock import Clock
from cardsys.demo.story import limits
from cardsys.demo.world import World
from cardsys.journal import bulk
from cardsys.journal.services import add_organisation
from cardsys.ledger import accounts
from cardsys.money import yuan as yuan_of
from tests.browser import cashier
from tests.browser.visitor import PHONE, launch, visiting
from tests.browser.window import Window
from tests.installation import Installation, wait_until

CLAIMS = "books balance", "purses agree", "has no difference", "audit finds no fault", "reports unchanged"
STORY = {
    "SELECT kind FROM ledger_booking": """grant subsidy deduction recall carry card_fee deposit deposit_returned top_up
        refund adjustment drawer_difference collection cash_difference platform_credit merchant_payout merchant_paid""",
    "SELECT kind FROM clearing_case WHERE outcome > ''": "bad_tac grey lost_card over_daily_cap subsidy_recalled",
    "SELECT kind FROM clearing_case WHERE state = 'open'": "ungranted_passage",
    "SELECT type || granted FROM clearing_swipe WHERE status = 'booked'": "A1true A1false A2true",
    "SELECT state FROM simstock_write": "done",
    "SELECT state FROM clearing_case": "open closed",
    "SELECT state FROM approvals_approval": "approved rejected waiting",
    "SELECT ending FROM subsidies_batch": "expired recalled",
    "SELECT retired_for FROM registry_card WHERE closed_to IS NOT NULL": "lost expired left",
    "SELECT type FROM online_transaction WHERE reason IS NULL": "02 21 23 24",
    "SELECT state FROM treasury_payout": "paid under_way",
}
ANDROID = "Mozilla/5.0 (Linux; Android 14) AppleWebKit/537.36 Chrome/130.0 Mobile Safari/537.36"
STAND_INS = "SELECT stand_in FROM online_gatewaysettings"
MEAL = "SELECT 1 FROM clearing_record WHERE amount_fen = 1234 AND status = 'booked' AND terminal LIKE 'E%'"
TAKINGS = """SELECT sum(amount_fen)::int FROM ledger_booking WHERE kind = 'purchase' AND credit LIKE 'merchant:%'
    AND day = (SELECT max(day) FROM ledger_booking)"""


def test_the_demo_plays_a_month_and_can_run_again_for_a_visitor(tmp_path, program, migrated_database):
    """One test, since a month takes too long to generate twice."""
    with Installation(tmp_path, migrated_database) as installation:
        statements, passed = installation.run("demo", "--no-serve").split("\nChecks of the generated month:\n")
        assert len(set(re.findall(r"^(\d{4}-\d\d-\d\d)  M0", statements, re.MULTILINE))) == 3
        assert re.search(r"booked [1-9]\d*, duplicate [1-9]\d*, held \d+, void [1-9]\d*, refused [1-9]", statements)
        assert re.findall(r"^  (\S+) .* 91\.50$", statements, re.MULTILINE) == ["MIFARE", "FMCOS", "RFID-SIM"]
        assert all(claim in line for claim, line in zip(CLAIMS, passed.splitlines(), strict=True))
        check_the_story(installation)
        installation.run("audit")

        chromium = program("chromium")
        installation.serve("demo")
        sign_in = wait_until(lambda: re.search(r"with the password (\S+)", installation.log.read_text()))
        assert statements in installation.log.read_text()
        with sync_playwright() as playwright, visiting(launch(playwright, chromium), installation.address) as visitor:
            visit(visitor, sign_in[1])
            feed_a_child(installation, visitor.page.context.browser, sign_in[1])


def check_the_story(installation):
    for query, wanted in STORY.items():
        assert set(wanted.split()) <= {found for (found,) in installation.sql(query)}, query
    assert installation.sql("SELECT count(DISTINCT day), sum(late_count) > 0 FROM settlement_statement") == [(30, True)]
    days = "SELECT count(DISTINCT (at AT TIME ZONE 'Asia/Shanghai')::date), max(at) <= now() FROM journal_event"
    assert installation.sql(days) in ([(31, True)], [(32, True)])  # Midnight may pass.
    terminals = installation.report("terminals")
    assert [sum(row["state"] == "silent" for row in terminals), sum(bool(row["drift"]) for row in terminals)] == [1, 1]


def visit(visitor, password):
    """The demo's own desk does what a visitor orders."""
    visitor.sign_in("cashier", password)
    cashier.find(visitor, "N010")
    visitor.type(then="n")
    visitor.follow("RFID-SIM")
    visitor.press("发卡", within=visitor.content)
    visitor.sees("已完成 1")
    visitor.follow(re.compile(r"^\w{16,}$"))
    visitor.sees("一致")


def feed_a_child(installation, browser, password):
    """A guardian pays 200 yuan on a phone, the child taps at the till and eats, and the office and guardian see it."""
    log = wait_until(lambda: "Its screen is" in (text := installation.log.read_text()) and text)
    screen, family = re.search(r"Its screen is (\S+)/", log)[1], re.search(r"stand-ins, at (\S+)", log)[1]
    stand_ins = [url.removesuffix("/gateway.do") for (url,) in installation.sql(STAND_INS)]
    with visiting(browser, installation.address, PHONE, also=stand_ins, user_agent=ANDROID) as guardian:
        page = guardian.page.locator("main")
        guardian.page.goto(family)
        guardian.fill({"手机号或其他登录名": "parent", "密码": password})
        guardian.press("登录")
        for platform, yuan in ("微信支付", "200"), ("支付宝", "0.01"):
            guardian.page.goto(family)
            guardian.follow(re.compile("新生002"), within=page)
            guardian.follow("充值", within=page)
            guardian.fill({"其他金额": yuan})
            guardian.press(re.compile(f"{platform}.*模拟"))
            expect(page).to_contain_text(re.compile(f"{yuan}.*新生002", re.DOTALL))
            guardian.follow("立即支付", within=page)
            guardian.press(re.compile("确认支付"))
            expect(page).to_contain_text("充值已到账")

        with visiting(browser, screen) as cashier:
            window = Window(cashier)
            expect(window.cards).to_have_count(4)
            window.key("1234.5", "-", "12.34", "Enter")
            window.cards.filter(has_text="FMCOS").click()
            window.shows("paid", "¥12.34", "¥200.01", "¥279.17")
        wait_until(lambda: installation.sql(MEAL))
        guardian.page.goto(family)
        guardian.follow(re.compile("新生002"), within=page)
        guardian.follow("明细", within=guardian.page.locator("nav"))
        expect(page).to_contain_text("12.34")

    [(takings_fen,)] = installation.sql(TAKINGS)
    with visiting(browser, installation.address) as officer:
        officer.sign_in("finance", password)
        officer.sees(f"{yuan_of(takings_fen):,}")


@pytest.mark.parametrize("period", limits._MEAL_PERIODS, ids=lambda period: f"{period.start:%H%M}")
def test_a_visitor_can_buy_a_meal_after_the_demos_own_in_every_meal_period(period):
    assert judge_meal(period, 1234, desk._PRICE_FEN + 1234, 2) == []


def test_each_check_fails_loudly_once_a_purse_is_altered(db):
    with Clock().running() as clock:
        world = World(add_organisation("Campus", None, "test"), clock)
        assert all(check(world) for check in checks.CHECKS)
        purse = accounts.purse(world.people.students[0].card.number, 1)
        bulk.execute("UPDATE ledger_account SET balance_fen = balance_fen + 1 WHERE code = %s", [purse])
        for check in checks.CHECKS:
            with pytest.raises(checks.CheckFailed, match="failed this check"):
                check(world)
