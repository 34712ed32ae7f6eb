"""A desk and a till for one FMCOS card."""

import copy
from functools import cache

from cardsys.cards.cardkeys import Purpose
from cardsys.cards.fmcos.family import FAMILY
from cardsys.cards.orders import JobKind
from cardsys.cards.payments import Ask, TransactionType
from terminals.virtual.chips.fmcos.card import factory_card
from terminals.virtual.slot import Slot
from tests.cards.bench import NOON, TILL, Notes, attempt_of, commit, every_tear, keys_of, order_for, visit

NUMBER = "20260000000000000017"
UID = bytes.fromhex("A1B2C3D4")
PIN = "135790"

TILL_KEYS = keys_of(NUMBER, [Purpose.PURCHASE, Purpose.LOAD, Purpose.TAC])
DESK_KEYS = keys_of(NUMBER, FAMILY.purposes[JobKind.LOAD])


class Tapped(Slot):
    """Keeps the commands, and lets `meddle(command, answer)` replace each answer."""

    def __init__(self, chip, meddle=lambda _command, answer: answer):
        super().__init__(chip)
        self.sent = []
        self._meddle = meddle

    def transmit(self, command):
        self.sent.append(command)
        return self._meddle(command, super().transmit(command))


def unheard(chip, start):
    """A reader that answers 6300 to the commands that start so."""
    return Tapped(chip, lambda command, answer: b"\x63\x00" if command.startswith(bytes.fromhex(start)) else answer)


def order(kind, number=NUMBER, **changes):
    return order_for(FAMILY, kind, number, **{"pin": PIN} | changes)


def run(chip, kind, notes=None, **changes):
    FAMILY.dialogues[kind](Slot(chip), order(kind, **changes), notes or Notes())


def read(chip, kind=JobKind.READ, **changes):
    return FAMILY.read(Slot(chip), order(kind, **changes), Notes())


@cache
def _issued():
    chip, notes = factory_card(UID), Notes()
    run(chip, JobKind.ISSUE, notes)
    return chip, notes


def issued():
    """A card, and the log of its issue."""
    return copy.deepcopy(_issued())


def wallet_on(link, keys=DESK_KEYS, **changes):
    return FAMILY.wallet(link, visit(keys=lambda _number: keys, **changes))


def pay(chip, kind, amount_fen, *, keys=DESK_KEYS, pin=None, seq=1, at=NOON, **more):
    wallet = wallet_on(Slot(chip), keys, pin=pin)
    attempt = attempt_of(wallet, Ask(kind, amount_fen, TILL, **more), seq, at)
    return attempt, commit(wallet, attempt)


def funded():
    chip, notes = issued()
    pay(chip, TransactionType.LOAD, 10000)
    pay(chip, TransactionType.PASSBOOK_LOAD, 50000)
    return chip, notes


def balances(chip):
    return [purse.balance_fen for purse in read(chip).purses]


def torn(state, kind, **changes):
    """Copies of a card and its log, with the job cut at every point. A tear that leaves nothing new is left out."""
    job, last = order(kind, **changes), None
    for chip, notes in every_tear(state, lambda link, state: FAMILY.dialogues[kind](link, job, state[1])):
        if (chip.memory, len(notes.writes)) != last:
            last = copy.deepcopy(chip.memory), len(notes.writes)
            yield chip, notes
