"""The home's secrets in one file, under a passphrase. This is a stored format."""

import hashlib
import sys
import unicodedata
from getpass import getpass
from itertools import chain, combinations
from pathlib import Path

import msgspec
from Crypto.Cipher import AES
from Crypto.Cipher._mode_gcm import GcmMode
from Crypto.Random import get_random_bytes
from django.conf import settings
from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from keys import secret_file
from keys.vault import wrapping

WRAPPING_KEY = "wrapping.key"
LEAST_CHARACTERS = 12
_SESSION_KEY = "session.key"
_NAMES = WRAPPING_KEY, _SESSION_KEY, "card-profile.toml"
_MOST_BYTES = 2**20

# Files' contents, by their names in the home.
Secrets = dict[str, bytes]


class _Locked(msgspec.Struct, tag="cardsys key file 1", tag_field="format"):
    salt: bytes
    nonce: bytes
    ciphertext: bytes
    tag: bytes


def at_home() -> Secrets:
    paths = (settings.CARDSYS_HOME / name for name in _NAMES)
    return {path.name: path.read_bytes() for path in paths if path.exists()}


def in_use() -> Secrets:
    """Those that open this database. A new installation's are made now, so that a key file never lacks them."""
    wrapping.require_key()
    secret_file.read_or_create(settings.CARDSYS_HOME / _SESSION_KEY)
    return at_home()


def put_at_home(secrets: Secrets) -> None:
    for name in secrets.keys() & _NAMES:
        write_privately(settings.CARDSYS_HOME / name, secrets[name])


def fingerprint(secrets: Secrets) -> str | None:
    """Tells whether a wrapping key is the one that a backup needs, and nothing of the key."""
    return hashlib.sha256(secrets[WRAPPING_KEY].strip()).hexdigest()[:16] if WRAPPING_KEY in secrets else None


def as_of(secrets: Secrets, wanted: str | None) -> Secrets | None:
    """With just the wrapping keys that the home had at that fingerprint, or None if some are lacking.

    A key file from a rotation has the keys before, during and after it.
    """
    if wanted is None:
        return secrets
    keys = secrets.get(WRAPPING_KEY, b"").decode(errors="replace").split()
    runs = (secrets | {WRAPPING_KEY: joined(keys[start:end])} for start, end in combinations(range(len(keys) + 1), 2))
    return next((each for each in chain([secrets], runs) if fingerprint(each) == wanted), None)


def joined(wrapping_keys: list[str]) -> bytes:
    return "".join(f"{key}\n" for key in wrapping_keys).encode()


def lock(secrets: Secrets, passphrase: str) -> bytes:
    if len(passphrase) < LEAST_CHARACTERS:
        raise Refusal(_("The passphrase needs at least %(least)s characters.") % {"least": LEAST_CHARACTERS})
    salt, nonce = get_random_bytes(16), get_random_bytes(12)
    sealed = _cipher(passphrase, salt, nonce).encrypt_and_digest(msgspec.json.encode(secrets))
    return msgspec.json.encode(_Locked(salt, nonce, *sealed)) + b"\n"


def unlock(path: Path, passphrase: str) -> Secrets:
    try:
        with path.open("rb") as file:
            locked = msgspec.json.decode(file.read(_MOST_BYTES), type=_Locked)
    except (msgspec.DecodeError, UnicodeDecodeError):
        raise Refusal(_("%(path)s is no key file. Give the one that backup --key wrote.") % {"path": path}) from None
    try:
        plain = _cipher(passphrase, locked.salt, locked.nonce).decrypt_and_verify(locked.ciphertext, locked.tag)
    except ValueError:
        raise Refusal(_("The passphrase is wrong, or the key file is damaged.")) from None
    return msgspec.json.decode(plain, type=Secrets)


def ask_for_passphrase(*, twice: bool) -> str:
    """Never an argument, which other users of the machine could read."""
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    passphrase = getpass(_("Passphrase: "))
    if twice and getpass(_("Passphrase, again: ")) != passphrase:
        raise Refusal(_("The two passphrases differ."))
    return passphrase


def write_privately(path: Path, content: bytes) -> None:
    secret_file.replace_file(path, content)
    secret_file.sync_folder(path.parent)


def _cipher(passphrase: str, salt: bytes, nonce: bytes) -> GcmMode:
    """An input method may give full-width letters on one day, and plain ones on another."""
    typed = unicodedata.normalize("NFKC", passphrase).encode(errors="surrogateescape")
    key = hashlib.scrypt(typed, salt=salt, n=2**17, r=8, p=1, maxmem=2**28, dklen=32)
    return AES.new(key, AES.MODE_GCM, nonce=nonce)
