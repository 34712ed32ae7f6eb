"""The layouts of sub-applications. Tables are those of the issuance specification."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from typing import Any, Self

import msgspec

from cardsys.cards.allowance import LIMITS, TOTALS, Limits, Subsidy, Totals, subsidy_layout
from cardsys.cards.cardkeys import Purpose
from cardsys.cards.errors import Malformed
from cardsys.cards.layout import FLAG, Choice, Day, Layout, Number, Raw
from cardsys.cards.orders import PartKind
from cardsys.cards.rfidsim.files import IS_COUNTED, Name
from cardsys.language import gettext as _

MASTER_INDEX = 0
ALLOWANCE_INDEX = 255
ALLOWANCE_KIND = 0x1F
CUSTOM_KINDS = range(PartKind.CUSTOM, 0x20)
CUSTOM_SIZE = 64


@dataclass(frozen=True)
class HolderNumber:
    """Format an: ASCII, filled with zero bytes on the right."""

    size = 20

    def encode(self, value: str) -> bytes:
        return value.encode("ascii").ljust(self.size, b"\0")

    def decode(self, raw: bytes) -> str:
        return raw.rstrip(b"\0").decode("ascii", errors="replace")


@dataclass(frozen=True)
class HolderSerial:
    """Format cn. All eight digits are written, and fewer are read where F fills the rest."""

    size = 4

    def encode(self, value: int) -> bytes:
        return bytes.fromhex(f"{value:08}")

    def decode(self, raw: bytes) -> int:
        return int(raw.hex().rstrip("f") or "0")


@dataclass(frozen=True)
class Pin:
    """Six BCD digits. FF FF FF is a PIN that nobody can enter."""

    size = 3

    def encode(self, value: str | None) -> bytes:
        if value is not None and not re.fullmatch("[0-9]{6}", value):
            raise Malformed(_("A PIN has six digits."))
        return bytes.fromhex(value or "FFFFFF")

    def decode(self, raw: bytes) -> str | None:
        return raw.hex() if raw.hex().isdigit() else None


class Lock(IntEnum):
    OPEN = 0x00
    PAUSED = 0x01
    # This project's own, for an update: the card keeps its lock and, in the allowance, all but the limits.
    AS_IT_IS = 0xFF


class Head(msgspec.Struct, frozen=True):
    """What every sub-application has (table 5-33)."""

    holder_number: str
    holder_serial: int
    index: int
    expires_on: date | None
    kind: int
    lock: Lock = Lock.OPEN


class Named(msgspec.Struct, frozen=True):
    name: str


class PurseType(IntEnum):
    MONEY = 0x01
    UNLIMITED_MONEY = 0x02
    COUNTS = 0x11
    UNLIMITED_COUNTS = 0x12

    @classmethod
    def of(cls, *, is_counted: bool, is_limited: bool) -> Self:
        return cls(0x10 * is_counted + (1 if is_limited else 2))

    @property
    def is_counted(self) -> bool:
        return self in (self.COUNTS, self.UNLIMITED_COUNTS)

    @property
    def is_limited(self) -> bool:
        return self in (self.MONEY, self.COUNTS)


class PurseTerms(Named, frozen=True):
    purse_type: PurseType
    balance_expires: bool
    balance_type: int = 0
    overdraft_fen: int = 0


class OnlineTerms(Named, frozen=True):
    is_counted: bool


class Custom(msgspec.Struct, frozen=True):
    data: bytes

    def __repr__(self) -> str:
        return "<Custom>"


Terms = Named | Custom


class Allowance(msgspec.Struct, frozen=True):
    """The data of the custom sub-application at index 255. A card shows FF in place of the PIN."""

    limits: Limits
    totals: Totals = Totals()
    subsidy: Subsidy = Subsidy()
    pin_tries: int = 3
    pin: str | None = None

    def __repr__(self) -> str:
        return "<Allowance>"


class KeyLabel(msgspec.Struct, frozen=True):
    identifier: int
    version: int
    index: int
    algorithm: int


class Funds(msgspec.Struct, frozen=True):
    """An unlimited purse's `balance_fen` is what it has spent."""

    balance_fen: int
    counter: int
    load_counter: int
    expires_on: date | None


