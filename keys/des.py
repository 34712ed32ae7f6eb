"""DES and two-key triple DES over whole blocks, and the MAC that cards build from them."""

from Crypto.Cipher import DES

BLOCK_SIZE = 8
ZERO_BLOCK = bytes(BLOCK_SIZE)


def encrypt(key: bytes, blocks: bytes) -> bytes:
    """ECB under an 8-byte (DES) or 16-byte (3DES) key.

    3DES is composed of single DES because the library's own refuses a key with equal halves,
    which factory keys have.
    """
    left, right = _halves(key)
    outer = DES.new(left, DES.MODE_ECB)
    if left == right:
        return outer.encrypt(blocks)
    return outer.encrypt(DES.new(right, DES.MODE_ECB).decrypt(outer.encrypt(blocks)))


def decrypt(key: bytes, blocks: bytes) -> bytes:
    left, right = _halves(key)
    outer = DES.new(left, DES.MODE_ECB)
    return outer.decrypt(DES.new(right, DES.MODE_ECB).encrypt(outer.decrypt(blocks)))


def mac(key: bytes, message: bytes, challenge: bytes = b"") -> bytes:
    """The 4-byte MAC of the FMCOS manual, chapter 9 (ISO 9797-1 algorithms 1 and 3, padding method 2).

    The challenge, filled up with zeros, starts the chain.
    """
    left, right = _halves(key)
    chain = DES.new(left, DES.MODE_CBC, iv=challenge.ljust(BLOCK_SIZE, b"\0"))
    last = chain.encrypt(padded(message))[-BLOCK_SIZE:]
    if left != right:
        last = encrypt(left, decrypt(right, last))
    return last[:4]


def encrypt_line(key: bytes, data: bytes) -> bytes:
    """Line encryption of a command's data: a length byte first, and padding only where it is needed."""
    plain = bytes([len(data)]) + data
    return encrypt(key, padded(plain) if len(plain) % BLOCK_SIZE else plain)


def decrypt_line(key: bytes, cipher: bytes) -> bytes:
    """Raises ValueError for what `encrypt_line` cannot have made under this key."""
    plain = decrypt(key, cipher)
    data = plain[1 : 1 + plain[0]] if plain else b""
    if encrypt_line(key, data) != cipher:
        raise ValueError("The length byte or the padding is wrong.")
    return data


def check_value(key: bytes) -> bytes:
    """Three bytes that identify a key without giving it away."""
    return encrypt(key, ZERO_BLOCK)[:3]


def padded(message: bytes) -> bytes:
    return message + b"\x80" + bytes(-(len(message) + 1) % BLOCK_SIZE)


def _halves(key: bytes) -> tuple[bytes, bytes]:
    if len(key) not in (8, 16):
        raise ValueError(f"A DES key has 8 or 16 bytes, not {len(key)}.")
    return key[:8], key[-8:]
