"""The vault's two back ends behind one interface, and which of them keeps a key."""

import hmac
import secrets
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import TYPE_CHECKING, Protocol

from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from keys import des
from keys.vault import wrapping
from keys.vault.errors import VaultError
from keys.vault.models import SEAL, WrappedKey

if TYPE_CHECKING:
    from keys.vault.hsm import TokenKey

_BYTES_OF_A_BATCH = 2**12


class Master(Protocol):
    def encrypt(self, blocks: bytes) -> bytes:
        """3DES in ECB mode."""

    def sign(self, message: bytes) -> bytes:
        """HMAC-SHA-256."""

    def matches(self, key: bytes) -> bool: ...

    def reveal(self) -> bytes:
        """For a key that every card holds."""


@dataclass(frozen=True)
class _Unwrapped:
    key: bytes = field(repr=False)

    def encrypt(self, blocks: bytes) -> bytes:
        if len(blocks) < _BYTES_OF_A_BATCH:
            return des.encrypt(self.key, blocks)
        from keys import quick_tac  # OpenSSL is slow to load, and three times as fast.

        return quick_tac._encrypt(self.key, blocks)

    def sign(self, message: bytes) -> bytes:
        return hmac.digest(self.key, message, "sha256")

    def matches(self, key: bytes) -> bool:
        return hmac.compare_digest(self.key, key)

    def reveal(self) -> bytes:
        return self.key


def master_of(row: WrappedKey) -> Master:
    content = wrapping.unwrap(row)
    return _token_keys()(row, content) if row.in_token else _Unwrapped(content)


def store(row: WrappedKey, key: bytes | None) -> None:
    """Save the row with this key, or with a new one.

    A token knows no transactions. So its object comes first, under a random id, and a rollback leaves it unused.
    """
    if (row.levels or row.purpose == SEAL) and has_token():
        check_token()
        held = _token_keys().generate(row) if key is None else _token_keys().take(row, key)
        row.in_token, content = True, held.id
        check_value = held.check_value() if key is None else des.check_value(key)
    else:
        content = secrets.token_bytes(16) if key is None else key
        check_value = des.check_value(content)
    row.check_value = check_value.hex().upper()
    row.wrapped = wrapping.wrap(row, content)
    row.save()


def has_token() -> bool:
    """A process that lacks the settings must not go back to wrapped rows unnoticed."""
    return bool(settings.VAULT_PKCS11_MODULE) or WrappedKey.objects.filter(in_token=True).exists()


def check_token() -> None:
    """It must let us in, and be the one that has this installation's keys."""
    _token_keys().require_token()
    if first := WrappedKey.objects.filter(in_token=True).first():
        try_out(first)


def try_out(row: WrappedKey) -> None:
    master = master_of(row)
    (master.sign if row.purpose == SEAL else master.encrypt)(des.ZERO_BLOCK)


def outside_the_token() -> QuerySet[WrappedKey]:
    """Those that a token could keep. A key that every card holds has to be given out, so it stays a wrapped row."""
    return WrappedKey.objects.filter(Q(levels__gt=0) | Q(purpose=SEAL), in_token=False).order_by("id")


def move_to_token() -> int:
    """Returns how many were moved. Each row changes in one statement, once the token has shown that it has the key."""
    check_token()
    rows = list(outside_the_token())
    for listed in rows:
        with transaction.atomic():  # A rotation waits for it.
            # Read it again, as it may have been replaced since.
            for row in outside_the_token().select_for_update().filter(pk=listed.pk):
                store(row, wrapping.unwrap(row))
    return len(rows)


def _token_keys() -> type["TokenKey"]:
    if not (settings.VAULT_PKCS11_MODULE and settings.VAULT_PKCS11_TOKEN):
        raise VaultError(_("The vault needs its PKCS#11 token. Set CARDSYS_PKCS11_MODULE and CARDSYS_PKCS11_TOKEN."))
    if not find_spec("pkcs11"):
        raise VaultError(_("python-pkcs11 is not installed. Run scripts/setup hsm, or install cardsys[hsm]."))
    from keys.vault.hsm import TokenKey

    return TokenKey
