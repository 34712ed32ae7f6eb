"""gettext for the packages that do not import Django.

The site hands over Django's translator when it starts, so that these messages follow the language
of the request or command like all others.
"""

from collections.abc import Callable

_translate: Callable[[str], str] = str


def translate_with(translate: Callable[[str], str]) -> None:
    global _translate
    _translate = translate


def gettext(message: str) -> str:
    return _translate(message)
