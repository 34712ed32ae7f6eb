"""The TAC, a card's signature on a transaction. Clauses are those of the FMCOS manual.

`terminal` is the terminal's 6-byte number, and `at` the 7 BCD bytes of its date and time.
"""

import struct

from keys import des

_PURCHASE = struct.Struct(">IB6sI7s")
_LOAD = struct.Struct(">IHIB6s7s")


def purchase_message(amount_fen: int, type_code: int, terminal: bytes, seq: int, at: bytes) -> bytes:
    """What the TAC of a purchase covers (8.8.2)."""
    return _PURCHASE.pack(amount_fen, type_code, terminal, seq, at)


def load_message(
    new_balance_fen: int, counter: int, amount_fen: int, type_code: int, terminal: bytes, at: bytes
) -> bytes:
    """What the TAC of a load covers (8.7.2). `counter` is the load counter before the load."""
    return _LOAD.pack(new_balance_fen, counter, amount_fen, type_code, terminal, at)


def tac(card_key: bytes, message: bytes) -> bytes:
    """The single-DES MAC under the two halves of the card's 16-byte TAC key, XORed."""
    if len(card_key) != 16:
        raise ValueError(f"A TAC key has 16 bytes, not {len(card_key)}.")
    folded = int.from_bytes(card_key[:8]) ^ int.from_bytes(card_key[8:])
    return des.mac(folded.to_bytes(8), message)
