from keys.tokens import token_hash


def test_a_token_is_stored_as_its_sha256_in_hex():
    assert token_hash("abc") == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"


def test_text_that_cannot_be_encoded_is_just_another_token():
    assert token_hash("abc\ud800") != token_hash("abc")
