from datetime import date, datetime

import pytest
from django.db.models import Q
from django.urls import reverse

from cardsys.clearing.models import Case
from cardsys.clearing.proposals import DecideCase
from cardsys.ledger.models import Account, StoredBooking
from cardsys.trail.selection import of_account
from tests.members import in_role
from tests.office import CANTEEN, SHOP, SPARE, Office
from tests.reading import facts, follow, rows

BOOKINGS = reverse("admin:ledger_storedbooking_changelist")


def decide(office, kind, *choice, reason="A test", **which):
    office.enact(DecideCase(Case.objects.filter(kind=kind, **which).latest("id").id, *choice), reason)


@pytest.fixture
def office(damaged_office):
    """The 3rd has a sale of its own, a late one, a grey that staff have vouched for, and two reversals of the 2nd's."""
    office = damaged_office
    card, lost, torn = office.card(), office.card(), office.card()
    late = office.sell(card, 300, datetime(2026, 3, 2, 7), SHOP)
    office.upload(office.sell(card, 850, till=SHOP), office.sell(lost, 400, till=SHOP), office.sell(card, 70))
    office.upload(office.sell(card, 25, till=SPARE), office.top_up(card, 500))
    decide(office, "no_merchant", "rebooked", "merchant:M02")
    office.settle("2026-03-02")
    office.upload(late, office.sell(card, 1200, datetime(2026, 3, 3, 11, 30), SHOP))
    office.upload(office.tear(torn, 60, datetime(2026, 3, 3, 18), SHOP, debited=True))
    decide(office, "grey", "happened", reason="The holder says so")
    decide(office, "no_merchant", "rebooked", "merchant:M01", reason="It was the canteen's")
    office.load("cards", f"number,kind,holder,lost_at\n{lost.number},fmcos,0001,2026-03-02 08:00")
    office.settle("2026-03-03")
    return office


def test_a_statements_gross_leads_to_its_bookings_and_each_to_what_is_behind_it(office, admin_client):
    page = admin_client.get(BOOKINGS, {"day": "2026-03-03", "account": "merchant:M02"})
    assert office.statement("2026-03-03", "gross")["M02"] == (1535,)
    assert facts(page) == {"Gross": "15.35", "Gross on the statement": "15.35"}
    listed = [row[3:] for row in rows(page) if len(row) == 9]
    assert [(row[3], row[4], row[5]) for row in listed] == [
        ("0.19", "-", "statement issued"),
        *[("4.00", "Shop", "signed record")] * 2,
        ("0.25", "Spare", "signed record · decision"),
        ("0.60", "Shop", "grey record · decision"),
        ("12.00", "Shop", "signed record"),
        ("3.00", "Shop", "signed record"),
    ]
    reasons = [row[0].partition(" . ")[2] for row in rows(page) if len(row) == 1]
    assert reasons == ["The card had been reported lost, so its holder does not pay.", "It was the canteen's"]
    assert listed[6][:3] == ["purchases late", "学生1's card …0001", "Shop"]

    vouched = follow(admin_client, page, next(row[0] for row in rows(page) if "0.60" in row))
    expected = {"Reason": "The holder says so", "Proposed by": "first", "Answered by": "second"}
    assert facts(vouched).items() >= (expected | {"Happened at": "2026-03-03 18:00:00"}).items()
    # A decision that has been replaced is still the one behind its own booking.
    replaced = StoredBooking.objects.get(credit="merchant:M02", amount_fen=25)
    page = admin_client.get(reverse("admin:ledger_storedbooking_change", args=[replaced.id]))
    assert (facts(page)["Reason"], facts(page)["Kind"], len(rows(page))) == ("A test", "purchases reversed", 7)


def test_takings_can_be_chosen_by_day_terminal_and_hours(office, admin_client, monkeypatch):
    def gross(**choice):
        return facts(admin_client.get(BOOKINGS, {"merchants": "all", **choice})).get("Gross")

    both = {"day": "2026-03-02", "until": "2026-03-03"}
    assert [gross(day="2026-03-02"), gross(until="2026-03-02"), gross(**both)] == ["13.45", "13.45", "29.05"]
    assert [gross(**both, terminal=each) for each in (SHOP, CANTEEN)] == ["28.10", "0.70"]
    hours = "11:30-12:00", "11:00-11:30", "17:00-24:00", "17:00-8:00"
    assert [gross(day="2026-03-03", hours=each) for each in hours] == ["12.00", None, "0.60", "3.60"]

    # Where they are too many to add up, the roll-up gives the same.
    with monkeypatch.context() as patch:
        patch.setattr("cardsys.ui.paging.BoundedPaginator.is_whole", False)
        choices = {}, {"terminal": SHOP}, {"account": "merchant:M02"}, {"hours": "17:00-8:00"}, {"hours": "17:01-8:00"}
        assert [gross(**both, **each) for each in choices] == ["29.05", "28.10", "28.10", "3.60", None]
        assert gross(**both, hours="17:01-8:00", total=1) == "3.60"

    for choice, message in [
        ({"hours": "25:00-26:00"}, "Write the hours like"),
        ({"day": "2026-03-03", "until": "2026-03-02"}, "The last day is before the first."),
        ({"day": "soon"}, "Enter a valid date."),
        ({"account": "\0"}, "Null characters"),
        ({"p": "9" * 30}, "in all"),
    ]:
        assert message in admin_client.get(BOOKINGS, choice).text

    stranger, booking = in_role(Office(), "auditor"), StoredBooking.objects.filter(day=date(2026, 3, 3))[0]
    assert rows(stranger.get(BOOKINGS, {"account": "merchant:M02"})) == []
    assert stranger.get(reverse("admin:ledger_storedbooking_change", args=[booking.id])).status_code == 404
    assert in_role(office, "cashier").get(BOOKINGS).status_code == 403


def test_every_booking_of_an_account_is_found_although_the_indexes_leave_most_out(office):
    one, other = office.card(shared=True), office.card(shared=True)
    sale = office.sell(one, 90)
    office.upload(sale, sale | {"card": other.number})
    decide(office, "payer_disputed", "rebooked", f"purse:{other.number}/1")
    assert office.balance(other) == 9910
    for code in Account.objects.values_list("code", flat=True):
        everything = StoredBooking.objects.filter(Q(debit=code) | Q(credit=code))
        assert set(of_account(office.organisation, code)) == set(everything), code
