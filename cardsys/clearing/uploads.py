"""The upload format: bytes in, claims out."""

import json
import re
from typing import Annotated, Any

import msgspec
from django.utils.translation import gettext as _
from msgspec import Meta

from cardsys.clearing.events import Claim, Remains
from cardsys.clearing.terms import LOAD_TYPES
from cardsys.errors import Refusal

MOST_RECORDS = 50_000
MOST_BYTES = 16 * 2**20

TERMINAL_NUMBER = re.compile(r"[0-9A-Fa-f]{12}")

_WORD = 0xFFFFFFFF
_Word = Annotated[int, Meta(ge=0, le=_WORD)]
_Byte = Annotated[int, Meta(ge=0, le=0xFF)]


class NotAnUpload(Refusal):
    pass


class Envelope(msgspec.Struct):
    """An upload, with each record still as it was sent, so that a bad one spoils no other."""

    terminal: str
    records: list[msgspec.Raw]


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


_decode_envelope = msgspec.json.Decoder(Envelope).decode
_decode_record = msgspec.json.Decoder(SentRecord).decode


def open_envelope(body: bytes) -> Envelope:
    """Raises `NotAnUpload`. The terminal's number is left for the caller to judge."""
    try:
        envelope = _decode_leniently(body)
    except msgspec.ValidationError:
        raise NotAnUpload(
            _('This is not an upload. Send a JSON object with a "terminal" number and a list of "records".')
        ) from None
    except json.JSONDecodeError as error:
        raise NotAnUpload(
            _("This is not an upload: its JSON breaks off at line %(line)s, column %(column)s. Send it again.")
            % {"line": error.lineno, "column": error.colno}
        ) from None
    except (ValueError, RecursionError):
        raise NotAnUpload(_("This is not an upload: it cannot be read as JSON. Send it again.")) from None
    envelope.terminal = envelope.terminal.upper()
    return envelope


def open_addressed_envelope(body: bytes) -> Envelope:
    envelope = open_envelope(body)
    if not TERMINAL_NUMBER.fullmatch(envelope.terminal):
        raise NotAnUpload(_('This is not an upload: its "terminal" must be 12 hex digits.'))
    return envelope


def _decode_leniently(body: bytes) -> Envelope:
    """Windows adds byte-order marks and GB18030, and a record may hold NaN. None of that loses a sale."""
    try:
        return _decode_envelope(body)
    except msgspec.ValidationError:
        raise
    except msgspec.DecodeError:
        try:
            document = json.loads(body)
        except UnicodeDecodeError:
            document = json.loads(body.decode("gb18030"))
    envelope = msgspec.convert(document, _Parsed)
    return Envelope(envelope.terminal, [msgspec.Raw(json.dumps(record)) for record in envelope.records])


class _Parsed(msgspec.Struct):
    terminal: str
    records: list[Any]


def read_records(envelope: Envelope) -> list[Claim | Remains]:
    if not TERMINAL_NUMBER.fullmatch(envelope.terminal):
        return [_remains(_fields_of(raw), "terminal") for raw in envelope.records]
    return [_read_record(raw) for raw in envelope.records]


def _read_record(raw: msgspec.Raw) -> Claim | Remains:
    try:
        sent = _decode_record(raw)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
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
        fields = json.loads(bytes(raw).decode(errors="replace"))
    except (ValueError, RecursionError):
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
