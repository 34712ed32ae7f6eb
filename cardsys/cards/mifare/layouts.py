"""The data blocks of the campus layout (specification, section 2)."""

from typing import Any, TypeVar

import msgspec

from cardsys.cards import allowance
from cardsys.cards.allowance import AMOUNT, COUNT, Totals
from cardsys.cards.errors import Malformed
from cardsys.cards.layout import FLAG, Choice, Codec, Layout, Number, ShortDay, ShortMoment
from cardsys.cards.mifare import memory
from cardsys.cards.mifare.codecs import Checked, Crc8, GuardedNumber, MaskedPin, PaddedText
from cardsys.cards.mifare.profile import MifareProfile

T = TypeVar("T")

LAYOUT_VERSION = 1
NO_MARK = 0


class HolderNumber(msgspec.Struct, frozen=True):
    holder_number: str

    def stands_for(self, number: str) -> bool:
        """The block cannot tell a last F from padding, so the register decides."""
        return number.startswith(self.holder_number) and not number.removeprefix(self.holder_number).strip("F")


class PinSetting(msgspec.Struct, frozen=True):
    pin: str | None
    is_on: bool
    version: int = LAYOUT_VERSION

    def __repr__(self) -> str:
        return "<PinSetting>"


class Counters(msgspec.Struct, frozen=True):
    """S6B2, which the specification reserves. A mark is a fingerprint of a transaction that happened.

    On a card from another system, purchases are counted only to recover a torn one, and their records have no counter.
    """

    counter: int = 0
    load_counter: int = 0
    period_fen: int = 0
    is_taken_over: bool = False
    purchase_mark: int = NO_MARK
    load_mark: int = NO_MARK
    earlier_load_mark: int = NO_MARK

    @property
    def recorded_counter(self) -> int | None:
        return None if self.is_taken_over else self.counter


class Value(msgspec.Struct, frozen=True):
    balance_fen: int
    address: int = 0


VALUE = Layout(Value, ("balance_fen", GuardedNumber(4, 3, is_signed=True)), ("address", GuardedNumber(1, 4)))
_COUNTERS = Layout(
    Counters,
    ("counter", COUNT),
    ("load_counter", COUNT),
    ("period_fen", AMOUNT),
    ("is_taken_over", FLAG),
    ("purchase_mark", Number(3)),
    ("load_mark", Number(2)),
    ("earlier_load_mark", Number(2)),
)


class Layouts:
    """The blocks as one profile and one card's UID shape them."""

    def __init__(self, profile: MifareProfile, uid: bytes) -> None:
        bcd, order = profile.dates == "bcd", profile.totals_byte_order
        crc = Crc8(profile.crc_polynomial, profile.crc_initial, profile.crc_reflected, profile.crc_final_xor)
        text = PaddedText(memory.BLOCK_SIZE - profile.holder_has_crc, bytes.fromhex(profile.holder_padding))
        holder = Layout(HolderNumber, ("holder_number", text))
        pin = Layout(
            PinSetting,
            ("pin", MaskedPin(uid)),
            ("is_on", Choice({0x01: True, 0x02: False})),
            ("version", Number(1)),
        )
        self.day_total = Number(3, order)
        totals = Layout(
            Totals,
            ("day_fen", self.day_total),
            ("day", ShortDay(bcd)),
            ("day_count", Number(2, order)),
            ("period_at", ShortMoment(bcd)),
            ("period_count", Number(2, order)),
        )
        self.crc = crc
        self.holder: Codec[HolderNumber] = Checked(holder, crc) if profile.holder_has_crc else holder
        self.pin = Checked(pin, crc)
        self.limits = Checked(allowance.LIMITS, crc)
        self.totals = Checked(totals, crc)
        self.counters = Checked(_COUNTERS, crc)
        self.subsidy = Checked(allowance.subsidy_layout(bcd=bcd), crc)
        self.by_block: dict[int, Codec[Any]] = {
            memory.HOLDER: self.holder,
            memory.PIN: self.pin,
            memory.LIMITS: self.limits,
            memory.TOTALS: self.totals,
            memory.TOTALS_BACKUP: self.totals,
            memory.COUNTERS: self.counters,
            memory.SUBSIDY: self.subsidy,
            memory.SUBSIDY_BACKUP: self.subsidy,
            memory.NEXT_COUNTERS: self.counters,
            memory.PURSE: VALUE,
            memory.PURSE_BACKUP: VALUE,
        }

    def counters_in(self, data: bytes | None) -> Counters | None:
        """Other systems leave the block FF, with or without a CRC."""
        if data and data[:-1] == memory.RESERVED[:-1]:
            return Counters(is_taken_over=True)
        return decoded(self.counters, data)

    def is_intact(self, block: int, data: bytes) -> bool:
        """Whether a block was written whole, whatever its fields say."""
        if block == memory.COUNTERS:
            return self.counters_in(data) is not None
        layout = self.by_block[block]
        return self.crc.passes(data) if isinstance(layout, Checked) else decoded(layout, data) is not None


def decoded(layout: Codec[T], data: bytes | None) -> T | None:
    """None for a block that is unread or damaged."""
    try:
        return None if data is None else layout.decode(data)
    except Malformed:
        return None
