"""Online purchases follow a dated move of their till, as offline ones do."""

from datetime import datetime
from importlib import import_module

import pytest
from django.urls import reverse
from django.utils import timezone

from cardsys.clearing import services as clearing
from cardsys.clearing.cases.choices import choices_for
from cardsys.clearing.models import Case, Review
from cardsys.clearing.proposals import DecideCase
from cardsys.clearing.terms import Outcome
from cardsys.journal import audit, bulk, replay
from cardsys.journal.models import Head
from cardsys.ledger.models import StoredBooking
from cardsys.online.models import OnlineTransaction
from cardsys.registry.events import CardLossDated
from cardsys.registry.importing.services import import_file
from cardsys.settlement import drafts, takings
from cardsys.trail.origins import origins
from terminals.virtual.till import upload_body
from tests.members import in_role
from tests.office import CANTEEN, SHOP, SPARE

LINES = "count", "late_count", "gross"
ACCOUNTS = "merchant:M01", "merchant:M02", "suspense"


def placement(merchant, since="2026-02-25 00:00"):
    return f"number,name,kind,merchant,since\n{CANTEEN},Canteen,till,{merchant},{since}"


def move(net, *to):
    net.office.load("terminals", placement(*to))


def close(net, set_clock, day):
    set_clock(f"2026-03-{day + 1:02}T12:00:00+08:00")
    net.office.settle(f"2026-03-{day:02}")
    return net.office.statement(f"2026-03-{day:02}", *LINES)


def assert_all_agree(net):
    """The takings and the lines come to the statements, and a replay to the tables."""
    office, organisation = net.office, net.office.organisation
    days = datetime(2026, 3, 1).date(), organisation.today()
    booked = drafts.takings(organisation, *days, is_counted=False)
    assert [
        (each.day, f"merchant:{each.merchant}", each.count, each.late_count, each.reversal_count, each.gross)
        for each in takings.totals(organisation, *days, ["day", "merchant"])
    ] == booked
    for day, account, *_counts, gross in booked:
        lines = [line for line in office.report("purchases", str(day)) if f"merchant:{line['merchant']}" == account]
        assert (sum(line["amount"] for line in lines), {line["terminal"] for line in lines} - {CANTEEN, SHOP}) == (
            gross,
            set(),
        )
    before = office.all_reports()
    assert list(audit.faults(organisation, None)) == []
    replay.rebuild(organisation)
    assert office.all_reports() == before


def test_on_an_open_day_the_new_merchant_has_both_sales_and_the_till_can_refund_its_own(net, set_clock):
    card = net.card(10_000)
    sale = net.purchase(card, 5000)
    net.send(sale)
    net.office.upload(net.office.sell(card, 700))
    move(net, "M02")
    assert (net.books(*ACCOUNTS), net.office.cases()) == ((5000, 0, 5700, 0), [])
    assert net.send(net.refund(sale, 1000), net.refund(sale, 500, SHOP)) == [1000, 500]
    assert {row["merchant"] for row in net.office.report("online", "2026-03-02")} == {"M02"}
    assert close(net, set_clock, 2) == {"M02": (4, 0, 4200)}
    assert_all_agree(net)


def test_after_the_close_they_move_as_negative_and_late_lines_and_can_move_back(net, set_clock):
    card = net.card(10_000)
    sale, cancelled = net.purchase(card, 5000), net.purchase(card, 300)
    net.send(sale, net.refund(sale, 1000), cancelled, net.reversal(cancelled))
    assert close(net, set_clock, 2) == {"M01": (2, 0, 4000)}
    move(net, "M02")
    assert close(net, set_clock, 3) == {"M01": (2, 0, -4000), "M02": (2, 1, 4000)}
    assert {row["merchant"] for row in net.office.report("online", "2026-03-02")} == {"M02"}
    move(net, "M01")
    assert close(net, set_clock, 4) == {"M01": (2, 1, 4000), "M02": (2, 0, -4000)}
    assert (net.books(*ACCOUNTS), net.office.statement("2026-03-02", *LINES)) == (
        (6000, 4000, 0, 0),
        {"M01": (2, 0, 4000)},
    )
    assert_all_agree(net)


def test_a_move_and_a_move_back_on_one_day_leave_no_line(net, set_clock):
    net.send(net.purchase(net.card(10_000), 5000))
    close(net, set_clock, 2)
    for merchant in "M02", "M01":
        move(net, merchant)
    assert close(net, set_clock, 3) == {}


def test_a_refund_stays_with_a_purchase_from_before_the_move(net, set_clock):
    card = net.card(10_000)
    sale = net.purchase(card, 5000)
    net.send(sale)
    set_clock("2026-03-02T14:00:00+08:00")
    net.send(net.refund(sale, 1000), net.purchase(card, 200))
    move(net, "M02", "2026-03-02 13:00")
    assert (net.send(net.refund(sale, 1)), net.books(*ACCOUNTS)) == (["other_merchant"], (5800, 4000, 200, 0))


