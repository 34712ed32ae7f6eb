import copy

import pytest
from msgspec.structs import replace

from cardsys.cards.allowance import Limits
from cardsys.cards.contents import differences
from cardsys.cards.errors import WrongCard
from cardsys.cards.mifare.family import FAMILY
from cardsys.cards.orders import JobKind
from terminals.virtual.chips.mifare.card import factory_card
from terminals.virtual.slot import Slot
from tests.cards.bench import HOLDER, Notes, keys_of
from tests.cards.mifare.bench import (
    GARBAGE,
    NUMBER,
    PIN,
    UID,
    checked,
    every_mishap,
    foreign,
    issued,
    issued_with_log,
    load,
    order,
    pay,
    purchase,
    run,
    wallet_of,
)

JOBS = {
    JobKind.CHANGE_PIN: {"pin": "246800", "old_pin": PIN},
    JobKind.RESET_PIN: {"pin": "246800"},
    JobKind.UPDATE: {"holder": replace(HOLDER, limits=Limits(3, 3000, 10000, 2000))},
    JobKind.REKEY: {"new_key_version": 2},
    JobKind.REPAIR: {},
}


@pytest.mark.parametrize("kind", JOBS)
def test_a_torn_job_finishes_with_the_money_and_the_log_intact(kind):
    state, job, dialogue = issued_with_log(), order(kind, **JOBS[kind]), FAMILY.dialogues[kind]
    pay(state[0], load(500))
    if kind == JobKind.REPAIR:
        for block in (20, 22, 25, 32, 40):
            state[0].chip.blocks[block] = GARBAGE
    finished = copy.deepcopy(state[0])
    dialogue(Slot(finished), job, Notes())
    assert finished.chip.blocks != state[0].chip.blocks
    for card, notes in every_mishap(state, lambda slot, state: dialogue(slot, job, state[1])):
        dialogue(Slot(card), job, notes)
        reading = FAMILY.read(Slot(card), job, notes)
        assert card.chip.blocks == finished.chip.blocks
        assert (reading.purses[0].balance_fen, reading.problems) == (500, [])
        assert differences(notes.contents, reading.contents) == []


@pytest.mark.parametrize("kind", [JobKind.CHANGE_PIN, JobKind.RESET_PIN])
def test_only_the_new_pin_works(kind):
    card = issued()
    run(card, kind, **JOBS[kind])
    wallet_of(card, pin="246800")
    with pytest.raises(WrongCard, match="PIN is wrong"):
        wallet_of(card, pin=PIN)


def test_a_card_issued_without_a_pin_has_none_to_change():
    card = factory_card(UID)
    run(card, JobKind.ISSUE)
    with pytest.raises(WrongCard, match="Reset the PIN"):
        run(card, JobKind.CHANGE_PIN, pin="246800", old_pin=None)


def test_an_update_writes_the_limits():
    card = issued()
    run(card, JobKind.UPDATE, **JOBS[JobKind.UPDATE])
    assert card.chip.blocks[22] == checked("03 B80B00 102700 D00700")


def test_a_half_rekeyed_card_sells_and_can_be_taken_to_a_third_version():
    job = order(JobKind.REKEY, new_key_version=2)
    versions = []
    for (card,) in every_mishap([issued(500)], lambda slot, _state: FAMILY.dialogues[job.kind](slot, job, Notes())):
        versions.append(pay(card, purchase(1)).offer.key_version)
        run(card, JobKind.REKEY, new_key_version=3)
        pay(card, load(1), keys=lambda number: keys_of(number, versions=[3]))
    assert versions == [1, 1, 1, 2]


def test_a_rekey_gives_a_foreign_card_a_key_for_each_sector():
    card = foreign()
    run(card, JobKind.REKEY, key_version=None, new_key_version=1)
    assert card.chip.blocks[23::4] == issued().chip.blocks[23::4]


def test_a_repair_restarts_lost_totals_but_invents_no_balance():
    card = issued(500)
    card.chip.blocks[24:26] = [GARBAGE] * 2
    run(card, JobKind.REPAIR)
    assert card.chip.blocks == issued(500).chip.blocks
    card.chip.blocks[40:42] = [GARBAGE] * 2
    with pytest.raises(WrongCard, match="both damaged"):
        run(card, JobKind.REPAIR)


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        *[(kind, {"holder": replace(HOLDER, number="7")}) for kind in JOBS],
        *[(kind, {"keys": keys_of(NUMBER, owner="other")}) for kind in JOBS],
        (JobKind.CHANGE_PIN, {"old_pin": "000000"}),
        (JobKind.REKEY, {"new_key_version": 9}),
    ],
)
def test_a_wrong_holder_key_or_pin_leaves_the_card_untouched(kind, changes):
    card = issued()
    with pytest.raises(WrongCard):
        run(card, kind, **JOBS[kind] | changes)
    assert card.chip.blocks == issued().chip.blocks
