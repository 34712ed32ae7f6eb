import stat

import pytest

from keys.diversification import diversify
from keys.vault.errors import VaultError
from keys.vault.models import WrappedKey
from keys.vault.services import KeyLabel, Vault

KEY = bytes.fromhex("0123456789ABCDEFFEDCBA9876543210")
FACTORS = [bytes(8), b"12345678"]


@pytest.fixture
def key_file(settings, tmp_path):
    settings.VAULT_WRAPPING_KEY_FILE = tmp_path / "wrapping.key"
    return settings.VAULT_WRAPPING_KEY_FILE


@pytest.fixture
def vault(db, key_file):
    vault = Vault("school")
    vault.add("tac", 1, 1, KEY)
    return vault


def test_a_key_is_stored_wrapped_with_its_version_and_check_value(vault, key_file):
    assert vault.labels("tac") == {1: KeyLabel("tac", 1, 1, "08D7B4")}
    assert KEY[:8] not in bytes(WrappedKey.objects.get().wrapped)
    assert stat.S_IMODE(key_file.stat().st_mode) == 0o600


def test_cards_get_diversified_keys_or_the_shared_one(vault):
    vault.add("tac", 2, 0, KEY)
    assert vault.card_keys("tac", 1, FACTORS) == [diversify(KEY, factor) for factor in FACTORS]
    assert vault.card_keys("tac", 2, FACTORS) == [KEY, KEY]


def test_one_scope_cannot_use_anothers_key(vault):
    with pytest.raises(VaultError, match="no tac key of version 1"):
        Vault("company").card_keys("tac", 1, FACTORS)


def test_a_row_relabelled_by_sql_does_not_unwrap(vault):
    WrappedKey.objects.update(levels=0)
    with pytest.raises(VaultError, match="cannot be unwrapped"):
        vault.card_keys("tac", 1, FACTORS)


@pytest.mark.parametrize("content", ["00" * 32, "", "rubbish"])
def test_another_wrapping_key_neither_reads_nor_adds(vault, key_file, content):
    key_file.write_text(content)
    with pytest.raises(VaultError, match="belongs to another installation"):
        vault.sign("tac", 1, b"message")
    with pytest.raises(VaultError, match="belongs to another installation"):
        vault.generate("load", 1, 1)


def test_a_lost_wrapping_key_is_not_silently_replaced(vault, key_file):
    key_file.unlink()
    with pytest.raises(VaultError, match="is missing"):
        vault.generate("load", 1, 1)
    assert not key_file.exists()