def test_a_reversal_after_the_move_undoes_the_new_booking_and_the_trail_explains_each(net, set_clock):
    sale = net.purchase(net.card(10_000), 5000)
    net.send(sale)
    move(net, "M02")
    assert (net.send(net.reversal(sale)), net.books(*ACCOUNTS)) == ([5000], (10_000, 0, 0, 0))
    first, undone, anew, reversal = story = list(StoredBooking.objects.filter(kind="purchase").order_by("id"))
    behind = origins(net.office.organisation, story)
    assert [behind[each.id].reversed_by for each in story] == [undone.id, None, reversal.id, None]
    assert behind[anew.id].source[:2] == behind[undone.id].source[:2] == ("online_onlinetransaction", first.id)
    assert "terminal's move" in str(behind[undone.id].why)
    assert close(net, set_clock, 2) == {}
    assert_all_agree(net)


@pytest.mark.parametrize("undo", [lambda net, sale: net.refund(sale, 5000), lambda net, sale: net.reversal(sale)])
def test_the_till_can_give_back_while_the_moves_review_still_waits(net, undo):
    sale = net.purchase(net.card(10_000), 5000)
    net.send(sale)
    import_file(net.office.organisation, "terminals", placement("M02").encode(), "terminals.csv", "test")
    assert net.send(undo(net, sale)) == [5000]
    clearing.clear(net.office.organisation)
    assert net.books(*ACCOUNTS) == (10_000, 0, 0, 0)


def test_a_purchase_that_the_organisation_bears_moves_and_the_holder_stays_spared(net):
    card = net.card(10_000)
    sale = net.purchase(card, 5000)
    net.send(sale)
    net.office.append(CardLossDated(net.office.registered(card).id, timezone.now()))
    move(net, "M02")
    net.send(net.refund(sale, 1000))
    assert net.books(*ACCOUNTS, "losses") == (10_000, 0, 4000, 0, -4000)
    net.office.append(CardLossDated(net.office.registered(card).id, None))
    move(net, "M01")
    assert net.books(*ACCOUNTS, "losses") == (6000, 4000, 0, 0, 0)
    assert_all_agree(net)


def test_with_no_merchant_it_stands_in_suspense_with_one_case_until_staff_or_a_move_decide(net, set_clock):
    card = net.card(10_000)
    sale = net.purchase(card, 5000)
    net.send(sale)
    move(net, "")
    assert net.send(net.refund(sale, 1000, SPARE), net.refund(sale, 1000)) == ["other_merchant", 1000]
    net.office.upload(net.office.sell(card, 1, till=SHOP))
    [case] = Case.objects.all()
    assert (net.books(*ACCOUNTS), net.office.cases()) == ((6000, 0, 1, 4000), ["no_merchant"])
    assert [choice.code for choice in choices_for(case)] == ["merchant:M01", "merchant:M02", "losses"]
    page = in_role(net.office, "finance").get(reverse("admin:clearing_case_change", args=[case.id]))
    assert "No merchant had the terminal" in page.content.decode()

    net.office.enact(DecideCase(case.id, Outcome.REBOOKED, "merchant:M02"))
    assert (net.books(*ACCOUNTS), net.office.cases()) == ((6000, 0, 4001, 0), [])
    move(net, "M01")
    assert close(net, set_clock, 2) == {"M01": (2, 0, 4000), "M02": (1, 0, 1)}
    assert_all_agree(net)


def test_a_decision_is_booked_though_its_card_waits_for_a_routine_review(net):
    card = net.card(10_000)
    net.send(net.purchase(card, 5000))
    move(net, "")
    net.office.receive(upload_body(SHOP, [net.office.sell(card, 1, till=SHOP)]))
    clearing.take_in(net.office.organisation)
    net.office.enact(DecideCase(Case.objects.get().id, Outcome.REBOOKED, "merchant:M02"))
    assert net.books(*ACCOUNTS) == (5000, 0, 5001, 0)


def test_the_case_closes_once_the_purchase_is_reversed(net):
    sale = net.purchase(net.card(10_000), 5000)
    net.send(sale)
    move(net, "")
    net.send(net.reversal(sale))
    clearing.clear(net.office.organisation)
    assert (net.books(*ACCOUNTS), net.office.cases()) == ((10_000, 0, 0, 0), [])


def test_an_upgrade_moves_what_an_earlier_release_left_behind_and_only_once(net):
    organisation = net.office.organisation
    net.send(net.purchase(net.card(10_000), 5000))
    import_file(organisation, "terminals", placement("M02").encode(), "terminals.csv", "test")
    Review.objects.all().delete()
    OnlineTransaction.objects.update(is_moved=False)

    positions = set()
    for _upgrade in range(2):
        bulk.execute(import_module("cardsys.online.migrations.0004_moved_purchases").MARK_AND_QUEUE)
        clearing.clear(organisation)
        positions.add(Head.objects.get(organisation=organisation).position)
    assert (net.books(*ACCOUNTS), len(positions)) == ((5000, 0, 5000, 0), 1)
    assert_all_agree(net)