HEAD = Layout(
    Head,
    ("holder_number", HolderNumber()),
    ("holder_serial", HolderSerial()),
    ("index", Number(1)),
    ("expires_on", Day()),
    ("kind", Number(1)),
    ("lock", Choice({lock.value: lock for lock in Lock})),
)
NAMED = Layout(Named, ("name", Name()))
PURSE_TERMS = Layout(
    PurseTerms,
    ("name", Name()),
    ("purse_type", Choice({each.value: each for each in PurseType})),
    ("balance_expires", FLAG),
    ("balance_type", Number(1)),
    ("overdraft_fen", Number(3)),
)
ONLINE_TERMS = Layout(OnlineTerms, ("name", Name()), ("is_counted", IS_COUNTED))
CUSTOM = Layout(Custom, ("data", Raw(CUSTOM_SIZE)))
SUBSIDY = subsidy_layout()
ALLOWANCE = Layout(
    Allowance,
    ("limits", LIMITS),
    ("totals", TOTALS),
    ("subsidy", SUBSIDY),
    bytes(17),
    ("pin_tries", Number(1)),
    ("pin", Pin()),
)
KEY_LABEL = Layout(KeyLabel, *[(name, Number(1)) for name in KeyLabel.__struct_fields__])
FUNDS = Layout(
    Funds,
    ("balance_fen", Number(4)),
    ("counter", Number(2)),
    ("load_counter", Number(2)),
    ("expires_on", Day()),
)


@dataclass(frozen=True)
class Shape:
    """A kind's terms, and the keys that follow them in this order (tables 5-34 to 5-39)."""

    terms: Layout[Any]
    purposes: tuple[Purpose, ...] = ()


SHAPES: Mapping[int, Shape] = {
    PartKind.MASTER: Shape(NAMED, (Purpose.CONTROL, Purpose.AIR, Purpose.AIR_MAC)),
    PartKind.DOOR: Shape(NAMED, (Purpose.DOOR,)),
    PartKind.ATTENDANCE: Shape(NAMED, (Purpose.ATTENDANCE,)),
    PartKind.PURSE: Shape(PURSE_TERMS, (Purpose.PURCHASE, Purpose.LOAD, Purpose.TAC)),
    PartKind.ONLINE: Shape(ONLINE_TERMS, (Purpose.ONLINE, Purpose.ONLINE_TAC)),
    **dict.fromkeys(CUSTOM_KINDS, Shape(CUSTOM)),
}


class SubApplication(msgspec.Struct, frozen=True):
    """One that is wanted has no `labels` or `funds`. They are what a card adds when it describes one."""

    head: Head
    terms: Terms
    labels: dict[Purpose, KeyLabel] = {}
    funds: Funds | None = None

    @property
    def purposes(self) -> tuple[Purpose, ...]:
        return SHAPES[self.head.kind].purposes

    @property
    def key_version(self) -> int | None:
        return next((label.version for label in self.labels.values()), None)

    @property
    def purse_type(self) -> PurseType | None:
        return self.terms.purse_type if isinstance(self.terms, PurseTerms) else None

    @property
    def holds_value(self) -> bool:
        return bool(self.purse_type and self.purse_type.is_limited and self.funds and self.funds.balance_fen)

    @property
    def allowance(self) -> Allowance | None:
        is_allowance = (self.head.index, self.head.kind) == (ALLOWANCE_INDEX, ALLOWANCE_KIND)
        return ALLOWANCE.decode(self.terms.data) if is_allowance and isinstance(self.terms, Custom) else None

    def date_fault(self, today: date) -> str | None:
        if self.head.expires_on and today > self.head.expires_on:
            message = _("Sub-application %(index)s expired on %(day)s. Update the card at the desk.")
            return message % {"index": self.head.index, "day": self.head.expires_on}
        if self.funds and self.funds.expires_on and today > self.funds.expires_on:
            message = _("The balance of purse %(index)s expired on %(day)s. Update the card at the desk.")
            return message % {"index": self.head.index, "day": self.funds.expires_on}
        return None

    def encode(self) -> bytes:
        """The head and the terms, as CREATE and UPDATE DATA carry them."""
        return HEAD.encode(self.head) + SHAPES[self.head.kind].terms.encode(self.terms)

    @classmethod
    def decode(cls, raw: bytes) -> Self:
        """The head, the terms, each key's label, and a purse's funds."""
        head = HEAD.decode(raw[: HEAD.size])
        if head.kind not in SHAPES:
            raise Malformed(_("The card's field %(field)s cannot be read.") % {"field": "kind"})
        shape = SHAPES[head.kind]
        at = HEAD.size + shape.terms.size
        terms, labels = shape.terms.decode(raw[HEAD.size : at]), {}
        for purpose in shape.purposes:
            labels[purpose] = KEY_LABEL.decode(raw[at : at + KEY_LABEL.size])
            at += KEY_LABEL.size
        return cls(head, terms, labels, FUNDS.decode(raw[at:]) if head.kind == PartKind.PURSE else None)
