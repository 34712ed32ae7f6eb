"""Declared layouts: a value's fields and their codecs, from which both its reading and its writing follow."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Generic, Literal, Protocol, TypeVar

from cardsys.cards.errors import Malformed
from cardsys.language import gettext as _

T = TypeVar("T")


class Codec(Protocol[T]):
    """A field of a fixed size. A value or bytes that do not fit raise ValueError or OverflowError."""

    @property
    def size(self) -> int: ...

    def encode(self, value: T, /) -> bytes: ...

    def decode(self, raw: bytes, /) -> T: ...


class Layout(Generic[T]):
    """Each part is a field's name with its codec, or reserved bytes, which are written as given and never read.

    A layout is a codec too, so layouts nest.
    """

    def __init__(self, kind: type[T], *parts: tuple[str, Codec[Any]] | bytes) -> None:
        self._kind = kind
        self._parts = parts
        self.size = sum(len(part) if isinstance(part, bytes) else part[1].size for part in parts)

    def encode(self, value: T) -> bytes:
        return b"".join(part if isinstance(part, bytes) else _encoded(value, *part) for part in self._parts)

    def decode(self, raw: bytes) -> T:
        if len(raw) != self.size:
            raise Malformed(
                _("The card gave %(count)s bytes where %(size)s were due.") % {"count": len(raw), "size": self.size}
            )
        fields, at = {}, 0
        for part in self._parts:
            if isinstance(part, bytes):
                at += len(part)
            else:
                name, codec = part
                fields[name] = _decoded(raw[at : at + codec.size], name, codec)
                at += codec.size
        return self._kind(**fields)


# The library's own message may quote the value, which may be a PIN.
def _encoded(value: object, name: str, codec: Codec[Any]) -> bytes:
    try:
        if len(raw := codec.encode(getattr(value, name))) == codec.size:
            return raw
    except (ValueError, OverflowError):
        pass
    raise Malformed(_("The field %(field)s does not fit on the card.") % {"field": name})


def _decoded(raw: bytes, name: str, codec: Codec[Any]) -> Any:
    try:
        return codec.decode(raw)
    except (ValueError, OverflowError):
        raise Malformed(_("The card's field %(field)s cannot be read.") % {"field": name}) from None


@dataclass(frozen=True)
class Number:
    size: int
    order: Literal["big", "little"] = "big"

    def encode(self, value: int) -> bytes:
        return value.to_bytes(self.size, self.order)

    def decode(self, raw: bytes) -> int:
        return int.from_bytes(raw, self.order)


@dataclass(frozen=True)
class Raw:
    size: int

    def encode(self, value: bytes) -> bytes:
        return value

    def decode(self, raw: bytes) -> bytes:
        return raw


@dataclass(frozen=True)
class Digits:
    """BCD, read as hex, because real cards' serials are not always decimal."""

    size: int

    def encode(self, value: str) -> bytes:
        return bytes.fromhex(value)

    def decode(self, raw: bytes) -> str:
        return raw.hex().upper()


@dataclass(frozen=True)
class Day:
    """YYYYMMDD in BCD. A file that was never written has zeros or FF, which is no day."""

    size = 4

    def encode(self, value: date | None) -> bytes:
        return bytes.fromhex(value.isoformat().replace("-", "")) if value else bytes(4)

    def decode(self, raw: bytes) -> date | None:
        return None if raw in (bytes(4), b"\xff" * 4) else date.fromisoformat(raw.hex())


@dataclass(frozen=True)
class ShortDay:
    """The year less 2000, the month and the day, a byte each. Zeros are no day."""

    bcd: bool = False
    size = 3

    def encode(self, value: date | None) -> bytes:
        return _packed([value.year - 2000, value.month, value.day] if value else [0] * 3, self.bcd)

    def decode(self, raw: bytes) -> date | None:
        year, month, day = _unpacked(raw, self.bcd)
        return date(2000 + year, month, day) if any(raw) else None


@dataclass(frozen=True)
class ShortMoment:
    """A short day, then the hour and the minute."""

    bcd: bool = False
    size = 5

    def encode(self, value: datetime | None) -> bytes:
        return ShortDay(self.bcd).encode(value) + _packed([value.hour, value.minute] if value else [0, 0], self.bcd)

    def decode(self, raw: bytes) -> datetime | None:
        year, month, day, hour, minute = _unpacked(raw, self.bcd)
        return datetime(2000 + year, month, day, hour, minute) if any(raw) else None


@dataclass(frozen=True)
class Choice(Generic[T]):
    """One byte with a few meanings."""

    meanings: dict[int, T]
    size = 1

    def encode(self, value: T) -> bytes:
        return bytes([list(self.meanings)[list(self.meanings.values()).index(value)]])

    def decode(self, raw: bytes) -> T:
        if raw[0] not in self.meanings:
            raise ValueError
        return self.meanings[raw[0]]


FLAG = Choice({0x00: False, 0x01: True})


def _packed(numbers: list[int], bcd: bool) -> bytes:
    return bytes(int(str(number), 16) if bcd else number for number in numbers)


def _unpacked(raw: bytes, bcd: bool) -> list[int]:
    return [int(f"{byte:x}") if bcd else byte for byte in raw]
