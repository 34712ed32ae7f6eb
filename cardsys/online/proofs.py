"""Checking what a card has signed online."""

import hmac
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial

from cardsys.cards.cardkeys import Purpose
from cardsys.cards.payments import TransactionType
from cardsys.journal import bulk
from cardsys.journal.models import Organisation
from cardsys.online.messages import OnlinePurchase
from cardsys.online.terms import Denial
from cardsys.registry import keyring
from keys import tac
from keys.diversification import factor_of
from keys.vault.errors import VaultError

_Check = Callable[[], Denial | None]

_PURPOSES = Purpose.ONLINE, Purpose.ONLINE_TAC
_KEYS = "SELECT wrapped FROM vault_wrappedkey WHERE scope = %s AND purpose IN (%s, %s) AND version = %s ORDER BY id"


def checked_ahead(organisation: Organisation, terminal: str, sent: OnlinePurchase) -> Callable[[], Denial | None]:
    """Check a proof before the log is locked, and return a function that gives `fault_of` to the log's writer.

    That checks again unless the proof was good and its keys are unchanged. So only it raises the vault's errors.
    """
    check = partial(fault_of, organisation, terminal, sent)
    stored_keys = partial(bulk.fetch, _KEYS, [organisation.vault_scope, *map(str, _PURPOSES), sent.key_version])
    keys = stored_keys()
    with suppress(VaultError):
        if check() is None:
            return lambda: None if stored_keys() == keys else check()
    return check


def fault_of(organisation: Organisation, terminal: str, sent: OnlinePurchase) -> Denial | None:
    """`terminal` is the one whose token came, so a proof is worth nothing at any other."""
    return _checks(organisation, [(terminal, sent)])[0]()


def _checks(organisation: Organisation, purchases: Sequence[tuple[str, OnlinePurchase]]) -> list[_Check]:
    """Return a function that gives `fault_of` for each. The first to be called asks the vault for all their keys."""
    factors = [factor_of(bytes.fromhex(sent.card)) for _terminal, sent in purchases]
    keys = cache(partial(keyring.vault_of(organisation)._keys_of_cards, _PURPOSES, factors))

    def check(place: int) -> Denial | None:
        return _fault_under(keys()[place], *purchases[place])

    return [partial(check, place) for place in range(len(purchases))]


def _fault_under(keys: Mapping[str, Mapping[int, bytes]], terminal: str, sent: OnlinePurchase) -> Denial | None:
    serial = bytes.fromhex(sent.card)
    mac_key, tac_key = (keys.get(purpose, {}).get(sent.key_version, b"") for purpose in _PURPOSES)
    if not len(mac_key) == len(tac_key) == 16:
        return Denial.UNKNOWN_KEY
    kind, at = TransactionType.ONLINE_PURCHASE, bytes.fromhex(sent.at)
    message = tac.purchase_message(sent.amount, kind, bytes.fromhex(terminal), sent.seq, at)
    wanted = tac.online_mac(mac_key, bytes.fromhex(sent.random), serial, message) + tac.tac(tac_key, message)
    return None if hmac.compare_digest(wanted, bytes.fromhex(sent.mac + sent.tac)) else Denial.BAD_PROOF
