"""The edges of the cryptography, checked against the library's own DES and 3DES."""

import pytest
from Crypto.Cipher import DES, DES3
from hypothesis import given
from hypothesis import strategies as st

from keys import des, quick_tac
from keys.diversification import diversify, diversify_many, factor_of
from keys.tac import tac

LEFT, RIGHT = b"left key", b"RIGHTKEY"
KEY = LEFT + RIGHT
BLOCK = b"8 bytes."


def halves_differ(key: bytes) -> bool:
    """DES ignores the low bit of each byte."""
    return any((left ^ right) & 0xFE for left, right in zip(key[:8], key[8:], strict=True))


triple_keys = st.binary(min_size=16, max_size=16).filter(halves_differ)
whole_blocks = st.lists(st.binary(min_size=8, max_size=8), min_size=1, max_size=4).map(b"".join)


def cbc(key: bytes, blocks: bytes, iv: bytes = des.ZERO_BLOCK) -> bytes:
    return DES.new(key, DES.MODE_CBC, iv=iv).encrypt(blocks)[-8:]


@given(triple_keys, whole_blocks)
def test_triple_des_agrees_with_the_library(key, blocks):
    library = DES3.new(key, DES3.MODE_ECB)

    assert des.encrypt(key, blocks) == library.encrypt(blocks)
    assert des.decrypt(key, blocks) == library.decrypt(blocks)


@pytest.mark.parametrize("half", [LEFT, b"\xff" * 8, bytes(8)])
def test_a_key_with_equal_halves_is_single_des(half):
    ciphertext = DES.new(half, DES.MODE_ECB).encrypt(BLOCK)

    assert des.encrypt(half * 2, BLOCK) == des.encrypt(half, BLOCK) == ciphertext
    assert des.decrypt(half * 2, ciphertext) == des.decrypt(half, ciphertext) == BLOCK
    assert des.mac(half * 2, BLOCK) == des.mac(half, BLOCK)


@pytest.mark.parametrize(
    ("message", "padded"),
    [
        pytest.param(b"", b"\x80" + bytes(7), id="empty"),
        pytest.param(BLOCK[:7], BLOCK[:7] + b"\x80", id="one short"),
        pytest.param(BLOCK, BLOCK + b"\x80" + bytes(7), id="aligned gains a block"),
    ],
)
def test_a_mac_always_pads(message, padded):
    assert des.mac(LEFT, message) == cbc(LEFT, padded)[:4]


def test_a_mac_under_a_long_key_uses_triple_des_for_the_last_block_only():
    last_block = DES3.new(KEY, DES3.MODE_CBC, iv=cbc(LEFT, BLOCK)).encrypt(b"tail\x80\0\0\0")

    assert des.mac(KEY, BLOCK + b"tail") == last_block[:4]


def test_a_short_challenge_is_filled_with_zeros_and_starts_the_chain():
    assert des.mac(LEFT, BLOCK[:7], b"rand") == cbc(LEFT, BLOCK[:7] + b"\x80", iv=b"rand\0\0\0\0")[:4]


@pytest.mark.parametrize(
    ("data", "plain"),
    [
        pytest.param(BLOCK[:7], b"\x07" + BLOCK[:7], id="aligned"),
        pytest.param(BLOCK, b"\x08" + BLOCK + b"\x80" + bytes(6), id="unaligned"),
    ],
)
def test_line_encryption_pads_only_where_needed(data, plain):
    assert des.decrypt(KEY, des.encrypt_line(KEY, data)) == plain


def test_a_tac_key_with_equal_halves_folds_to_the_zero_key():
    assert tac(LEFT * 2, BLOCK[:7]) == cbc(bytes(8), BLOCK[:7] + b"\x80")[:4]


def test_the_check_value_is_the_start_of_an_encrypted_zero_block():
    assert des.check_value(KEY) == DES3.new(KEY, DES3.MODE_ECB).encrypt(bytes(8))[:3]


def test_a_factor_is_the_last_eight_bytes_filled_on_the_left():
    assert factor_of(b"xx" + BLOCK) == BLOCK
    assert factor_of(b"UID!") == b"\0\0\0\0UID!"


@given(st.lists(st.binary(min_size=8, max_size=8), max_size=5))
def test_diversifying_many_equals_diversifying_each(factors):
    assert diversify_many(KEY, factors) == [diversify(KEY, factor) for factor in factors]


@pytest.mark.parametrize("function", [des.encrypt, des.decrypt, des.mac, des.encrypt_line])
@pytest.mark.parametrize("length", [0, 7, 12, 24])
def test_a_key_of_the_wrong_length_is_refused(function, length):
    with pytest.raises(ValueError, match=f"8 or 16 bytes, not {length}"):
        function(bytes(length), BLOCK)


@pytest.mark.parametrize("function", [des.encrypt, des.decrypt])
def test_a_part_of_a_block_is_refused(function):
    with pytest.raises(ValueError, match="aligned"):
        function(KEY, BLOCK[:7])


def test_a_short_tac_key_is_refused():
    with pytest.raises(ValueError, match="16 bytes, not 8"):
        tac(LEFT, BLOCK)


def test_factors_of_the_wrong_length_are_refused_even_if_they_add_up():
    with pytest.raises(ValueError, match="factor has 8 bytes"):
        diversify_many(KEY, [bytes(4), bytes(12)])


@given(st.binary(min_size=16, max_size=16) | st.sampled_from([LEFT * 2, bytes(16)]), st.binary(max_size=40))
def test_clearing_makes_the_same_tac_as_a_card(key, message):
    assert quick_tac.tac(key, message) == tac(key, message)


@pytest.mark.parametrize("key", [KEY, LEFT, LEFT * 2])
def test_clearing_derives_the_same_keys_as_a_desk(key):
    assert quick_tac._encrypt(key, bytes(range(64))) == des.encrypt(key, bytes(range(64)))
