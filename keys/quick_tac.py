"""`tac.tac` for clearing, which sets a key up for every record. OpenSSL does that in half the time."""

from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives.ciphers import Cipher, modes

from keys import des
from keys.tac import folded

_FROM_ZERO = modes.CBC(des.ZERO_BLOCK)


def tac(card_key: bytes, message: bytes) -> bytes:
    single_des = TripleDES(folded(card_key) * 3)
    return Cipher(single_des, _FROM_ZERO).encryptor().update(des.padded(message))[-8:-4]


def _encrypt(key: bytes, blocks: bytes) -> bytes:
    """`des.encrypt`, for deriving a batch's card keys."""
    left, right = des._halves(key)
    encryptor = Cipher(TripleDES(left + right + left), modes.ECB()).encryptor()
    return encryptor.update(blocks) + encryptor.finalize()
