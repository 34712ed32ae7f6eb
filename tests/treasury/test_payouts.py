"""From statements to the bank."""

from datetime import date
from uuid import uuid4

import pytest

from cardsys.approvals import services as approvals
from cardsys.errors import Refusal
from cardsys.journal.models import StoredEvent, position_of
from cardsys.journal.replay import rebuild
from cardsys.registry import policies
from cardsys.treasury import dues, payees, payouts
from cardsys.treasury.models import BankAccount
from cardsys.treasury.rules.bank_accounts import BankDetails
from tests.clearing.review.test_losses import at
from tests.office import SHOP, Office

MONDAY, TUESDAY, WEDNESDAY, TODAY = (date(2026, 3, day) for day in (2, 3, 4, 5))
CANTEENS = BankDetails("第一食堂", "0200004509088100001", "工商银行海淀支行")
SHOPS = BankDetails("王小明", "6222021234567890123", "建设银行")


@pytest.fixture
def office(office, set_clock):
    """On Monday and Tuesday, M01 takes 10 and 20 yuan. On Monday, M02 takes 40 and pays a fee of 0.50."""
    set_clock("2026-03-05T10:00:00+08:00")
    card = office.card(as_of="2026-03-01")
    office.upload(office.sell(card, 1000), office.sell(card, 4000, till=SHOP), office.sell(card, 2000, at("12:00", 3)))
    office.settle("2026-03-03")
    for code, details in ("M01", CANTEENS), ("M02", SHOPS):
        payees.set_details(office.organisation, code, details, "user:first")
    return office


def propose(office, last_day=TUESDAY, request=None, **selection):
    chosen = dues.Selection(last_day, **selection)
    return payouts.propose(office.organisation, chosen, "March", request=request or uuid4(), actor="user:first")


def approve(approval):
    return approvals.approve(approval, "user:second")


def pay(run, *merchants, on=TODAY, request=None):
    payouts.mark_paid(run, on, "ICBC-77", merchants, request=request or uuid4(), actor="user:first")


def cancel(run, *merchants):
    return payouts.cancel(run, "Bounced", merchants, request=uuid4(), actor="user:first")


def books(office):
    return [office.account(code) for code in ("merchant:M01", "merchant:M02", "payouts", "bank")]


def listed(office):
    return [(row["account_number"], row["amount"]) for row in office.report("transfers")]


def test_a_run_moves_money_once_approved_and_again_once_paid(office):
    run = propose(office)
    assert (books(office), listed(office)) == ([3000, 3950, 0, 0], [])
    with pytest.raises(Refusal, match="someone else"):
        approvals.approve(run, "cli:first")
    with pytest.raises(Refusal, match="not been approved"):
        pay(run)
    approve(run)
    assert (books(office), listed(office)) == ([0, 0, 6950, 0], [(CANTEENS.number, 3000), (SHOPS.number, 3950)])
    pay(run, "M02")
    assert (books(office), listed(office)) == ([0, 0, 3000, 3950], [(CANTEENS.number, 3000)])
    pay(run)
    assert (books(office), listed(office)) == ([0, 0, 0, 6950], [])
    shop = {"gross": 4000, "fee": 50, "net": 3950, "state": "paid", "paid_on": "2026-03-05", "reference": "ICBC-77"}
    assert shop.items() <= office.report("payouts")[1].items()


def test_a_run_takes_only_closed_days_up_to_its_date_and_the_next_takes_the_rest(office):
    with pytest.raises(Refusal, match="2026-03-04 is still open"):
        propose(office, WEDNESDAY)
    approve(propose(office, MONDAY))
    approve(propose(office))
    rows = [(row["merchant"], row["first_day"], row["net"]) for row in office.report("payouts")]
    assert rows == [("M01", "2026-03-02", 1000), ("M02", "2026-03-02", 3950), ("M01", "2026-03-03", 2000)]
    with pytest.raises(Refusal, match="Nothing can be paid"):
        propose(office)


@pytest.mark.parametrize("first", [{"last_day": MONDAY}, {"merchants": ["M02"]}, {"is_outside": True}])
def test_of_two_waiting_proposals_only_one_pays_a_statement(office, first):
    one, other = propose(office, **first), propose(office)
    approve(one)
    before = books(office)
    with pytest.raises(Refusal, match="Another payout has changed"):
        approve(other)
    assert books(office) == before


def test_a_repeated_id_proposes_and_pays_once(office):
    run = approve(propose(office, request="run"))
    assert propose(office, request="run") == run
    pay(run, request="paid")
    pay(run, request="paid")
    with pytest.raises(Refusal, match="paid or cancelled already"):
        pay(run)
    assert books(office) == [0, 0, 0, 6950]


