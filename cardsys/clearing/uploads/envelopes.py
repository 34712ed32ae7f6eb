"""An upload's envelope: whose it is, and where each record starts and ends."""

import json
import re
from contextlib import suppress
from typing import Any

import msgspec
from django.utils.translation import gettext as _

from cardsys.errors import Refusal

MOST_RECORDS = 50_000
MOST_BYTES = 16 * 2**20
MOST_DEPTH = 32
MOST_VALUES = 2_000_000

TERMINAL_NUMBER = re.compile(r"[0-9A-Fa-f]{12}")

_LEAST_BYTES_A_VALUE = 10
_STRING = re.compile(rb'"[^"]*"')
_BRACES_AS_BRACKETS = bytes.maketrans(b"{}", b"[]")
_ALL_BUT_MARKS = bytes(set(range(256)) - set(b'[]{}"'))


class NotAnUpload(Refusal):
    """The bytes cannot be accepted as an upload, so none of their records is stored."""


class TooManyValues(NotAnUpload):
    """The JSON has so many values that parsing it would take too much memory."""


class Envelope(msgspec.Struct):
    """An upload, with each record still as it was sent, so that a bad one spoils no other."""

    terminal: str
    records: list[msgspec.Raw]


_decode_envelope = msgspec.json.Decoder(Envelope).decode


def open_envelope(body: bytes) -> Envelope:
    """Split an upload's JSON into its terminal's number and its unparsed records.

    Raises `NotAnUpload`, but never for an upload that has been stored.
    """
    try:
        envelope = _decode_leniently(_as_utf8(body))
    except msgspec.ValidationError:
        raise NotAnUpload(
            _('This is not an upload. Send a JSON object with a "terminal" number and a list of "records".')
        ) from None
    except json.JSONDecodeError as error:
        raise NotAnUpload(
            _("This is not an upload: its JSON breaks off at line %(line)s, column %(column)s. Send it again.")
            % {"line": error.lineno, "column": error.colno}
        ) from None
    except ValueError:
        raise NotAnUpload(_("This is not an upload: it cannot be read as JSON. Send it again.")) from None
    except RecursionError:
        raise _too_deep() from None
    envelope.terminal = envelope.terminal.upper()
    return envelope


def open_new_envelope(body: bytes) -> Envelope:
    """Open an upload that has just come, with the checks that it must pass before it is stored.

    Raises `NotAnUpload` also for too many values, too deep a nesting, or a terminal's number that is not 12 hex digits.
    """
    # A value costs far more memory than its text. A file may have any length, but not of tiny values.
    if len(body) > MOST_VALUES and sum(map(body.count, b",[{")) > max(MOST_VALUES, len(body) // _LEAST_BYTES_A_VALUE):
        message = _("This upload has more than %(most)s values. Send it in parts.")
        raise TooManyValues(message % {"most": f"{MOST_VALUES:,}"})
    envelope = open_envelope(body)
    if _is_too_deep(_as_utf8(body)):
        raise _too_deep()
    if not TERMINAL_NUMBER.fullmatch(envelope.terminal):
        raise NotAnUpload(_('This is not an upload: its "terminal" must be 12 hex digits.'))
    return envelope


def _as_utf8(body: bytes) -> bytes:
    """Convert a body to UTF-8. Windows adds byte-order marks, UTF-16 and GB18030.

    A damaged byte spoils only the field that it is in.
    """
    encoding = json.detect_encoding(body)
    for candidate in (encoding, "gb18030") if encoding == "utf-8" else (encoding,):
        with suppress(UnicodeDecodeError):
            return body.decode(candidate).encode()
    return body.decode(encoding, errors="replace").encode()


def _is_too_deep(text: bytes) -> bool:
    """Whether the JSON is nested more than `MOST_DEPTH` deep.

    The limit is fixed, because how deep a parser can go depends on who calls it, and clearing parses again.
    """
    if b"\\" in text:  # With no escapes, quotes alone tell the strings.
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = text.translate(_BRACES_AS_BRACKETS, _ALL_BUT_MARKS)
    brackets = _STRING.sub(b"", marks.replace(b'""', b""))  # Few strings are left for the pattern, which is costly.
    for _level in range(MOST_DEPTH):
        brackets = brackets.replace(b"[]", b"")
    return bool(brackets)


def _too_deep() -> NotAnUpload:
    message = _("This is not an upload: it is nested more than %(most)s deep. Send plain records.")
    return NotAnUpload(message % {"most": MOST_DEPTH})


def _decode_leniently(text: bytes) -> Envelope:
    """Decode the envelope, with Python's parser as a fallback: only that takes NaN or half a surrogate pair."""
    try:
        return _decode_envelope(text)
    except msgspec.ValidationError:
        raise
    except msgspec.DecodeError:
        parsed = msgspec.convert(json.loads(text), _Parsed)
    return Envelope(parsed.terminal, [msgspec.Raw(json.dumps(record)) for record in parsed.records])


class _Parsed(msgspec.Struct):
    terminal: str
    records: list[Any]
