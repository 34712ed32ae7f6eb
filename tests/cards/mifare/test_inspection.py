from random import Random

import pytest

from cardsys.cards.mifare.inspection import inspect_dump
from cardsys.cards.mifare.profile import MifareProfile
from terminals.virtual.chips.mifare.card import Size, factory_card
from tests.cards.bench import attempt_of
from tests.cards.mifare.bench import (
    GARBAGE,
    PIN,
    UID,
    checked,
    committing,
    every_mishap,
    foreign_blocks,
    issued,
    purchase,
    wallet_of,
)

SOUND = {"uid": "A1B2C3D4", "holder_number": "20260001", "balance": 12345, "subsidy_batch": 7, "day_total": 850}


def inspected(changes=(), blocks=None, **settings):
    blocks = dict(enumerate(blocks or foreign_blocks())) | dict(changes)
    text = "\n".join(data.hex() if data else "-" * 32 for data in blocks.values())
    return inspect_dump(text.encode(), MifareProfile(**settings))


def facts(inspection):
    return {name: inspection.as_json()[name] for name in SOUND}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {26: b"\xff" * 16},
        {26: bytes(16), 34: checked("")},
        {20: b"20260001" + b"\xff" * 8},
        {block: bytes(6) + foreign_blocks()[block][6:10] + bytes(6) for block in range(3, 64, 4)},
        {4: GARBAGE},
    ],
    ids=["as specified", "S6B2 without a CRC", "other reserved bytes", "FF padding", "keys as zeros", "carrier's data"],
)
def test_a_card_built_from_the_specification_is_sound(changes):
    inspection = inspected(changes)
    assert (facts(inspection), inspection.problems) == (SOUND, [])


@pytest.mark.parametrize(
    ("changes", "changed_facts", "words"),
    [
        ({40: GARBAGE}, {}, "S10B0 is not a sound value block. The backup S10B1 stands in"),
        ({41: bytes.fromhex("00000000FFFFFFFF0000000000FF00FF")}, {}, "S10B0 differs from its backup S10B1"),
        ({40: GARBAGE, 41: GARBAGE}, {"balance": None}, "both damaged"),
        (dict.fromkeys((40, 41), bytes.fromhex("FFFFFFFF00000000FFFFFFFF00FF00FF")), {"balance": -1}, "negative"),
        (dict.fromkeys((40, 41), bytes.fromhex("39300000C6CFFFFF3930000028D728D7")), {}, "00FF00FF"),
        ({24: GARBAGE}, {}, "S6B0 fails its CRC"),
        ({25: bytes(16)}, {}, "S6B0 differs"),
        ({24: GARBAGE, 25: GARBAGE}, {"day_total": None}, "both damaged"),
        ({26: GARBAGE}, {}, "S6B2 fails its CRC"),
        ({32: GARBAGE}, {}, "S8B0 fails its CRC"),
        ({21: GARBAGE, 22: GARBAGE}, {}, "S5B1 fails its CRC. S5B2 fails its CRC"),
        ({20: GARBAGE}, {"holder_number": None}, "S5B0 does not hold"),
        (dict.fromkeys((20, 21, 22), bytes(16)), {"holder_number": None}, "S5B0 is blank"),
        (dict.fromkeys((24, 25), checked("520300 261231 0100 2612311145 0100")), {}, "Check the card profile"),
        ({7: bytes(16)}, {}, "sector 1 are malformed"),
        ({43: foreign_blocks()[3]}, {}, "Sector 10 has the access bits FF0780, where the layout has 08778F"),
        ({0: None, 40: None}, {"uid": None}, "partly unread. These sectors are missing or incomplete: 0, 10."),
        ({40: None, 41: None}, {"balance": None}, "partly unread"),
        (dict.fromkeys(range(20, 36)), dict.fromkeys(["holder_number", "subsidy_batch", "day_total"]), "5, 6, 7, 8."),
    ],
)
def test_damage_is_named_and_costs_only_the_facts_that_it_touches(changes, changed_facts, words):
    inspection = inspected(changes)
    assert facts(inspection) == SOUND | changed_facts
    assert words in " ".join(inspection.problems)


@pytest.mark.parametrize(
    ("changes", "size", "state", "words"),
    [
        ({}, Size.MINI, "mini", "Mini"),
        ({}, Size.FOUR_K, "blank", "blank"),
        ({20: b"\xff" * 16}, Size.ONE_K, "blank", "blank"),
        ({4: GARBAGE}, Size.ONE_K, "other_layout", "another layout"),
        ({20: b"Hotel room 1204 "}, Size.ONE_K, "other_layout", "another layout"),
        ({20: b"1" * 16, 21: checked("000000 01 02")}, Size.ONE_K, "other_layout", "version 2"),
        (
            {block: Random(block).randbytes(16) for block in range(1, 64) if block % 4 < 3},
            Size.ONE_K,
            "other_layout",
            "another",
        ),
        (dict.fromkeys(range(4, 64)), Size.ONE_K, "unread", "partly unread"),
    ],
)
def test_a_card_that_is_no_campus_card_is_called_what_it_is(changes, size, state, words):
    inspection = inspected(changes, factory_card(UID, size=size).chip.blocks)
    assert facts(inspection) == dict.fromkeys(SOUND) | {"uid": "A1B2C3D4"}
    assert inspection.state == state
    assert [words in problem for problem in inspection.problems] == [True]


def test_another_crc_in_the_profile_fails_the_blocks_but_not_the_purse():
    inspection = inspected(crc_polynomial=0x07)
    assert inspection.balance_fen == 12345
    assert "S5B1 fails its CRC." in inspection.problems


def test_a_dump_of_a_torn_card_shows_what_the_next_terminal_will_make_of_it():
    start = issued(5000)
    attempt = attempt_of(wallet_of(start), purchase(850))
    for (card,) in every_mishap([start], committing(attempt)):
        torn = inspected(blocks=card.chip.blocks)
        wallet_of(card)
        mended = inspected(blocks=card.chip.blocks)
        assert (facts(torn), torn.counter, mended.problems) == (facts(mended), mended.counter, [])


def test_the_text_gives_yuan_and_no_secret():
    inspection = inspected()
    assert {"Balance: 123.45 yuan", "Limit for a meal period: 20.00 yuan", "No problem was found."} < set(
        inspection.lines()
    )
    told = f"{inspection.lines()} {inspection.as_json()} {inspection}".upper()
    trailer = foreign_blocks()[23].hex().upper()
    assert not any(secret in told for secret in (PIN, "B2E553", trailer[:12], trailer[20:]))
