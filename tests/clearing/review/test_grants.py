"""Rule 7: loads and deductions that name a subsidy batch."""

from cardsys.clearing.events import GrantEnded, GrantMade, GrantMoved
from cardsys.clearing.models import StoredGrant
from cardsys.ledger.models import StoredBooking
from tests.office import CANTEEN, TOPUP


def grant(office, card, amount_fen=500, batch=3, **kind):
    return office.append(GrantMade(batch, office.holder().id, card.number, 1, amount_fen, **kind))


def collect(office, card, amount_fen=500, batch=3, till=CANTEEN):
    return office.top_up(card, amount_fen, till=till) | {"subsidy": batch}


def waiting():
    return StoredGrant.objects.waiting().count()


def test_a_collection_is_booked_against_its_batch_at_once_even_at_a_top_up_terminal(office):
    card = office.card()
    grant(office, card)
    office.upload(collect(office, card, till=TOPUP))
    assert (office.balance(card), office.account("subsidy:3"), office.cases(), waiting()) == (10_500, -500, [], 0)
    assert not StoredBooking.objects.exclude(reverses=None).exists()


def test_a_collection_that_came_before_its_grant_is_rebooked(office):
    card = office.card()
    office.upload(collect(office, card))
    assert (office.account("suspense"), office.cases()) == (-500, ["unauthorised_load"])
    grant(office, card)
    assert (office.account("suspense"), office.account("subsidy:3"), office.cases()) == (0, -500, [])


def test_a_batch_pays_once_and_only_its_own_amount(office):
    card = office.card()
    grant(office, card)
    wrong, first, second = collect(office, card, 501), collect(office, card), collect(office, card)
    office.upload(second)
    office.upload(wrong, first)
    assert (office.account("subsidy:3"), office.account("suspense")) == (-500, -1001)
    assert office.cases() == ["subsidy_mismatch"] * 2
    assert StoredGrant.objects.get().record.seq == first["seq"]


def test_a_deduction_is_no_sale(office):
    card = office.card()
    grant(office, card, is_deduction=True)
    office.upload(office.sell(card, 500) | {"subsidy": 3})
    assert (office.balance(card), office.account("subsidy:3"), office.statement("2026-03-02")) == (9500, 500, {})


def test_counts_are_collected_only_onto_a_counted_purse(office):
    meals, money = office.card(0, counted="yes"), office.card()
    grant(office, meals, 20, is_counted=True)
    grant(office, money, 20, is_counted=True)
    office.upload(collect(office, meals, 20), collect(office, money, 20))
    assert (office.account("count:subsidy:3"), office.cases()) == (-20, ["subsidy_mismatch"])


def test_a_collection_that_crosses_its_recall_is_borne_by_the_fund(office):
    card = office.card()
    office.append(GrantEnded(grant(office, card), "fund:F"))
    office.upload(collect(office, card))
    assert (office.balance(card), office.account("fund:F"), office.cases()) == (10_500, -500, ["subsidy_recalled"])


def test_a_grant_that_has_moved_is_paid_for_only_one_of_its_cards(office):
    old, new = office.card(), office.card()
    office.append(GrantMoved(grant(office, old), new.number, 1, old.number))
    office.upload(collect(office, old), collect(office, new))
    assert (office.account("subsidy:3"), office.account("suspense")) == (-500, -500)
    assert (office.cases(), waiting()) == (["subsidy_mismatch"], 0)
