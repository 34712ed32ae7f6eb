from datetime import datetime
from importlib import import_module

from django.apps import apps
from django.core.management import call_command

from cardsys.clearing import services
from cardsys.clearing.review import dossiers
from cardsys.journal import bulk
from cardsys.registry.models import Card


def test_the_migrations_match_the_models(db, capsys):
    call_command("makemigrations", "--check", "--dry-run")
    assert "No changes detected" in capsys.readouterr().out


def test_an_upgrade_lists_the_lost_cards_as_a_replay_does_and_spares_their_holders(office, monkeypatch):
    """The fixture's audit compares the blacklist with the replay."""
    with monkeypatch.context() as earlier_version:
        earlier_version.setattr(dossiers, "of_cards", lambda *_: {})
        lost, found, _never_lost = (office.card() for _ in range(3))
        for card, days in [(lost, [1, None, 3, 2]), (found, [1, None])]:
            for day in days:
                lost_at = f"2026-03-0{day} 12:00" if day else ""
                office.load("cards", f"number,kind,holder,lost_at\n{card.number},fmcos,0001,{lost_at}")
        office.upload(*(office.sell(card, 300, datetime(2026, 3, 2, 12)) for card in (lost, found)))
    office.settle("2026-03-02")
    Card.objects.update(listed_by=None, listing_changed_by=None)
    assert office.balance(lost) == 9700

    import_module("cardsys.registry.migrations.0005_list_lost_cards").list_lost_cards(apps, None)
    [queueing] = import_module("cardsys.clearing.migrations.0007_review_lost_cards").Migration.operations
    bulk.execute(queueing.sql)
    services.clear(office.organisation)
    assert (office.balance(lost), office.balance(found), office.account("losses")) == (10_000, 9700, -300)
    assert [office.statement(day, "gross") for day in ("2026-03-02", "2026-03-03")] == [{"M01": (600,)}, {}]
