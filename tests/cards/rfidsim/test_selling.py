import pytest

from cardsys.cards import sam
from cardsys.cards.allowance import Subsidy
from cardsys.cards.cardkeys import Purpose
from cardsys.cards.errors import WrongCard
from cardsys.cards.orders import JobKind, Part, PartKind
from cardsys.cards.payments import Ask, Fate, TransactionType
from cardsys.cards.rfidsim.files import LOG_RECORD
from cardsys.cards.rfidsim.selling import TillWallet
from keys import tac
from terminals.virtual.slot import Slot
from tests.cards.bench import NOON, TILL, TODAY, attempt_of, commit, torn_payments, visit
from tests.cards.rfidsim.issuer import CANTEEN, NUMBER, SCHOOL, SHOP, TAB, Issuer, load, purchase

ONLINE = Ask(TransactionType.ONLINE_PURCHASE, 850, TILL)


@pytest.fixture
def school():
    return Issuer(parts=(CANTEEN, TAB, SHOP))


@pytest.fixture
def chip(school):
    chip = school.issue()
    school.pay(chip, load(1000))
    return chip


def wallet_on(slot):
    return TillWallet(slot, visit(enterprise=SCHOOL))


def reversal(amount_fen, purse=None, terminal=TILL):
    return Ask(TransactionType.OFFLINE_REVERSAL, amount_fen, terminal, purse)


def reverse(chip, ask):
    wallet = wallet_on(Slot(chip))
    attempt = attempt_of(wallet, ask, seq=2)
    return attempt, commit(wallet, attempt)


@pytest.mark.parametrize("purse", [CANTEEN.index, TAB.index])
def test_a_reversal_restores_the_balance_and_the_totals_and_is_signed(school, chip, purse):
    school.pay(chip, purchase(100, purse, period_start=NOON))
    before = school.balances(chip), school.wallet(chip).allowance()
    school.pay(chip, purchase(300, purse, period_start=NOON))
    attempt, proof = reverse(chip, reversal(300, purse))
    assert (school.balances(chip), school.wallet(chip).allowance()) == before
    assert (proof.tac, proof.mac) == (sam.signature(attempt, school.keys), sam.purchase_mac(attempt, school.keys))
    record = sam.record(attempt, proof.tac)
    assert (record["type"], record["counter"], LOG_RECORD.decode(chip.memory.log[0].record).type) == ("22", 2, "22")


@pytest.mark.parametrize(
    ("then", "ask"),
    [
        (None, reversal(299)),
        (None, reversal(300, terminal=bytes(6))),
        (None, reversal(300, TAB.index)),
        (reversal(300), reversal(300)),
        (load(1), reversal(300)),
        (purchase(1, TAB.index), reversal(300)),
        (purchase(300, subsidy=Subsidy(7, TODAY, TILL, 300, is_deduction=True)), reversal(300)),
    ],
)
def test_only_the_last_sale_is_given_back_whole_once_and_at_its_till(school, chip, then, ask):
    school.pay(chip, purchase(300))
    if then:
        reverse(chip, then)
    with pytest.raises(WrongCard, match="only its last purchase"):
        reverse(chip, ask)


def test_a_torn_reversal_happens_whole_or_not_at_all_and_says_which(school, chip):
    school.pay(chip, purchase(300))
    outcomes = set()
    for card, attempt in torn_payments(chip, wallet_on, reversal(300), seq=2):
        fate = wallet_on(Slot(card)).recover(attempt) if attempt else Fate.NOT_DONE
        outcomes.add((fate == Fate.NOT_DONE, school.balances(card)[1]))
    assert outcomes == {(True, 700), (False, 1000)}


def test_an_online_purchase_is_signed_with_its_own_keys_and_noted_under_the_tills_number(school, chip):
    request = wallet_on(Slot(chip)).pay_online(ONLINE, 0x01000029, NOON)
    message = tac.purchase_message(850, 0x21, TILL, 0x01000029, bytes.fromhex("20260302120000"))
    random, serial = bytes.fromhex(request["random"]), bytes.fromhex(NUMBER)
    assert bytes.fromhex(request["mac"]) == tac.online_mac(school.keys.key(Purpose.ONLINE, 1), random, serial, message)
    assert bytes.fromhex(request["tac"]) == tac.tac(school.keys.key(Purpose.ONLINE_TAC, 1), message)
    record = LOG_RECORD.decode(chip.memory.log[0].record)
    assert (record.purse_name, record.counter, record.amount_fen, record.type) == ("小卖部", 0x29, 850, "21")
    assert school.balances(chip)[1] == 1000


def test_a_paused_or_counted_sub_application_signs_nothing(school, chip):
    with pytest.raises(WrongCard, match="paused"):
        wallet_on(Slot(school.run(chip, JobKind.PAUSE, part=SHOP.index))).pay_online(ONLINE, 1, NOON)
    counted = Issuer(parts=(Part(6, PartKind.ONLINE, "班车", is_counted=True),)).issue()
    with pytest.raises(WrongCard, match="no sub-application for online"):
        wallet_on(Slot(counted)).pay_online(ONLINE, 1, NOON)
