"""Parsers: each turns a filled cell into a value, or raises BadCell."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from string import hexdigits
from typing import TypeVar

from cardsys.language import gettext as _
from cardsys.sheets.cells import EXCEL_DIGITS, BadCell, BadText, Cell
from cardsys.sheets.moments import moment
from cardsys.sheets.numerals import read_number, refuse_rounded
from cardsys.sheets.spelling import composed, fold, narrow

__all__ = ["boolean", "choice", "code", "hex_digits", "integer", "moment", "percent", "text", "yuan"]

T = TypeVar("T")

# What Excel writes to a CSV file after it has taken the code 3-2 for a day.
_DAY_AND_MONTH = re.compile(r"\d\d?月\d\d?日|\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)")
_WRITTEN_AS_FLOAT = re.compile(r"([1-9]\d{3,14})\.0+")
_HEX = re.compile(r"(?:0X)?([0-9A-F]+(?:[ :-]+[0-9A-F]+)*)")
_HEX_SEPARATORS = str.maketrans("", "", " :-")
_CURRENCY = re.compile(r"^([-+(]?) ?(?:(?:RMB|CNY|CN|人民币)? ?[¥￥]|RMB|CNY|人民币)|(?:元|YUAN|RMB|CNY|[¥￥])(\)?)$")
_PLAIN_AMOUNT = re.compile(r"(\d{1,13})(?:\.(\d\d?))?")
_FLOAT_NOISE_FEN = Decimal("0.000001")


def text(cell: Cell) -> str:
    return composed(cell.text)


def code(cell: Cell) -> str:
    """An identifier, which must reach us exactly as it was issued."""
    written = narrow(cell.text)
    if written.isalnum() and written.isascii() and cell.number is None:
        return written
    refuse_rounded(cell)
    if cell.date or _DAY_AND_MONTH.fullmatch(written):
        raise BadText(_("has been turned into a date by Excel. Format the column as text and type it again."))
    if not written.isprintable():
        raise BadText(_("holds a line break or an invisible character. Type it again on one line."))
    as_float = _WRITTEN_AS_FLOAT.fullmatch(written)
    return as_float[1] if as_float else written


def hex_digits(*lengths: int, pad: bool = False) -> Callable[[Cell], str]:
    """Upper-case hex of one of these lengths. `pad` restores the leading zeros that Excel drops."""
    if pad and len(lengths) != 1:
        raise ValueError("Padding needs exactly one length.")

    def parse(cell: Cell) -> str:
        if len(cell.text) in lengths and not cell.text.strip(hexdigits) and cell.number is None:
            return cell.text.upper()
        match = _HEX.fullmatch(code(cell).upper())
        if match is None:
            raise BadText(_("is not hexadecimal. Use only the digits 0-9 and the letters A-F."))
        digits = match[1].translate(_HEX_SEPARATORS)
        if pad and match[0].isdigit():
            digits = digits.zfill(lengths[0])
        if lengths and len(digits) not in lengths:
            raise BadText(
                _(
                    "has %(count)s hex digits instead of %(lengths)s. "
                    "Check it, and format the column as text so that Excel keeps leading zeros."
                )
                % {"count": len(digits), "lengths": "/".join(map(str, lengths))}
            )
        return digits

    return parse


def integer(low: int, high: int) -> Callable[[Cell], int]:
    def parse(cell: Cell) -> int:
        plain = cell.text.isdecimal() and len(cell.text) <= EXCEL_DIGITS and cell.number is None
        if plain and low <= (whole := int(cell.text)) <= high:
            return whole
        number = _number(cell, narrow(cell.text))
        if number is None or not low <= number <= high or number != int(number):
            raise BadText(_("is not a whole number from %(low)s to %(high)s. Correct it.") % {"low": low, "high": high})
        return int(number)

    return parse


def yuan(cell: Cell) -> int:
    """An amount in yuan, as fen."""
    if cell.is_merged:
        raise BadCell(_("is merged with the row above. Unmerge it and give each row its own amount."))
    if cell.number is None and (plain := _PLAIN_AMOUNT.fullmatch(cell.text)):
        return int(plain[1] + (plain[2] or "").ljust(2, "0"))
    written = _CURRENCY.sub(r"\1\2", narrow(cell.text).upper()).strip()
    if written.startswith("(") and written.endswith(")"):
        written = "-" + written[1:-1].strip()
    amount = _number(cell, written)
    # Fifteen digits with the fen is what a workbook holds exactly, and is well inside a bigint.
    if amount is None or amount.adjusted() + 2 >= EXCEL_DIGITS:
        raise BadText(_("is not an amount in yuan. Write it like 1200.50."))
    fen = round(amount * 100)
    if abs(amount * 100 - fen) > _FLOAT_NOISE_FEN:
        raise BadText(_("has more than two decimals. Round it to a whole fen."))
    return fen


def percent(cell: Cell) -> Decimal:
    """A rate in percent: 0.6, 0.6% and 6‰ are all Decimal("0.6")."""
    written = narrow(cell.text)
    rate: Decimal | None
    if cell.number is not None:
        rate = cell.number.scaleb(2 if cell.is_percent else 0)
    else:
        # No rate runs into thousands, so a comma is a decimal mark.
        rate = read_number(written.rstrip("%‰ ").replace(",", "."), decimal_comma=False)
    if rate is None:
        raise BadText(_("is not a percentage. Write it like 0.6, with or without a percent sign."))
    if written.endswith("‰"):
        rate /= 10
    return Decimal(f"{rate.normalize():f}")


def choice(spellings: Mapping[str, T]) -> Callable[[Cell], T]:
    meanings = {fold(spelling): meaning for spelling, meaning in spellings.items()}

    def parse(cell: Cell) -> T:
        if cell.text in spellings:
            return spellings[cell.text]
        try:
            return meanings[fold(cell.text)]
        except KeyError:
            allowed = ", ".join(spellings)
            raise BadText(_("is not known. Write one of: %(allowed)s.") % {"allowed": allowed}) from None

    return parse


_yes_or_no = choice(
    dict.fromkeys(("yes", "y", "true", "1", "是"), True) | dict.fromkeys(("no", "n", "false", "0", "否"), False)
)


def boolean(cell: Cell) -> bool:
    return _yes_or_no(cell)


def _number(cell: Cell, written: str) -> Decimal | None:
    if cell.number is not None and not cell.is_percent and cell.number.adjusted() < EXCEL_DIGITS:
        return cell.number
    refuse_rounded(cell)
    return read_number(written, decimal_comma=cell.decimal_comma)
