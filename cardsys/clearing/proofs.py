"""Checking TACs (rules 3 and 4). This takes no lock, so several workers can do it at once."""

from collections import defaultdict
from collections.abc import Sequence

from cardsys.clearing.events import Claim, Verdict
from cardsys.clearing.rules.records import signed_message
from cardsys.clearing.terms import SUPPORTED_TYPES, Reason, Status
from cardsys.journal.models import Organisation
from cardsys.registry import keyring, lookups
from keys.diversification import factor_of
from keys.tac import tac
from keys.vault.services import Vault


def check(organisation: Organisation, sent: Sequence[tuple[str, Claim]]) -> list[Verdict]:
    """The verdict that each claim, with its terminal, would get if there were no other record."""
    vault = keyring.vault_of(organisation)
    labels = vault.labels(keyring.TAC)
    terminals = lookups.terminal_numbers(organisation)
    cards = lookups.card_numbers(organisation, {claim.card for _, claim in sent})
    card_keys = _card_keys(vault, [claim for _, claim in sent if claim.card in cards and claim.key_version in labels])

    def verdict(terminal: str, claim: Claim) -> Verdict:
        if claim.type not in SUPPORTED_TYPES:
            return Verdict(Status.HELD, Reason.UNSUPPORTED_TYPE)
        if terminal not in terminals:
            return Verdict(Status.HELD, Reason.UNKNOWN_TERMINAL)
        if claim.card not in cards:
            return Verdict(Status.HELD, Reason.UNKNOWN_CARD)
        if claim.key_version not in labels:
            return Verdict(Status.HELD, Reason.UNKNOWN_KEY)
        is_shared = labels[claim.key_version].is_shared
        if claim.tac is None:
            return Verdict(Status.HELD, Reason.GREY, is_shared)
        if tac(card_keys[claim.key_version][claim.card], signed_message(terminal, claim)) != bytes.fromhex(claim.tac):
            return Verdict(Status.REFUSED, Reason.BAD_TAC)
        return Verdict(Status.BOOKED, None, is_shared)

    return [verdict(terminal, claim) for terminal, claim in sent]


def _card_keys(vault: Vault, claims: list[Claim]) -> dict[int, dict[str, bytes]]:
    """By key version and card, with one call to the vault for each version."""
    cards: defaultdict[int, set[str]] = defaultdict(set)
    for claim in claims:
        cards[claim.key_version].add(claim.card)
    keys = {}
    for version, numbers in cards.items():
        factors = [factor_of(bytes.fromhex(number)) for number in numbers]
        keys[version] = dict(zip(numbers, vault.card_keys(keyring.TAC, version, factors), strict=True))
    return keys
