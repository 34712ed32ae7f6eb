"""The TAC, a card's signature on a transaction. Clauses are those of the FMCOS manual.

`terminal` is the terminal's 6-byte number, and `at` the 7 BCD bytes of its date and time.
"""

import struct

from keys import des

_PURCHASE = struct.Struct(">IB6sI7s")
_LOAD = struct.Struct(">IHIB6s7s")
_OVERDRAFT = struct.Struct(">IH3sB6s7s")

OVERDRAFT_TYPE = 0x07


def purchase_message(amount_fen: int, type_code: int, terminal: bytes, seq: int, at: bytes) -> bytes:
    """What the TAC of a purchase covers (8.8.2)."""
    return _PURCHASE.pack(amount_fen, type_code, terminal, seq, at)


def load_message(
    new_balance_fen: int, counter: int, amount_fen: int, type_code: int, terminal: bytes, at: bytes
) -> bytes:
    """What the TAC of a load covers (8.7.2), and MAC3 of an unload (8.10.2). `counter` is the one before."""
    return _LOAD.pack(new_balance_fen, counter, amount_fen, type_code, terminal, at)


def overdraft_message(new_balance_fen: int, counter: int, new_limit_fen: int, terminal: bytes, at: bytes) -> bytes:
    """What the TAC of a new overdraft limit covers (8.12.2)."""
    return _OVERDRAFT.pack(new_balance_fen, counter, new_limit_fen.to_bytes(3), OVERDRAFT_TYPE, terminal, at)


def overdraft_tac(card_key: bytes, message: bytes) -> bytes:
    """The one TAC that is made under the whole key (8.12.2.4). No published example confirms it."""
    return des.mac(card_key, message)


def tac(card_key: bytes, message: bytes) -> bytes:
    return des.mac(folded(card_key), message)


def folded(card_key: bytes) -> bytes:
    """The single-DES key of a TAC: the two halves of the card's 16-byte TAC key, XORed."""
    if len(card_key) != 16:
        raise ValueError(f"A TAC key has 16 bytes, not {len(card_key)}.")
    return (int.from_bytes(card_key[:8]) ^ int.from_bytes(card_key[8:])).to_bytes(8)


def online_mac(card_key: bytes, card_random: bytes, serial: bytes, message: bytes) -> bytes:
    """This project's own: an RFID-SIM's proof of an online purchase. It covers the serial, as keys may be shared."""
    return des.mac(des.encrypt(card_key, card_random + b"\x80\0\0\0"), serial + message)
