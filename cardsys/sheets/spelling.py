"""The differences between two pieces of text that a person does not see or does not mean."""

import re
import unicodedata

_ZERO_WIDTH = "\u00ad\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\ufeff"
_SPACES = " \u00a0\u2002\u2003\u2007\u2009\u202f\u3000"
_CONTROLS = "".join(map(chr, [*range(0x20), *range(0x7F, 0xA0)]))

BLANKS = _SPACES + _ZERO_WIDTH + _CONTROLS

_FULL_WIDTH_OFFSET = ord("Ａ") - ord("A")
_NARROW = {
    **{point + _FULL_WIDTH_OFFSET: chr(point) for point in range(ord("!"), ord("~") + 1)},
    **dict.fromkeys(map(ord, _SPACES), " "),
    **dict.fromkeys(map(ord, "\u2010\u2011\u2013\u2212"), "-"),
    **dict.fromkeys(map(ord, _ZERO_WIDTH), ""),
}
_ALL_BUT_VARIANTS = re.compile("[^\uf900-\ufaff\U0002f800-\U0002fa1f]+")
_WORD_BREAKS = re.compile(r"[\s_.-]+")


def narrow(text: str) -> str:
    """The text as it would have been typed without a Chinese input method."""
    return text if text.isascii() else text.translate(_NARROW)


def composed(text: str) -> str:
    """A Mac may save é as e and an accent, which nobody's typing would match. A name's variant ideograph stays."""
    return _ALL_BUT_VARIANTS.sub(lambda run: unicodedata.normalize("NFC", run[0]), text)


def fold(text: str) -> str:
    """One form for `Fee Percent`, `fee_percent` and `ＦＥＥ－ＰＥＲＣＥＮＴ`."""
    return _WORD_BREAKS.sub("", unicodedata.normalize("NFKC", narrow(text)).casefold())


def one_line(text: str) -> str:
    """The text without whatever would break a line, steer a terminal or reverse the writing."""
    if text.isprintable():
        return text
    unsafe = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(" " if unicodedata.category(letter) in unsafe else letter for letter in text)
