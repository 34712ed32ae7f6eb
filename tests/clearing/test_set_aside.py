from datetime import UTC, datetime, timedelta

import pytest
from django.db import OperationalError
from django.utils import timezone
from psycopg.errors import IndexCorrupted, InsufficientPrivilege

from cardsys.api import tokens
from cardsys.card_office import blacklisting
from cardsys.card_office.proposals import BackdateLoss
from cardsys.clearing import services
from cardsys.clearing.intake import batches
from cardsys.clearing.models import Case, Upload
from cardsys.clearing.review import judging, reviews
from cardsys.journal import audit
from cardsys.reports.vitals import vitals_of
from terminals.virtual.till import upload_body
from tests.office import CANTEEN

POISON = 666


@pytest.fixture
def card(office):
    """With five uploads waiting."""
    card = office.card()
    for amount in 100, 200, POISON, 300, 400:
        record = office.sell(card, amount)
        office.receive(upload_body(record.pop("terminal"), [record]))
    return card


def fail_on_poison(monkeypatch, error):
    """After it has appended, as a fault in a projection would."""

    def append(log, admission, gate, upload, content, append=batches._append):
        append(log, admission, gate, upload, content)
        if content[0].claim.amount_fen == POISON:
            log.flush()
            raise error

    monkeypatch.setattr(batches, "_append", append)


def test_an_upload_that_always_fails_blocks_no_other_raises_an_alert_and_is_tried_again(
    office, card, admin_client, client, monkeypatch, caplog
):
    with monkeypatch.context() as patch:
        fail_on_poison(patch, ValueError("a secret"))
        services.clear(office.organisation)
    [failed] = Upload.objects.set_aside(office.organisation)
    assert (office.balance(card), list(Upload.objects.waiting(office.organisation))) == (10_000 - 1000, [failed])
    assert (f"{failed.id} is set aside" in caplog.text, "a secret" in caplog.text) == (True, False)
    assert "Uploads set aside" in admin_client.get("/admin/").text
    assert list(admin_client.get("/admin/clearing/upload/?waiting=failed").context["cl"].result_list) == [failed]
    token = tokens.make(office.organisation, "prometheus", ["metrics:read"], "test")
    metrics = client.get("/api/v1/metrics/", headers={"Authorization": f"Bearer {token}"}).text
    assert f'cardsys_set_aside_uploads{{organisation="{office.organisation.name}"}} 1.0' in metrics

    services.clear(office.organisation)
    assert office.balance(card) == 10_000 - 1000
    later = timezone.now() + timedelta(hours=1)
    monkeypatch.setattr("django.utils.timezone.now", lambda: later)
    services.clear(office.organisation)
    assert (office.balance(card), office.cases()) == (10_000 - 1000 - POISON, [])
    assert not Upload.objects.set_aside(office.organisation)


@pytest.mark.parametrize("error", [OperationalError, IndexCorrupted, InsufficientPrivilege])
def test_a_failing_database_sets_nothing_aside(office, card, monkeypatch, error):
    fail_on_poison(monkeypatch, error())
    with pytest.raises(error):
        services.clear(office.organisation)
    assert Upload.objects.due(office.organisation).filter(terminal=CANTEEN).count() == 5


def fail_for(monkeypatch, module, name, number):
    original = getattr(module, name)

    def failing(first, *rest):
        if getattr(first, "number", first) == number:
            raise ValueError("a secret")
        return original(first, *rest)

    monkeypatch.setattr(module, name, failing)


def test_a_card_whose_review_always_fails_holds_up_no_other_card_and_no_close(
    office, admin_client, monkeypatch, caplog
):
    cards = [office.card(1000) for _ in range(3)]
    greys = [office.tear(card, 400, debited=True) for card in cards]
    with monkeypatch.context() as patch:
        fail_for(patch, judging, "Judgement", cards[1].number)
        office.upload(*greys, *(office.sell(card, 100) for card in cards))
        office.settle("2026-03-02")
        [case] = Case.objects.all()
        assert "It tries again at each day close" in admin_client.get(f"/admin/clearing/case/{case.id}/change/").text
    assert ([office.balance(card) for card in cards], office.cases()) == ([500, 900, 500], ["review_failed"])
    assert (f"card {cards[1].number} is set aside" in caplog.text, "a secret" in caplog.text) == (True, False)
    assert vitals_of(office.organisation).failed_reviews == 1

    office.settle("2026-03-03")
    assert (office.balance(cards[1]), office.cases()) == (500, [])


@pytest.mark.parametrize("step", ["judging", "booking"])
def test_a_card_whose_review_fails_can_still_be_reported_lost(office, monkeypatch, step):
    card = office.card(1000)
    office.upload(office.sell(card, 100, datetime(2026, 3, 2, 12)))
    with monkeypatch.context() as patch:
        if step == "judging":
            fail_for(patch, judging, "Judgement", card.number)
        else:
            patch.setattr(reviews, "HOOKS", [lambda log, cards: (log.flush(), 1 / 0)])
        blacklisting.report_loss(office.registered(card), actor="user:first")
        reported_at = office.registered(card).lost_at
        office.enact(BackdateLoss(office.registered(card).id, datetime(2026, 3, 1, tzinfo=UTC), reported_at))
        services.clear(office.organisation)
    assert (office.registered(card).state, office.balance(card), office.cases()) == ("lost", 900, ["review_failed"])

    office.settle("2026-03-02")
    assert (office.balance(card), office.cases()) == (1000, ["lost_card"])
    assert audit.faults(office.organisation, int) == []


def test_a_terminal_whose_review_fails_holds_up_no_card(office, monkeypatch):
    card = office.card(1000)
    with monkeypatch.context() as patch:
        fail_for(patch, reviews, "gaps", CANTEEN)
        office.upload(office.tear(card, 400, debited=True), office.sell(card, 100))
    assert (office.balance(card), office.cases()) == (500, ["review_failed"])
    office.upload(office.sell(card, 100))
    assert office.cases() == []
