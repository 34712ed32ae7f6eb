"""Stores this release for later ones to be tested against: scripts/test tests/released/make.py -n 0

The installation is generated, and has every type of event. A stored release is never made again.
"""

import json
from importlib.metadata import version
from pathlib import Path

import pytest
from django.conf import settings
from django.test import TransactionTestCase

from cardsys.journal.events import DECLARED
from cardsys.journal.models import StoredEvent
from cardsys.operating import backups, key_file
from tests.full_office import fill
from tests.office import Office
from tests.released import names, rarities, surface
from tests.released.figures import figures
from tests.stateful import test_money
from tests.stateful.world import World

FOLDER = Path(__file__).with_name(version("cardsys"))
PASSPHRASE = "generated, and no secret"


def test_make(transactional_db):
    assert not FOLDER.exists(), "Raise the version in pyproject.toml first."
    TransactionTestCase._fixture_teardown = lambda case: None  # The journal refuses to be emptied.
    fill(Office())
    rarities.play()
    with pytest.MonkeyPatch.context() as monkeypatch:
        world = World(test_money.SEEDS[0], monkeypatch)
        for _ in range(test_money.STEPS):
            world.step()
            test_money.at_the_card_office.notice_closed_cards(world)
        test_money.wind_up(world)
    missing = set(DECLARED) - set(StoredEvent.objects.values_list("type", "version"))
    assert not missing, f"Add to rarities.py what appends {sorted(missing)}."

    assert settings.SECRET_KEY
    backups.back_up(FOLDER / "backup")
    (FOLDER / "key.json").write_bytes(key_file.lock(key_file.at_home(), PASSPHRASE))
    lists = {"figures": figures(), "api": surface.api(), "commands": surface.commands()}
    for name, content in (lists | {"names": names.offered(), "tasks": names.tasks()}).items():
        (FOLDER / f"{name}.json").write_text(json.dumps(content, ensure_ascii=False, indent=0, sort_keys=True) + "\n")
