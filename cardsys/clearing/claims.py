"""One record of an upload: its bytes in, and a claim or the remains of one out."""

import json
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from cardsys.clearing.events import Claim, Remains
from cardsys.clearing.terms import LOAD_TYPES
from cardsys.clearing.uploads import TERMINAL_NUMBER, Envelope

_WORD = 0xFFFFFFFF
_Word = Annotated[int, Meta(ge=0, le=_WORD)]
_Byte = Annotated[int, Meta(ge=0, le=0xFF)]


class SentRecord(msgspec.Struct, gc=False):
    """One transaction, as the terminal recorded it. Unknown fields stay in the stored upload."""

    seq: Annotated[_Word, Meta(description="The terminal's own sequence number.")]
    card: Annotated[str, Meta(pattern="^([0-9A-Fa-f]{2}){4,10}$(?!\\n)")]
    type: Annotated[str, Meta(pattern="^[0-9A-Fa-f]{2}$", max_length=2)]
    amount: Annotated[_Word, Meta(description="Fen.")]
    balance: Annotated[_Word, Meta(description="Fen on the card before.")]
    counter: Annotated[int, Meta(ge=0, le=0xFFFF, description="The card's counter before.")] | None
    at: Annotated[str, Meta(pattern="^[0-9A-Fa-f]{14}$", max_length=14, description="As signed.")]
    key_version: _Byte
    tac: Annotated[str, Meta(pattern="^[0-9A-Fa-f]{8}$", max_length=8)] | None
    purse: _Byte | None = None
    pin: bool | Annotated[int, Meta(ge=0, le=1)] | None = None
    subsidy: _Word | None = None


_decode_record = msgspec.json.Decoder(SentRecord).decode


def read_records(envelope: Envelope) -> list[Claim | Remains]:
    if not TERMINAL_NUMBER.fullmatch(envelope.terminal):
        return [_remains(_fields_of(raw), "terminal") for raw in envelope.records]
    return [_read_record(raw) for raw in envelope.records]


def _read_record(raw: msgspec.Raw) -> Claim | Remains:
    try:
        sent = _decode_record(raw)
    except msgspec.DecodeError:
        fields = _fields_of(raw)
        if faulty_field := _first_faulty(fields):
            return _remains(fields, faulty_field)
        sent = msgspec.convert(fields, SentRecord)  # Only a field that we do not read was odd.

    # A load's TAC covers its counter and its new balance, so both must fit their bytes.
    if sent.type in LOAD_TYPES and (sent.counter is None or sent.balance + sent.amount > _WORD):
        return _remains(_fields_of(raw), "counter" if sent.counter is None else "balance")
    return Claim(
        sent.seq,
        sent.card.upper(),
        sent.type.upper(),
        sent.amount,
        sent.balance,
        sent.counter,
        sent.at.upper(),
        sent.key_version,
        sent.tac and sent.tac.upper(),
        sent.purse,
        bool(sent.pin),
        sent.subsidy,
    )


_FIELDS = {field.name: field for field in msgspec.structs.fields(SentRecord)}


def _fields_of(raw: msgspec.Raw) -> dict[str, Any]:
    try:
        fields = json.loads(bytes(raw))
    except ValueError:  # a number of thousands of digits
        return {}
    return {name: fields[name] for name in _FIELDS if name in fields} if isinstance(fields, dict) else {}


def _is_sound(fields: dict[str, Any], name: str) -> bool:
    if name not in fields:
        return not _FIELDS[name].required
    try:
        msgspec.convert(fields[name], _FIELDS[name].type)
    except (msgspec.ValidationError, UnicodeError):
        return False
    return True


def _first_faulty(fields: dict[str, Any]) -> str | None:
    return next((name for name in _FIELDS if not _is_sound(fields, name)), None)


def _remains(fields: dict[str, Any], faulty_field: str) -> Remains:
    def sound(name: str) -> Any:
        value = fields[name] if _is_sound(fields, name) else None
        return value.upper() if isinstance(value, str) else value

    return Remains(faulty_field, *map(sound, ("seq", "card", "type", "amount", "at")))
