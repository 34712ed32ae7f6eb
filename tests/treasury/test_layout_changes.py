"""A bank file's layout changes only once a second person has seen how."""

import pytest
from django.core.management import call_command
from django.urls import reverse
from msgspec.structs import replace

from cardsys.approvals import services as approvals
from cardsys.approvals.models import Approval
from cardsys.errors import Refusal
from cardsys.journal.models import position_of
from cardsys.journal.replay import rebuild
from cardsys.registry import policies
from cardsys.treasury import _layout_changes, _layouts
from cardsys.treasury.rules._layout import Column
from tests.members import in_role
from tests.site.html_forms import post_forms
from tests.treasury.test_layouts import BANK, guessed

PLAIN = guessed("transfers", BANK)
PADDED = replace(PLAIN, above="0\t6222000011112222\t<b>张三</b>\t900000\n")


def change(office, layout, kind="transfers", actor="user:first"):
    return _layout_changes.change(office.organisation, kind, layout, "", actor)


def approve(approval):
    return approvals.approve(approval, "user:second")


def in_force(office, kind="transfers"):
    return _layouts.in_force(office.organisation, kind)


def changes(approval):
    return approval.proposal.details(approval.organisation, approval.id)[0].rows


def form_of(browser, page, button):
    [form] = [each for each in post_forms(browser.get(page).text, page) if button in each.name]
    return form


@pytest.fixture
def office(office):
    _layouts.lay_out(office.organisation, "transfers", PLAIN, "user:first")
    return office


def test_a_fixed_row_and_a_constant_reach_the_file_only_through_a_second_person(office):
    first, second = (in_role(office, "finance", name=name) for name in ("first", "second"))
    page = reverse("treasury:layout", args=["transfers"])
    form, other_tab = (form_of(first, page, "layout save") for _tab in range(2))
    shown = form.filled({"above": PADDED.above, "columns-4-text": "0012", "reason": "New account"}).send(first)
    approval = Approval.objects.get()
    assert (in_force(office), approval.reason) == (PLAIN, "New account")
    expected = [
        ("fixed row 1, above the header", None, "0 | 6222000011112222 | <b>张三</b> | 900000"),
        ("column E", "“付款账号”: (blank)", "“付款账号”: always “0012”"),
    ]
    assert changes(approval) == expected
    assert "6222000011112222 | &lt;b&gt;张三" in shown.markup
    assert "refunds use this layout too" in shown.markup
    assert shown.address in second.get(page).text
    assert shown.address in second.get(reverse("treasury:layouts")).text
    assert "changed meanwhile" in other_tab.filled({"sheet": "Other"}).send(first).markup
    with pytest.raises(Refusal, match="someone else"):
        approvals.approve(approval, "cli:first")

    second.post(shown.address, {"answer": "approve"})
    rebuild(office.organisation)
    assert (in_force(office).above, in_force(office).columns[4]) == (PADDED.above, Column("付款账号", text="0012"))
    assert changes(approval) == expected


@pytest.mark.parametrize(
    "part",
    [
        *({"file_type": "xlsx"}, {"encoding": "utf-8"}, {"delimiter": "tab"}, {"date_style": "digits"}),
        *({"sheet": "S"}, {"above": "\n"}, {"has_header": False}, {"columns": PLAIN.columns[:-1]}),
    ],
    ids=lambda part: next(iter(part)),
)
def test_a_change_of_any_one_part_is_shown(office, part):
    [(_part, old, new)] = changes(change(office, replace(PLAIN, **part)))
    assert old != new


def test_a_bare_post_proposes_a_withdrawal_once(office, admin_client):
    for _twice in range(2):
        answer = admin_client.post(reverse("treasury:layout", args=["transfers"]), {"withdraw": ""})
        assert (answer.status_code, in_force(office)) == (302, PLAIN)
    approve(Approval.objects.get())
    assert in_force(office) is None


def test_of_two_peoples_proposals_for_one_file_the_other_lapses(office):
    mine, rival = change(office, PADDED), change(office, replace(PLAIN, sheet="S"), actor="user:third")
    of_refunds = change(office, replace(PLAIN, sheet="R"), "refunds")
    approve(rival)
    with pytest.raises(Refusal, match="layout has changed"):
        approve(mine)
    approve(of_refunds)
    assert (mine.state, in_force(office).sheet, in_force(office, "refunds").sheet) == ("lapsed", "S", "R")


def test_withdrawing_the_refunds_layout_shows_the_one_that_takes_over_and_lapses_if_that_changes(office):
    approve(change(office, replace(PLAIN, sheet="R"), "refunds"))
    withdrawal = change(office, None, "refunds")
    assert changes(withdrawal) == [("name of the Excel sheet", "R", "(blank)")]
    approve(change(office, PADDED))
    with pytest.raises(Refusal, match="layout has changed"):
        approve(withdrawal)


def test_several_commands_add_up_to_one_proposal(office, capsys):
    for option in ("--constant", "付款账号=0012"), ("--no-header",), ("--no-header",):
        call_command("layout", "transfers", *option, "--org", office.organisation.name)
    withdrawn, waiting = Approval.objects.order_by("id")
    assert capsys.readouterr().err.endswith(
        f"not in force yet.\nProposal {position_of(waiting.id)} waits for a second person to approve it.\n"
    )
    assert (withdrawn.state, in_force(office)) == ("withdrawn", PLAIN)
    assert [part for part, *_sides in changes(waiting)] == ["column E", "write the header"]
    with pytest.raises(Refusal, match="cannot be a constant"):
        call_command("layout", "transfers", "--constant", "收款人账号=6222", "--org", office.organisation.name)
    assert approve(waiting).state == "approved"


def test_an_office_of_one_needs_nobody_else(office):
    policies.change(office.organisation, "user:first", needs_second_person=False)
    assert (change(office, PADDED).state, in_force(office)) == ("approved", PADDED)
    assert change(office, PADDED) is None
