from datetime import date

import pytest

from cardsys.clearing.intake import batches
from cardsys.errors import Refusal
from cardsys.journal.replay import rebuild
from cardsys.subsidies.recalls import recall_holders
from terminals.virtual.till import upload_body
from tests.office import CANTEEN


def test_a_recall_returns_only_what_waits(office, bursary):
    card = office.card()
    batch = bursary.grant("0001,5\n0002,6\n0003,7")
    office.upload(bursary.collection(card, batch, 500))
    bursary.recall(batch, "0002")
    assert (bursary.tally(), office.account("fund:F")) == ([(1800, 500, 700, 600)], -1200)
    for holder, cause in {"0001": "grant a deduction", "0002": "Nothing", "9": "no grant", "": "no grant"}.items():
        with pytest.raises(Refusal, match=cause):
            bursary.recall(batch, holder)
    bursary.recall(batch)
    assert (bursary.tally(), office.account("fund:F")) == ([(1800, 500, 0, 1300)], -500)


@pytest.mark.parametrize(("is_deduction", "sign"), [(False, 1), (True, -1)])
def test_a_recall_that_crosses_a_collection_is_booked_once_and_raises_a_case(office, bursary, is_deduction, sign):
    card = office.card()
    batch = bursary.grant("0001,5\n0002,6", is_deduction=is_deduction)
    offline = bursary.collection(card, batch, 500)
    bursary.recall(batch)
    office.upload(offline, offline)
    assert (office.balance(card), office.account("fund:F")) == (10_000 + sign * 500, -sign * 500)
    assert (bursary.tally(), office.cases()) == ([(1100, 500, 0, 600)], ["subsidy_recalled"])
    reports = office.all_reports()
    rebuild(office.organisation)
    assert (reports["subsidies"][0]["crossed"], office.all_reports()) == (500, reports)


def test_a_collection_that_is_booked_and_not_yet_reviewed_is_not_recalled(office, bursary):
    card = office.card()
    batch = bursary.grant("0001,5\n0002,6")
    office.receive(upload_body(CANTEEN, [bursary.collection(card, batch, 500)]))
    batches.take_in_batch(office.organisation, wait=True)
    bursary.recall(batch)
    assert (bursary.tally(), office.cases()) == ([(1100, 500, 0, 600)], [])


def test_a_batch_expires_as_its_last_day_ends_in_the_organisations_zone(office, bursary, set_clock):
    bursary.grant("0001,20", is_counted=True, expires_on=date(2026, 3, 2))
    unanswered = bursary.propose(bursary.draft("0002,1", expires_on=date(2026, 3, 2)))
    set_clock("2026-03-02T15:59:59+00:00")
    bursary.sweep()
    assert bursary.tally() == [(20, 0, 20, 0)]
    set_clock("2026-03-02T16:00:00+00:00")
    bursary.sweep()
    assert (bursary.tally(), office.account("count:fund:F")) == ([(20, 0, 0, 20)], 0)
    with pytest.raises(Refusal, match="is over"):
        bursary.approve(unanswered)


def test_a_grey_collection_that_is_undone_after_the_recall_is_returned_too(office, bursary):
    card = office.card()
    batch = bursary.grant("0001,5\n0002,6", is_deduction=True)
    grey = office.tear(card, 500, debited=True) | {"subsidy": batch.number}
    office.upload(grey, office.sell(card, 100))
    bursary.recall(batch)
    assert bursary.tally() == [(1100, 500, 0, 600)]
    office.upload(grey | {"seq": 99, "amount": 400, "subsidy": None})
    bursary.sweep()
    assert (bursary.tally(), office.account("fund:F")) == ([(1100, 0, 0, 1100)], 0)


def test_a_closing_account_returns_its_subsidies_and_pays_its_deductions(office, bursary):
    bursary.grant("0001,5\n0002,6")
    bursary.grant("0001,2", is_deduction=True)
    bursary.write(recall_holders, [office.holder().id])
    assert bursary.balances("holder:0001", "fund:F") == [-200, -400]
    assert bursary.tally() == [(1100, 0, 600, 500), (200, 200, 0, 0)]
