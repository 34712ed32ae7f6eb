"""What can be done with a master key. Only `_export`, for PSAMs, gives out the master of a diversified key."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from django.db import connection
from django.utils.translation import gettext as _

from keys.diversification import diversify_by
from keys.vault import masters, wrapping
from keys.vault.errors import VaultError
from keys.vault.models import WrappedKey

# Every online purchase runs this, and the ORM would take longer over it than PostgreSQL does.
_ROWS = f"""
    SELECT {", ".join(str(field.column) for field in WrappedKey._meta.fields)} FROM vault_wrappedkey
    WHERE scope = %s AND purpose = ANY(%s) ORDER BY id
"""


@dataclass(frozen=True)
class KeyLabel:
    """All that may be told about a key."""

    purpose: str
    version: int
    levels: int
    check_value: str

    @property
    def is_shared(self) -> bool:
        """Whether every card holds this very key."""
        return self.levels == 0


@dataclass(frozen=True)
class Vault:
    scope: str

    def labels(self, purpose: str) -> dict[int, KeyLabel]:
        """The keys of one purpose, by version."""
        return {label.version: label for label in self.labels_of([purpose])}

    def labels_of(self, purposes: Iterable[str]) -> list[KeyLabel]:
        return [_label(row) for row in self._rows(purposes)]

    def add(self, purpose: str, version: int, levels: int, key: bytes) -> KeyLabel:
        """Store a new version."""
        return self._store(purpose, version, levels, key)

    def replace(self, purpose: str, version: int, levels: int, key: bytes) -> KeyLabel:
        """Store another key under a version that exists. The caller must know that nothing depends on the old one.

        A PKCS#11 token keeps the old key's object, since an older backup may need it.
        """
        return self._store(purpose, version, levels, key, self._row(purpose, version).pk)

    def generate(self, purpose: str, version: int, levels: int) -> KeyLabel:
        return self._store(purpose, version, levels, None)

    def holds(self, purpose: str, version: int, key: bytes) -> bool:
        return masters.master_of(self._row(purpose, version)).matches(key)

    def card_keys(self, purpose: str, version: int, factors: Sequence[bytes]) -> list[bytes]:
        """The key that the card of each diversification factor holds."""
        return _card_keys(self._row(purpose, version), factors)

    def keys_of_card(self, purposes: Iterable[str], factor: bytes) -> dict[str, dict[int, bytes]]:
        """One card's keys, by purpose and version."""
        return self._keys_of_cards(purposes, [factor])[0]

    def _keys_of_cards(self, purposes: Iterable[str], factors: Sequence[bytes]) -> list[dict[str, dict[int, bytes]]]:
        cards: list[dict[str, dict[int, bytes]]] = [{} for _factor in factors]
        for row in self._rows(purposes):
            for keys, key in zip(cards, _card_keys(row, factors), strict=True):
                keys.setdefault(row.purpose, {})[row.version] = key
        return cards

    def sign(self, purpose: str, version: int, message: bytes) -> bytes:
        """HMAC-SHA-256, for the server's own signatures."""
        return masters.master_of(self._row(purpose, version)).sign(message)

    def lock(self, name: str, secret: bytes) -> bytes:
        """Wrap a small secret, such as a PIN, for the caller to store. It unlocks only under the same name.

        Store it in the same transaction, and in a column that has a `Locker`, so that a rotation finds it.
        """
        return wrapping.wrap(self.envelope(name), secret)

    def unlock(self, name: str, locked: bytes) -> bytes:
        return wrapping.unwrap(self.envelope(name, locked))

    def envelope(self, name: str, locked: bytes = b"") -> WrappedKey:
        """No check value is kept, for it would give a short secret away."""
        return WrappedKey(scope=self.scope, purpose=name, version=0, levels=0, check_value="", wrapped=locked)

    def _store(self, purpose: str, version: int, levels: int, key: bytes | None, pk: int | None = None) -> KeyLabel:
        row = WrappedKey(pk=pk, scope=self.scope, purpose=purpose, version=version, levels=levels)
        masters.store(row, key)
        return _label(row)

    def _rows(self, purposes: Iterable[str]) -> Iterable[WrappedKey]:
        with connection.cursor() as cursor:
            cursor.execute(_ROWS, [self.scope, list(map(str, purposes))])
            return [WrappedKey(*row) for row in cursor.fetchall()]

    def _row(self, purpose: str, version: int) -> WrappedKey:
        try:
            return WrappedKey.objects.get(scope=self.scope, purpose=purpose, version=version)
        except WrappedKey.DoesNotExist:
            raise VaultError(
                _("The vault has no %(purpose)s key of version %(version)s. Restore it from a backup.")
                % {"purpose": purpose, "version": version}
            ) from None


def _card_keys(row: WrappedKey, factors: Sequence[bytes]) -> list[bytes]:
    master = masters.master_of(row)
    return diversify_by(master.encrypt, factors) if row.levels else [master.reveal()] * len(factors)


def _label(row: WrappedKey) -> KeyLabel:
    return KeyLabel(row.purpose, row.version, row.levels, row.check_value)
