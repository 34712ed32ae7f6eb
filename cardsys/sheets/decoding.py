"""Finds the encoding of a text file, which few files state."""

import codecs
import re
import unicodedata

from cardsys.errors import Refusal
from cardsys.language import gettext as _
from cardsys.sheets.grids import not_a_spreadsheet

_SAMPLE = 65536
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    "\ufeff".encode("gb18030"): "gb18030",
}
_PADDING = b"\x00\x1a"
_SEPARATORS = ",;\t\r\n"
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_CHINESE_WORD = re.compile(r"[\u4e00-\u9fff]{2}")
_TWO_BYTE_WORD = re.compile(r"(?<![A-Za-z\xa1-\u07ff])[\xa1-\u07ff]{2,}(?![A-Za-z\xa1-\u07ff])")
_INSIDE_LATIN_WORD = re.compile(r"[A-Za-z][^\x00-\x7f]|[^\x00-\x7f][a-z]")  # Müller in Windows-1252.
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_KANA_OR_PRIVATE = re.compile(r"[\u3040-\u30ff\ue000-\uf8ff]")


def decode(data: bytes, name: str) -> str:
    """The text, with no byte-order mark or padding, and with every line ended by a line feed."""
    encoding = _marked_encoding(data) or _utf16_by_separators(data)
    if encoding is None:
        data = data.rstrip(_PADDING)
        sample = data[:_SAMPLE]
        if sample.startswith(b"%PDF") or len(_BINARY.findall(sample)) > len(sample) / 20 + 2:
            raise not_a_spreadsheet(name)
        encoding = "utf-8" if _is_utf8(data) else "gb18030"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if data[error.start :].strip(_PADDING):
            line = data[: error.start].decode(encoding).count("\n") + 1
            raise _undecodable(name, line) from None
        text = data[: error.start].decode(encoding)
    if encoding == "gb18030" and (stranger := _sign_of_another_encoding(text)):
        raise _undecodable(name, text.count("\n", 0, stranger.start()) + 1)
    return text.lstrip("\ufeff").rstrip(_PADDING.decode()).replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)


def _utf16_by_separators(data: bytes) -> str | None:
    """Counting zero bytes would miss a file that is mostly Chinese, but every table has separators."""
    sample = data[:_SAMPLE].rstrip(_PADDING)

    def separators(encoding: str) -> int:
        return sum(map(sample.decode(encoding, "ignore").count, _SEPARATORS))

    likelier = max(("utf-16-le", "utf-16-be"), key=separators)
    return likelier if separators(likelier) > separators("latin-1") / 4 else None


def _is_utf8(data: bytes) -> bool:
    """True also of damaged UTF-8, which GB18030 would turn into the wrong characters without an error."""
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="replace")
        return len(_CHINESE_WORD.findall(text)) > text.count("\ufffd") / 20
    return text.isascii() or not _is_utf8_by_chance(data, text)


def _is_utf8_by_chance(data: bytes, text: str) -> bool:
    """郑伟 in GB18030 is also valid UTF-8, for a Hebrew accent and a Greek letter."""
    try:
        data.decode("gb2312")
    except UnicodeDecodeError:
        return False
    return max(text) < "\u0800" and any(
        len({unicodedata.name(letter, letter).split()[0] for letter in word}) > 1
        for word in _TWO_BYTE_WORD.findall(text)
    )


def _sign_of_another_encoding(text: str) -> re.Match[str] | None:
    """Most bytes are valid GB18030, so other encodings show only in what they turn into."""
    sample = text[:_SAMPLE]
    wide = "".join(_NOT_ASCII.findall(sample))
    everyday = len(wide.encode("gb2312", "ignore").decode("gb2312"))
    is_big5 = len(_KANA_OR_PRIVATE.findall(wide)) > len(wide) / 5 + 1
    is_shift_jis = len(wide) > 20 and everyday < len(wide) / 5
    if is_big5 or is_shift_jis:
        return _NOT_ASCII.search(sample)
    if everyday < len(wide) and not _CHINESE_WORD.search(sample):
        return _INSIDE_LATIN_WORD.search(sample)
    return None


def _undecodable(name: str, line: int) -> Refusal:
    return Refusal(
        _(
            "%(file)s cannot be read as UTF-8, UTF-16 or GB18030 text from line %(line)s on. "
            "Open it in Excel, check that line, and save it as CSV UTF-8 or xlsx."
        )
        % {"file": name, "line": line}
    )
