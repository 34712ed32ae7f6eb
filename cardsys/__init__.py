"""The back office for stored-value cards."""

from cardsys import _moved

_moved.install()
