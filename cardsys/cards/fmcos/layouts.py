"""The files of the manual's appendix A, and the card's answers in a transaction."""

from dataclasses import dataclass
from datetime import date

import msgspec

from cardsys.cards.allowance import TOTALS, Subsidy, Totals, subsidy_layout
from cardsys.cards.layout import FLAG, Day, Digits, Layout, Number, Raw

MOST_BALANCE_FEN = 0x7FFFFFFF
COUNTS = 0x10000


@dataclass(frozen=True)
class Balance:
    """Some cards set the top bit, which is no money."""

    size = 4

    def encode(self, value: int) -> bytes:
        return value.to_bytes(self.size)

    def decode(self, raw: bytes) -> int:
        return int.from_bytes(raw) & MOST_BALANCE_FEN


@dataclass(frozen=True)
class Padded:
    """Text as its bytes, since a card from another system may use any encoding and filler."""

    size: int

    def encode(self, value: bytes) -> bytes:
        return value.ljust(self.size, b"\0")

    def decode(self, raw: bytes) -> bytes:
        return raw.rstrip(b"\0\xff ")


class Application(msgspec.Struct, frozen=True):
    """Type 3 has both passbook and purse."""

    issuer: bytes
    type: int
    version: int
    number: str
    issued_on: date | None
    expires_on: date | None
    issuer_data: bytes


class Cardholder(msgspec.Struct, frozen=True):
    """The holder number stands where a bank puts an identity number. Its type is then 5, "other"."""

    name: bytes
    holder_number: bytes
    card_type: int = 0
    is_bank_staff: int = 0
    number_type: int = 5

    def __repr__(self) -> str:
        return "<Cardholder>"


class LogEntry(msgspec.Struct, frozen=True):
    """`at` stays as it was signed, for a terminal may have sent an impossible time."""

    counter: int
    overdraft_fen: int
    amount_fen: int
    type: int
    terminal: bytes
    at: bytes


class Opening(msgspec.Struct, frozen=True):
    """The answer to any INITIALIZE."""

    balance_fen: int
    counter: int
    key_version: int
    algorithm: int
    random: bytes
    overdraft_fen: int = 0
    mac: bytes = b""


class TotalsRecord(msgspec.Struct, frozen=True):
    """`counter` is the purse's after the last purchase that was counted, so that none is counted twice."""

    totals: Totals = Totals()
    counter: int = 0


class SubsidyNote(msgspec.Struct, frozen=True):
    """A file cannot change together with a load. So `after` is noted first, and holds once the counter has moved."""

    before: Subsidy = Subsidy()
    after: Subsidy = Subsidy()
    is_online: bool = True
    counter: int = 0

    def standing(self, counter: int) -> Subsidy:
        return self.before if counter == self.counter else self.after


NAME_SIZE = 20
NUMBER_AT = slice(10, 20)

APPLICATION = Layout(
    Application,
    ("issuer", Raw(8)),
    ("type", Number(1)),
    ("version", Number(1)),
    ("number", Digits(10)),
    ("issued_on", Day()),
    ("expires_on", Day()),
    ("issuer_data", Raw(2)),
)
CARDHOLDER = Layout(
    Cardholder,
    ("card_type", Number(1)),
    ("is_bank_staff", Number(1)),
    ("name", Padded(NAME_SIZE)),
    ("holder_number", Padded(16)),
    ("number_type", Number(1)),
)
LOG_ENTRY = Layout(
    LogEntry,
    ("counter", Number(2)),
    ("overdraft_fen", Number(3)),
    ("amount_fen", Number(4)),
    ("type", Number(1)),
    ("terminal", Raw(6)),
    ("at", Raw(7)),
)
TOTALS_TAG = 0xC0
TOTALS_RECORD = Layout(TotalsRecord, bytes([TOTALS_TAG, TOTALS.size + 2]), ("totals", TOTALS), ("counter", Number(2)))
SUBSIDY_NOTE = Layout(
    SubsidyNote,
    ("before", subsidy_layout()),
    ("after", subsidy_layout()),
    ("is_online", FLAG),
    ("counter", Number(2)),
)

_STATE = ("balance_fen", Balance()), ("counter", Number(2))
_LIMIT = "overdraft_fen", Number(3)
_KEY = ("key_version", Number(1)), ("algorithm", Number(1)), ("random", Raw(4))
_MAC = "mac", Raw(4)

LOAD_OPENING = Layout(Opening, *_STATE, *_KEY, _MAC)  # tables 8.3 and 8.18
PURCHASE_OPENING = Layout(Opening, *_STATE, _LIMIT, *_KEY)  # tables 8.8, 8.14 and 8.22
OVERDRAFT_OPENING = Layout(Opening, *_STATE, _LIMIT, *_KEY, _MAC)  # table 8.27
