import pytest

from cardsys.cards.cardkeys import Purpose
from cardsys.cards.errors import CardError, WrongCard
from cardsys.cards.payments import PASSBOOK, Ask, TransactionType
from terminals.virtual.slot import Slot
from tests.front_desk import PIN
from tests.office import TOPUP

FAMILIES = "mifare", "fmcos", "rfidsim"


def loaded(desk, family, number="0001"):
    chip = desk.issue(family, number)
    desk.do(chip, "load", amount_fen=1000)
    return chip


def torn_sales(desk, card):
    return desk.every_tear(card, lambda chip, tear: desk.till.sell(Slot(chip, tear), 300, desk.now()), most=None)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_card_that_is_put_back_pays_once_and_leaves_no_grey_record(desk, family):
    recovered = 0
    for chip in torn_sales(desk, loaded(desk, family)):
        if desk.till.recover(Slot(chip)):
            recovered += 1
        else:
            desk.till.sell(Slot(chip), 300, desk.now())
        desk.upload()
        assert (desk.read(chip)[0][1], desk.books(chip), desk.office.outcomes()) == (700, 700, ["booked"] * 2)
    assert recovered


@pytest.mark.parametrize("family", FAMILIES)
def test_a_card_that_walks_away_leaves_a_grey_record_which_its_next_purchase_decides(desk, family):
    verdicts = set()
    for chip in torn_sales(desk, loaded(desk, family)):
        desk.upload()
        desk.sell(chip, 100)
        verdicts.update(desk.office.outcomes()[1:-1])
        assert (desk.read(chip)[0][1], desk.office.cases()) == (desk.books(chip), [])
    assert verdicts == {"booked", "void"}


def test_another_card_cannot_stand_in_for_the_torn_one(desk):
    other = loaded(desk, "fmcos", "0002")
    refusals = 0
    for _chip in torn_sales(desk, loaded(desk, "fmcos")):
        try:
            assert desk.till.recover(Slot(other)) is None
        except WrongCard:
            refusals += 1
    assert refusals


@pytest.mark.parametrize("family", FAMILIES)
def test_a_card_on_the_blacklist_or_short_of_money_leaves_no_record(desk, family):
    chip = loaded(desk, family)
    with pytest.raises(CardError):
        desk.sell(chip, 1001)
    desk.till.blacklist = {desk.card(chip).number}
    with pytest.raises(WrongCard):
        desk.sell(chip, 1)
    assert desk.till.take_records() == []


def test_every_type_that_an_fmcos_card_signs_is_verified_and_booked(desk):
    chip, kiosk = desk.issue("fmcos"), desk.new_till(TOPUP, Purpose)
    for till, type_, amount_fen in [
        (kiosk, TransactionType.LOAD, 1000),
        (desk.till, TransactionType.PURCHASE, 100),
        (desk.till, TransactionType.COMPOUND_PURCHASE, 200),
        (kiosk, TransactionType.PASSBOOK_LOAD, 5000),
        (kiosk, TransactionType.OVERDRAFT, 3000),
        (desk.till, TransactionType.PASSBOOK_PURCHASE, 400),
        (kiosk, TransactionType.WITHDRAWAL, 800),
        (kiosk, TransactionType.UNLOAD, 1600),
        (kiosk, TransactionType.OVERDRAFT, 1000),
    ]:
        till.transact(Slot(chip), Ask(type_, amount_fen, bytes.fromhex(till.number)), desk.now(), PIN)
    desk.upload(kiosk)
    desk.upload()
    assert (desk.office.outcomes(), desk.office.cases()) == (["booked"] * 9, [])
    assert desk.read(chip) == ({1: 700, PASSBOOK: 3200}, [])
    assert [desk.books(chip), desk.books(chip, PASSBOOK), desk.office.account("merchant:M01")] == [700, 3200, 700]
