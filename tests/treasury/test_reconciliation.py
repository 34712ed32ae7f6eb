import json
from datetime import date

import pytest

from cardsys.clearing import services as clearing
from cardsys.clearing.models import Case
from cardsys.clearing.proposals import DecideCase
from cardsys.clearing.terms import Outcome
from cardsys.journal import bulk
from cardsys.ledger import accounts
from cardsys.ledger.events import Booking, BookingReversed
from cardsys.ledger.models import Account, StoredBooking
from cardsys.registry.importing.services import IMPORTERS
from cardsys.treasury.comparison import compare
from terminals.virtual import card as virtual
from terminals.virtual.campus import Campus
from terminals.virtual.faults import Faults
from tests.clearing.review.test_losses import NOON, RESET_CLOCK, at, close, report
from tests.office import SHOP, Office

MONDAY, TUESDAY = "2026-03-02", "2026-03-03"


def new_card(office, *arguments, **columns):
    return office.card(*arguments, as_of="2026-03-01", **columns)


def totals(office, day=MONDAY):
    return {row["line"]: row["total"] for row in office.report("reconciliation", day)}


def causes(office, day=MONDAY):
    return {row["cause"]: row["amount"] for row in office.report("card-differences", day)}


def said(office, day=MONDAY):
    return {purse.card: purse.said_fen for purse in compare(office.organisation, date.fromisoformat(day))}


def book(office, kind, debit, credit, amount_fen):
    office.append(BookingReversed(booking=Booking(kind, debit, credit, amount_fen, date.fromisoformat(MONDAY))))


def test_each_kind_has_its_line_for_cards_and_accounts_and_later_days_stay_out(office):
    card, holder = new_card(office), accounts.holder("0001")
    book(office, "top_up", "bank", holder, 700)
    book(office, "novel", holder, "fees", 3)
    load = office.top_up(card, 500)
    office.authorise(office.authorisation(load, account=holder))
    office.upload(load, office.sell(card, 20, at("23:59:59")), office.sell(card, 1, at("00:00:00", 3)))
    office.upload(office.sell(new_card(office, 10, counted="yes"), 1))
    assert [(row["line"], row["cards"], row["accounts"]) for row in office.report("reconciliation", MONDAY)][:10] == [
        ("opening_balance", 10_000, 0),
        ("top_up", 0, 700),
        ("load", 500, -500),
        ("purchase", -20, 0),
        ("novel", 0, -3),
        ("expected_balance", 10_480, 197),
        ("closing_balance", 10_480, 197),
        ("difference", 0, 0),
        ("cards_said", 10_480, None),
        ("cards_less_books", 0, None),
    ]
    assert totals(office, TUESDAY)["opening_balance"] == 10_677


def test_an_altered_balance_fails_both_checks(damaged_office):
    card = new_card(damaged_office)
    Account.objects.filter(code=accounts.purse(card.number, 1)).update(balance_fen=10_001)
    assert (totals(damaged_office)["difference"], causes(damaged_office)) == (1, {"unexplained": -1})


def test_a_wrong_booking_that_balances_is_caught_by_the_card(damaged_office):
    office, card = damaged_office, new_card(damaged_office)
    office.upload(office.tear(card, 30, debited=True), office.tear(card, 5, debited=True), office.sell(card, 100))
    StoredBooking.objects.filter(amount_fen=100).update(amount_fen=101)
    bulk.execute("UPDATE ledger_account SET balance_fen = balance_fen - 1 WHERE code LIKE 'purse:%'")
    assert (totals(office)["difference"], causes(office)) == (0, {"greys": -35, "unexplained": 1})


def test_money_moved_between_cards_or_to_no_card_does_not_cancel_out(office):
    one, other = (accounts.purse(new_card(office).number, 1) for _ in range(2))
    book(office, "purchase", one, other, 5)
    book(office, "load", "bank", "purse:FF/1", 20)
    found = totals(office)
    assert (found["difference"], found["unexplained_more"], found["unexplained_less"]) == (0, 5, -25)


def test_a_cloned_card_and_a_load_with_no_record_are_unexplained(office):
    card = new_card(office)
    office.upload(office.sell(card, 100))
    card.balance_fen, card.purchase_counter = 10_000, 0
    office.upload(office.sell(card, 20))
    assert causes(office) == {"unexplained": 100}
    load = office.top_up(card, 20)
    office.upload(office.sell(card, 20))
    assert causes(office) == {"unexplained": 120}
    office.upload(load)
    assert causes(office) == {"unexplained": 100}


def test_missing_records_are_known_by_their_counters_and_then_by_their_lateness(office):
    card = new_card(office, counter=65_534)
    records = [(office.top_up if fen > 99 else office.sell)(card, fen) for fen in (100, 1, 2, 4, 200, 8, 400)]
    office.upload(*(record for record in records if record["amount"] not in (2, 200)))
    office.settle(MONDAY)
    assert (said(office), causes(office)) == ({card.number: card.balance_fen}, {"missing_records": 198})
    office.upload(records[2], records[4])
    assert (causes(office), causes(office, TUESDAY)) == ({"booked_later": 198}, {})


