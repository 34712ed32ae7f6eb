"""The one form in which the tokens of terminals, other systems and holders' sessions are stored."""

from hashlib import sha256


def token_hash(token: str) -> str:
    """What to store in place of a token or an enrolment code, and to look it up by: its SHA-256, in hex.

    It needs no salt, because tokens are random. Never use it for a password. Text that cannot be encoded, as a
    client may send, gets a hash too, and so is refused like any other wrong token.
    """
    return sha256(token.encode(errors="replace")).hexdigest()
