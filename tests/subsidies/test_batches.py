from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from cardsys.approvals import services as approvals
from cardsys.card_office.account_closing import close_account
from cardsys.errors import Refusal
from cardsys.journal.models import StoredEvent
from cardsys.journal.operations import ReusedId
from cardsys.registry import policies
from cardsys.subsidies import batches, funds
from cardsys.subsidies.events import Group
from cardsys.subsidies.models import Draft
from cardsys.subsidies.previews import Preview


def test_nothing_is_granted_until_a_second_person_approves(office, bursary):
    card = office.card()
    approval = bursary.propose(bursary.draft("0001,5\n0002,0.01"))
    with pytest.raises(Refusal, match="someone else"):
        approvals.approve(approval, "cli:first")
    assert bursary.tally() == []

    bursary.approve(approval)
    assert bursary.grants("batch", "card", "purse", "amount_fen") == [(1, card.number, 1, 500), (1, None, None, 1)]
    assert bursary.balances("fund:F", "subsidy:1") == [-501, 501]
    assert approval.summary == "Lunch: subsidy of 5.01 yuan in all, holders: 2, fund F"


def test_an_office_of_one_grants_as_it_proposes(office, bursary):
    policies.change(office.organisation, "test", needs_second_person=False)
    draft = bursary.draft("0001,5")
    assert bursary.propose(draft) == bursary.propose(draft)
    assert bursary.tally() == [(500, 0, 500, 0)]


def test_a_deduction_goes_from_the_card_to_the_fund(office, bursary):
    card = office.card()
    office.upload(bursary.collection(card, bursary.grant("0001,5", is_deduction=True), 500))
    assert (office.balance(card), office.account("fund:F"), bursary.tally()) == (9500, 500, [(500, 500, 0, 0)])


def test_counts_go_to_a_limited_counted_purse_and_money_to_the_oldest_card_with_a_purse(office, bursary):
    office.card(purse="passbook")
    office.card(unlimited="yes")
    money, meals = office.card(), office.card(0, counted="yes", purse=2)
    office.card(0, number=meals.number, counted="yes", purse=3)
    bursary.grant("0001,20")
    bursary.grant("0001,20", is_counted=True)
    bursary.grant("0001,20", is_counted=True, purse=3)
    expected = [(money.number, 1, 2000), (meals.number, 2, 20), (meals.number, 3, 20)]
    assert bursary.grants("card", "purse", "amount_fen") == expected
    assert bursary.balances("fund:F", "count:fund:F") == [-2000, -40]


def test_a_group_is_those_in_both_lists_who_have_not_left(office, bursary):
    def numbers(**names):
        return [line.holder for line in Preview(bursary.draft(group=Group(1, **names))).lines()]

    assert numbers(departments=("Physics", "Law"), categories=("student",)) == ["0001", "0003"]
    office.card()
    close_account(office.holder(), actor="test")
    assert numbers(departments=("Physics",)) == ["0002"]
    office.card()
    assert numbers(departments=("Physics",)) == ["0002", "0001"]


def test_exactly_the_previewed_rows_are_granted_and_the_journal_has_no_name(office, bursary):
    approval = bursary.propose(bursary.draft(group=Group(100, ("Law",))))
    office.load("holders", "number,name,department\n0003,王五,Physics\n0004,赵六,Law")
    bursary.approve(approval)
    assert bursary.grants("holder__number") == [("0003",)]
    assert not StoredEvent.objects.filter(body__contains="王五").exists()


def test_a_draft_that_was_altered_is_not_granted(office, bursary):
    approval = bursary.propose(bursary.draft("0001,5"))
    Draft.objects.update(rows_json=f'{{"{office.holder().id}":501}}')
    with pytest.raises(Refusal, match="have changed"):
        bursary.approve(approval)


def test_the_same_rows_are_refused_while_they_wait_or_once_granted_unless_they_are_meant_again(bursary):
    approvals.reject(bursary.propose(bursary.draft("0001,5\n0002,6")), "", "user:second")
    first = bursary.propose(bursary.draft("0001,5\n0002,6"))
    reordered = bursary.draft("0002,6.00\n0001,5")
    with pytest.raises(Refusal, match="already wait as approval"):
        bursary.propose(reordered)
    bursary.approve(first)
    for twin in (reordered, bursary.draft("0001,5\n0002,6", is_counted=True)):
        with pytest.raises(Refusal, match="granted on 2026-03-02, as batch 1 Lunch"):
            bursary.propose(twin)
    bursary.propose(bursary.draft("0001,5\n0002,6.01"))
    assert "given before" in bursary.approve(bursary.propose(reordered, again=True)).summary
    assert bursary.balances("fund:F") == [-2200]


def test_a_request_proposes_once(bursary):
    assert len({bursary.propose(bursary.draft("0001,5"), request="a") for _ in range(2)}) == 1
    with pytest.raises(ReusedId):
        bursary.propose(bursary.draft("0001,6"), request="a")


def test_numbers_are_given_at_approval_and_only_rise_up_to_what_a_card_stores(office, bursary):
    early, never = (bursary.propose(bursary.draft(f"0001,{amount}")) for amount in (1, 2))
    bursary.grant("0001,3")
    for number in (1, 65_536):
        with pytest.raises(Refusal, match="from 2 to 65535"):
            batches.set_next_number(office.organisation, number, "test")
    batches.set_next_number(office.organisation, 65_535, "test")
    bursary.approve(early)
    assert bursary.grants("batch", "amount_fen") == [(1, 300), (65_535, 100)]
    with pytest.raises(Refusal, match="last that a card can store"):
        bursary.approve(never)


def test_a_faulty_plan_is_refused_with_its_cause(office, bursary):
    for cause, plan in {
        "no fund G": {"fund": "G"},
        "on one line": {"name": "a\nb"},
        "2026-03-01, is over": {"expires_on": date(2026, 3, 1)},
        "purse from 0 to 255": {"purse": 256},
        "either a file": {"group": Group(1)},
        "No holder is in Lwa": {"group": Group(1, ("Law", "Lwa"))},
        "No holder with an open account": {"group": Group(1, ("Law",), ("staff",))},
        "to 167772.15 yuan": {"group": Group(0x1000000, ("Law",))},
    }.items():
        with pytest.raises(Refusal, match=cause):
            bursary.draft(**{"group": Group(1, ("Law",))} | plan)
    with pytest.raises(Refusal, match="no spaces"):
        funds.name_fund(office.organisation, "a b", "Meals", "test")


def test_granting_takes_as_many_queries_for_300_holders_as_for_3(office, bursary):
    office.load("holders", "number,name\n" + "\n".join(f"H{number},x" for number in range(300)))
    bursary.grant("0001,1")

    def queries(holders):
        with CaptureQueriesContext(connection) as granting:
            bursary.grant("\n".join(f"H{number},1" for number in range(holders)))
        return len(granting)

    assert 0 < queries(3) == queries(300)
