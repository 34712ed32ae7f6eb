"""How a door or a time clock knows a card, and the proof that it gives the server. This is the project's own.

The card enciphers a digest of the record, so the answer that opens the door also signs the record of that.
"""

from enum import StrEnum
from hashlib import sha256

from cardsys.cards.cardkeys import Purpose
from keys import des

_TAC_SIZE = 4


class Gate(StrEnum):
    """The values are the types of their records."""

    DOOR = "A1"
    CLOCK = "A2"

    @property
    def purpose(self) -> Purpose:
        return Purpose.DOOR if self == Gate.DOOR else Purpose.ATTENDANCE


def challenge_of(gate: Gate, terminal: str, seq: int, at: str, random: str, *, granted: bool) -> bytes:
    return sha256(bytes.fromhex(f"{gate}{terminal}{seq:08X}{at}{granted:02X}{random}")).digest()[: des.BLOCK_SIZE]


def tac_of(card_key: bytes, challenge: bytes) -> str:
    return des.encrypt(card_key, challenge)[:_TAC_SIZE].hex().upper()
