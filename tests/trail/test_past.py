import json
from datetime import datetime

import pytest
from django.core.management import call_command
from django.urls import reverse

from cardsys.errors import Refusal
from cardsys.journal.models import StoredEvent
from cardsys.journal.searching import last_id_at
from cardsys.ledger import books
from cardsys.trail import past
from tests.members import in_role
from tests.office import Office
from tests.reading import facts, follow, rows

ACCOUNT, BALANCES = reverse("ledger:account"), reverse("ledger:balances")


@pytest.fixture
def history(db, set_clock):
    """A sale of the 2nd comes in on the 3rd, before the 2nd is closed. With each moment, the trial balance then."""
    set_clock("2026-03-01T08:00+08:00")
    office, seen = Office(), {}
    card = office.card()
    first, slow, last = office.sell(card, 100), office.sell(card, 20), office.sell(card, 3, datetime(2026, 3, 3, 9))
    for moment, record in {"2026-03-02T13:00": first, "2026-03-03T10:00": last, "2026-03-03T11:00": slow}.items():
        set_clock(f"{moment}:00.5+08:00")
        office.upload(record)
        seen[moment] = books.trial_balance(office.organisation.pk)
    return office, f"purse:{card.number}/1", seen


def test_a_past_moment_shows_what_the_books_showed_then_and_a_day_what_is_booked_to_it(history, capsys):
    office, purse, seen = history
    organisation = office.organisation
    for moment, lines in seen.items():
        assert (
            past.trial_balance(organisation, past.AsOf.of(organisation, datetime.fromisoformat(moment), None)) == lines
        )
    for event in StoredEvent.objects.order_by("at", "-id").distinct("at"):
        assert last_id_at(organisation, event.at) == event.id

    def credit(*arguments):
        call_command("balance", *arguments, "--format", "json")
        return [row["credit"] for row in json.loads(capsys.readouterr().out)]

    assert credit("merchant:M01", "--at", "2026-03-02 23:59") == [100]
    assert credit("merchant:M01", "--date", "2026-03-02") == [120]
    assert credit(purse, "--date", "2026-03-02", "--at", "2026-03-03 10:30") == [9900]
    assert (credit(purse), credit("--at", "2020-01-01")) == ([9877], [0, 0, 0])
    with pytest.raises(Refusal, match="Nothing has ever been booked to merchant:M9"):
        credit("merchant:M9")


def test_an_accounts_page_has_a_running_balance_that_carries_over_its_pages(history, monkeypatch):
    office, purse, _seen = history
    auditor = in_role(office, "auditor")

    def running(**asked):
        return [row[8] for row in rows(auditor.get(ACCOUNT, {"code": purse, **asked}))]

    assert running() == ["98.77", "98.97", "99.00", "100.00"]
    assert running(at="2026-03-03T10:00") == ["98.97", "99.00", "100.00"]
    assert running(day="2026-03-03") == ["98.77", "98.80", "99.00", "100.00"]
    monkeypatch.setattr("cardsys.trail.screens.balances.PER_PAGE", 2)
    assert running(p=2) == ["99.00", "100.00"]
    assert "Write the time like" in auditor.get(ACCOUNT, {"code": purse, "at": "noon"}).text
    assert [running(at=edge) for edge in ("0001-01-01T00:00", "9999-12-31T23:59")] == [[], ["98.77", "98.97"]]

    trial = auditor.get(BALANCES, {"day": "2026-03-02"})
    assert rows(trial)[-1] == ["total", "100.00", "100.00"]
    assert facts(follow(auditor, trial, "Canteen"))["Balance"] == "1.20 · credit"
    assert rows(auditor.get(BALANCES, {"q": "学生1", "day": "2026-03-02"}))[0] == ["学生1's card …0001", "", "98.80"]
    stranger = in_role(Office(files={}), "auditor").get(ACCOUNT, {"code": purse})
    assert (rows(stranger), "学生1" in stranger.text) == ([], False)
