"""Card dialogues on virtual cards, with no server."""

import copy
from datetime import date, datetime
from hashlib import sha256
from itertools import count

from cardsys.cards import sam
from cardsys.cards.cardkeys import CardKeys, Purpose
from cardsys.cards.contents import apply
from cardsys.cards.errors import CardRemoved
from cardsys.cards.family import Visit
from cardsys.cards.orders import Holder, Order
from cardsys.cards.payments import Attempt
from cardsys.cards.profile import Profile
from keys.diversification import diversify, factor_of
from terminals.virtual.slot import Slot, Tear

TODAY = date(2026, 3, 2)
NOON = datetime(2026, 3, 2, 12)
TILL = bytes.fromhex("310000000001")
HOLDER = Holder("20260001", "张三丰", 17)


def keys_of(number, purposes=Purpose, versions=(1, 2, 3), owner="school"):
    def derived(purpose, version):
        master = sha256(f"{owner} {purpose} {version}".encode()).digest()[:16]
        return diversify(master, factor_of(bytes.fromhex(number)))

    return CardKeys({purpose: {version: derived(purpose, version) for version in versions} for purpose in purposes})


def order_for(family, kind, number, **changes):
    """With only the keys that the family says this job needs."""
    usual = {
        "job": "test",
        "profile": Profile(),
        "today": TODAY,
        "holder": HOLDER,
        "issued_on": TODAY,
        "expires_on": date(2030, 8, 31),
        "key_version": 1,
        "new_key_version": 1,
        "keys": keys_of(number, family.purposes[kind]),
    }
    return Order(kind=kind, family=family.name, number=number, **usual | changes)


def visit(**changes):
    return Visit(**{"profile": Profile(), "today": TODAY, "keys": keys_of} | changes)


def attempt_of(wallet, ask, seq=1, at=NOON):
    return Attempt(wallet.number, ask, wallet.begin(ask), seq, at)


def commit(wallet, attempt):
    return wallet.commit(attempt, sam.terminal_mac(attempt, keys_of(wallet.number)))


class Notes:
    """Stands in for the server's log of one card."""

    def __init__(self):
        self.writes = []
        self.contents = {}

    def wrote(self, write):
        self.writes.append(write)
        self.contents = apply(self.contents, write)


def every_tear(state, run, **slot_options):
    """Copies of `state`, whose first item is the chip, each after `run(slot, state)` was cut at another point."""
    for command in count():
        for after in (False, True):
            torn = copy.deepcopy(state)
            slot = Slot(torn[0], Tear(command, after), **slot_options)
            try:
                run(slot, torn)
            except CardRemoved:
                yield torn
            else:
                assert slot.is_present, "The dialogue took no notice that the card had left."
                assert command, "The dialogue sent no command."
                return


def torn_payments(chip, wallet_on, ask, seq=1):
    """Copies of the chip with a payment cut at every point, each with its attempt, or None if it was not begun."""

    def pay(slot, state):
        wallet = wallet_on(slot)
        state[1] = attempt_of(wallet, ask, seq)
        commit(wallet, state[1])

    return every_tear([chip, None], pay)
