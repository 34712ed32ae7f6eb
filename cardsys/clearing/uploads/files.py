"""Reading USB uploads, which come as files: JSON as a terminal would send it, or a spreadsheet."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec

from cardsys.clearing.uploads.envelopes import MOST_RECORDS, TERMINAL_NUMBER, Envelope, NotAnUpload, open_new_envelope
from cardsys.registry.terms import HIGHEST_OVERDRAFT_FEN
from cardsys.sheets import values
from cardsys.sheets._remarks import Listener, tell
from cardsys.sheets.cells import BadCell, Cell
from cardsys.sheets.headers import Column
from cardsys.sheets.problems import Problem
from cardsys.sheets.rows import Row

# Blanks and byte-order marks, in any of the encodings that JSON comes in.
_BEFORE_JSON = b"\0\t\n\r \xef\xbb\xbf\xfe\xff"


@dataclass(frozen=True)
class Part:
    """One terminal's records from a file, and no more of them than one upload may have."""

    body: bytes
    envelope: Envelope


def parts_of(data: bytes, name: str, warn: Callable[[Problem], object], listener: Listener | None = None) -> list[Part]:
    """Split a file into uploads, each of one terminal and at most `MOST_RECORDS` records.

    A spreadsheet's faulty row stops nothing: it is kept as an unreadable record, and `warn` is called with the problem.
    """
    if not data.lstrip(_BEFORE_JSON).startswith((b"{", b"[")):
        return list(_parts_of_sheet(data, name, warn, listener))
    try:
        envelope = open_new_envelope(data)
    except NotAnUpload as refusal:
        raise NotAnUpload(f"{name}: {refusal}") from None
    if len(envelope.records) <= MOST_RECORDS:
        return [Part(data, envelope)]
    return list(_split(envelope.terminal, envelope.records))


def _split(terminal: str, records: Sequence[msgspec.Raw]) -> Iterator[Part]:
    for start in range(0, len(records), MOST_RECORDS):
        envelope = Envelope(terminal, list(records[start : start + MOST_RECORDS]))
        yield Part(msgspec.json.encode(envelope), envelope)


def _parts_of_sheet(
    data: bytes, name: str, warn: Callable[[Problem], object], listener: Listener | None
) -> Iterator[Part]:
    from cardsys.sheets import reader  # It is slow to load, and most files are JSON.

    by_terminal = defaultdict(list)
    sheet = reader.read(data, name, _COLUMNS)
    for row in sheet:
        for problem in row.problems:
            warn(problem)
        terminal, record = _record_of(row)
        by_terminal[terminal].append(msgspec.Raw(msgspec.json.encode(record)))
    tell(listener, sheet.remarks)
    for terminal, records in by_terminal.items():
        yield from _split(terminal, records)


def _record_of(row: Row) -> tuple[str, dict[str, Any]]:
    """Return a row's terminal and record.

    A faulty cell keeps its text, which no field takes, so its record is refused and still there to see.
    """
    record = row.extras | row.values | row.unread
    if TERMINAL_NUMBER.fullmatch(record.get("terminal", "")):
        return record.pop("terminal").upper(), record
    return "", record


def _signed_time(cell: Cell) -> str:
    try:
        return _TIME_DIGITS(cell)
    except BadCell:
        if cell.text.isdecimal() or "E+" in cell.text.upper():
            raise
        return values.moment(cell).strftime("%Y%m%d%H%M%S")


def _or_null(parse: Callable[[Cell], Any]) -> Callable[[Cell], Any]:
    return lambda cell: None if cell.text.lower() in ("null", "none") else parse(cell)


_TIME_DIGITS = values.hex_digits(14)
_WORD = values.integer(0, 0xFFFFFFFF)
_BYTE = values.integer(0, 0xFF)

# Dropped zeros can be put back into whatever the TAC covers, for the TAC then proves the guess.
_COLUMNS = [
    Column("terminal", values.hex_digits(12, pad=True), ("终端编号",)),
    Column("seq", _WORD, ("终端流水号",)),
    Column("card", values.hex_digits(*range(8, 21, 2)), ("卡号",)),
    Column("type", values.hex_digits(2, pad=True), ("交易类型",)),
    Column("amount", _WORD, ("交易金额",), in_fen=True),
    Column("balance", _WORD, ("交易前余额",), in_fen=True),
    Column("counter", _or_null(values.integer(0, 0xFFFF)), ("交易序号",), may_be_blank=True),
    Column("at", _signed_time, ("交易时间",)),
    Column("key_version", _BYTE, ("密钥版本",)),
    Column("tac", _or_null(values.hex_digits(8, pad=True)), may_be_blank=True),
    Column("purse", _or_null(_BYTE), ("钱包",), required=False),
    Column("pin", _or_null(values.boolean), required=False),
    Column("subsidy", _or_null(_WORD), required=False),
    Column("random", _or_null(values.hex_digits(8, pad=True)), ("随机数",), required=False),
    Column(
        "overdraft", _or_null(values.integer(0, HIGHEST_OVERDRAFT_FEN)), ("原透支限额",), required=False, in_fen=True
    ),
    Column("record_number", _or_null(_WORD), ("记录编号",), required=False),
]