@pytest.mark.parametrize(("later_fen", "paid"), [(499, []), (500, []), (501, [1])])
def test_a_negative_net_is_carried_until_later_takings_exceed_it(office, set_clock, later_fen, paid):
    card = office.card(as_of="2026-03-01")
    grey = office.tear(card, 500, at("09:00", 4), debited=True)
    rival = grey | {"seq": 99, "amount": 7}
    office.upload(grey, office.sell(card, 1, at("09:05", 4), till=SHOP))
    office.settle("2026-03-04")
    pay(approve(propose(office, WEDNESDAY)))
    office.upload(rival, office.sell(office.card(), later_fen, at("09:00", 5)))
    set_clock("2026-03-06T10:00:00+08:00")
    office.settle("2026-03-05")
    preview = dues.preview(office.organisation, dues.Selection(TODAY))
    assert [share.amount_fen for share in preview.payable] == paid
    assert [share.amount_fen for share in preview.payable + preview.carried] == [office.account("merchant:M01")]


def test_the_bank_pays_between_the_approval_and_today_and_a_closed_day_stays_closed(office, set_clock):
    run = approve(propose(office))
    set_clock("2026-03-07T23:59:59+08:00")
    office.settle("2026-03-05")
    for day in WEDNESDAY, date(2026, 3, 8):
        with pytest.raises(Refusal, match="from 2026-03-05"):
            pay(run, on=day)
    pay(run, "M01", on=TODAY)
    pay(run, "M02", on=date(2026, 3, 7))
    paid = [(row["date"], row["credit"]) for row in office.report("vouchers") if row["account"] == "bank"]
    assert paid == [("2026-03-06", 3000), ("2026-03-07", 3950)]


def test_a_bounced_transfer_is_reversed_and_paid_again_to_new_details(office):
    run = approve(propose(office))
    pay(run)
    cancellation = cancel(run, "M02")
    assert (books(office), "M02 Shop 39.50 (paid)" in cancellation.summary) == ([0, 0, 0, 6950], True)
    approve(cancellation)
    assert books(office) == [0, 3950, 0, 3000]
    payees.set_details(office.organisation, "M02", SHOPS._replace(number="6222 0212 3456 7890 124"), "user:first")
    approve(propose(office))
    assert listed(office) == [("6222021234567890124", 3950)]
    before = office.all_reports()
    rebuild(office.organisation)
    assert office.all_reports() == before


def test_a_wrong_run_is_cancelled_once_and_not_if_it_was_paid_meanwhile(office):
    run = approve(propose(office))
    stale = cancel(run)
    pay(run, "M01")
    fresh, twin = cancel(run), cancel(run)
    with pytest.raises(Refusal, match="paid or cancelled since"):
        approve(stale)
    approve(fresh)
    with pytest.raises(Refusal, match="paid or cancelled since"):
        approve(twin)
    assert (books(office), listed(office)) == ([3000, 3950, 0, 0], [])


def test_days_paid_outside_need_no_details_and_reach_no_transfer_list(office):
    BankAccount.objects.all().delete()
    assert len(dues.preview(office.organisation, dues.Selection(TUESDAY)).without_details) == 2
    approve(propose(office, MONDAY, is_outside=True))
    assert (books(office), listed(office)) == ([2000, 0, 0, 4950], [])


def test_the_approver_is_shown_details_that_no_payout_has_used(office):
    first = propose(office, MONDAY)
    assert all(part in first.summary for part in (*CANTEENS, *SHOPS))
    approve(first)
    assert "bank details" not in propose(office).summary


def test_details_that_change_while_a_run_waits_stop_it(office):
    run = propose(office)
    payees.set_details(office.organisation, "M01", CANTEENS, "user:first")
    payees.set_details(office.organisation, "M02", SHOPS._replace(name="李四"), "user:first")
    with pytest.raises(Refusal, match="bank details of M02 Shop have changed"):
        approve(run)


def test_the_transfer_list_has_the_approved_details_or_none(office):
    approve(propose(office))
    payees.set_details(office.organisation, "M02", SHOPS._replace(number="1234567"), "user:first")
    assert listed(office)[1] == (SHOPS.number, 3950)
    BankAccount.objects.filter(number=SHOPS.number).update(number="1234567")
    with pytest.raises(Refusal, match=r"M02 Shop .* were altered"):
        listed(office)


def test_no_bank_details_enter_the_journal(office):
    pay(approve(propose(office)))
    journal = "".join(StoredEvent.objects.values_list("body", flat=True))
    assert not any(part in journal for part in SHOPS)


def test_an_office_of_one_pays_at_once_and_no_other_office_sees_its_run(office):
    policies.change(office.organisation, "test", needs_second_person=False)
    run = propose(office)
    assert (books(office), payouts.run_numbered(office.organisation, position_of(run.id))) == ([0, 0, 6950, 0], run)
    with pytest.raises(Refusal, match="There is no run"):
        payouts.run_numbered(Office(files={}).organisation, position_of(run.id) - 10**12)