def test_the_last_word_goes_by_counters_and_balances_and_not_by_clocks(office):
    card = new_card(office)
    times = at("15:00"), RESET_CLOCK, at("14:00")
    office.upload(
        *(office.sell(card, 2**n, time) for n, time in enumerate(times)), office.top_up(card, 50, at("09:00"))
    )
    assert (said(office), causes(office)) == ({card.number: card.balance_fen}, {"booked_later": -2})


def test_a_lost_card_is_explained_before_and_after_its_rebooking_and_its_closing(office, set_clock):
    card = new_card(office)
    office.upload(office.sell(card, 100, at("11:00")), office.sell(card, 20, at("13:00")))
    office.settle(MONDAY)
    report(office, card, NOON)
    assert (causes(office), causes(office, TUESDAY)) == ({}, {"lost_cards": -20})
    set_clock("2026-03-04T10:00:00+08:00")
    close(office, card)
    assert causes(office, TUESDAY) == {"lost_cards": -20}
    assert causes(office, "2026-03-04") == {"lost_cards": -20, "closed_cards": 9900}


@pytest.mark.parametrize("decided", [None, "losses", "payer"])
def test_a_disputed_purchase_explains_the_card_that_paid_it(office, decided):
    payer, other = (new_card(office, shared=True) for _ in range(2))
    sale = office.sell(payer, 100)
    office.upload(sale | {"card": other.number}, sale, office.sell(payer, 20), office.sell(other, 3))
    if decided:
        account = accounts.purse(payer.number, 1) if decided == "payer" else decided
        office.enact(DecideCase(Case.objects.filter(kind="payer_disputed").first().id, Outcome.REBOOKED, account))
    assert causes(office) == ({} if decided == "payer" else {"disputed_payers": -100})


def test_every_kind_of_purse_agrees(office):
    unlimited, plain, uncounted = (
        new_card(office, 300, unlimited="yes"),
        new_card(office, 0),
        new_card(office, counter=None),
    )
    early = office.card(as_of="2026-03-02 12:00:00", counter=5)
    early.purchase_counter = 4
    office.upload(
        office.sell(early, 9, at("08:00")),
        *(office.tear(unlimited, 7, debited=True), office.tear(unlimited, 1, debited=True), office.sell(unlimited, 20)),
        *(office.top_up(plain, 700, type="01"), office.set_overdraft(plain, 5000), office.withdraw(plain, 900)),
        office.set_overdraft(plain, 3000),
        *(
            office.sell(uncounted, fen, at(time), SHOP) | {"counter": None}
            for fen, time in [(1, "15:00"), (2, "14:00")]
        ),
    )
    assert (causes(office), totals(office)["cards_said"]) == ({"greys": -8}, -328 + 2800 + 9997 + 10_000)


def test_a_card_taken_over_later_counts_only_once_it_has_spoken(office):
    office.card()
    office.upload(office.sell(office.card(), 100))
    assert (causes(office), totals(office)["cards_said"]) == ({"opened_later": 10_000}, 9900)


def last_signed_balance(card):
    """What the card held after the last transaction whose record is signed."""
    after = [each.balance_fen for each in card.history[1:]] + [card.balance_fen]
    signed = virtual.Outcome.SIGNED, virtual.Outcome.LOADED
    balances = [fen for each, fen in zip(card.history, after, strict=False) if each.outcome in signed]
    return balances[-1] if balances else card.opening_balance_fen


def test_a_generated_campus_with_faults_is_explained_to_the_fen(db):
    campus = Campus(4, cards=20, tills=4, first_day=date(2026, 3, 2), faults=Faults(late=0.3, grey=0.4))
    office, truths = Office(campus.import_files()), {}
    for day in MONDAY, TUESDAY, "2026-03-04":
        for upload in campus.run_day(200):
            office.receive(upload.body())
        office.settle(day)
        truths[day] = campus.true_balances()
    for upload in campus.flush():
        office.receive(upload.body())
    clearing.clear(office.organisation)

    assert said(office, day) == {card.number: last_signed_balance(card) for card in campus.cards}
    for day, truth in truths.items():
        found = totals(office, day)
        assert (found["difference"], found["unexplained_more"], found["unexplained_less"]) == (0, 0, 0)
        assert found["missing_records"] == 0
        assert all(fen >= truth[card] for card, fen in said(office, day).items())
    assert (found["greys"] < 0, totals(office)["booked_later"] != 0) == (True, True)


def test_the_sample_campus_reconciles(db, samples, set_clock):
    set_clock("2026-03-01T12:00:00+08:00")
    folder = samples / "campus"
    files = {kind: folder / f"{kind}.csv" for kind in IMPORTERS}
    office = Office({kind: file.read_bytes() for kind, file in files.items() if file.exists()})
    set_clock("2026-03-04T12:00:00+08:00")
    for day in MONDAY, TUESDAY:
        for file in sorted((folder / day).iterdir()):
            office.receive(file.read_bytes())
        office.settle(day)
    for day in MONDAY, TUESDAY:
        found = totals(office, day)
        assert (found["difference"], found["unexplained_more"], found["unexplained_less"]) == (0, 0, 0)
    assert said(office, TUESDAY) == json.loads((folder / "expected.json").read_bytes())["balances"]
