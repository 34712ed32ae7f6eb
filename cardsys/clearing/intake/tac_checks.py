"""Checking each record's TAC, the card's signature on its transaction (rules 3 and 4).

This takes no lock, so several workers can do it at once.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress

from cardsys.cards.cardkeys import Purpose
from cardsys.clearing.events import Claim, Verdict
from cardsys.clearing.intake import _sam_signatures
from cardsys.clearing.rules.records import Record, lack_of_proof, signed_message, unsignable_field
from cardsys.clearing.terms import HOSTED_TYPES, OVERDRAFT_TYPE, SUPPORTED_TYPES, UNLOAD_TYPE, Reason, Status
from cardsys.journal.models import Organisation
from cardsys.registry import keyring, lookups
from keys import des, session
from keys.diversification import factor_of
from keys.quick_tac import tac
from keys.tac import overdraft_tac
from keys.vault.services import KeyLabel, Vault

# By each supported type, the master keys that can prove it, by version.
Provers = dict[str, dict[int, KeyLabel]]

_GENUINE = {is_shared: Verdict(Status.BOOKED, None, is_shared) for is_shared in (False, True)}


def provers(organisation: Organisation) -> Provers:
    """Return the labels of the master keys that can verify a record, by transaction type and then key version."""
    vault = keyring.vault_of(organisation)
    return dict.fromkeys(SUPPORTED_TYPES, vault.labels(keyring.TAC)) | {UNLOAD_TYPE: vault.labels(Purpose.UNLOAD)}


def check(organisation: Organisation, sent: Sequence[tuple[str, Claim]]) -> list[Verdict]:
    """Check each claim, given with its terminal, and return the verdict that it would get with no other record."""
    labels = provers(organisation)
    terminals = lookups.terminal_numbers(organisation)
    cards = lookups.card_numbers(organisation, {claim.card for _, claim in sent})
    card_keys = _card_keys(keyring.vault_of(organisation), labels, [claim for _, claim in sent if claim.card in cards])

    def verdict(terminal: str, claim: Claim) -> Verdict:
        if claim.type in HOSTED_TYPES:  # It is never booked from an upload, so it has nothing to prove.
            return Verdict(Status.BOOKED)
        if claim.type not in labels:
            return Verdict(Status.HELD, Reason.UNSUPPORTED_TYPE)
        if unsignable_field(claim):  # It was stored before its type was supported.
            return Verdict(Status.REFUSED, Reason.MALFORMED)
        if terminal not in terminals:
            return Verdict(Status.HELD, Reason.UNKNOWN_TERMINAL)
        if claim.card not in cards:
            return Verdict(Status.HELD, Reason.UNKNOWN_CARD)
        if (label := labels[claim.type].get(claim.key_version)) is None:
            return Verdict(Status.HELD, Reason.UNKNOWN_KEY)
        if not (claim.tac and claim.is_signed):
            return Verdict(Status.HELD, lack_of_proof(claim), label.is_shared)
        if _proof(card_keys[label.purpose, label.version][claim.card], terminal, claim) != bytes.fromhex(claim.tac):
            return Verdict(Status.REFUSED, Reason.BAD_TAC)
        return _GENUINE[label.is_shared]

    verdicts = [verdict(terminal, claim) for terminal, claim in sent]
    wrong = [place for place, each in enumerate(verdicts) if each.reason == Reason.BAD_TAC]
    for place in compress(wrong, _sam_signatures.signers_of(organisation, [sent[place] for place in wrong])):
        _terminal, claim = sent[place]
        # Its grey copy goes by the `tac` key, and the two must have one identity.
        verdicts[place] = Verdict(Status.BOOKED, None, labels[claim.type][claim.key_version].is_shared)
    return verdicts


def give_verdicts(organisation: Organisation, records: Sequence[Record]) -> None:
    """Check these records again, and set each one's `verdict` to the result."""
    verdicts = check(organisation, [(record.terminal, record.claim) for record in records])
    for record, verdict in zip(records, verdicts, strict=True):
        record.verdict = verdict


def _proof(card_key: bytes, terminal: str, claim: Claim) -> bytes:
    """Compute the TAC that the record should have, or for an unload its MAC3 (FMCOS manual, 8.10.2.4)."""
    message = signed_message(terminal, claim)
    if claim.random is not None and claim.counter is not None:
        return des.mac(session.load_key(card_key, bytes.fromhex(claim.random), claim.counter), message)
    return overdraft_tac(card_key, message) if claim.type == OVERDRAFT_TYPE else tac(card_key, message)


def _card_keys(vault: Vault, labels: Provers, claims: list[Claim]) -> dict[tuple[str, int], dict[str, bytes]]:
    """Derive the cards' keys, by purpose and version and then by card, with one call to the vault for each master."""
    signers: defaultdict[tuple[str, int], set[str]] = defaultdict(set)
    for claim in claims:
        signers[claim.type, claim.key_version].add(claim.card)
    cards: defaultdict[tuple[str, int], set[str]] = defaultdict(set)
    for (its_type, version), numbers in signers.items():
        if its_type in labels and version in labels[its_type]:
            cards[labels[its_type][version].purpose, version] |= numbers
    keys = {}
    for master, numbers in cards.items():
        factors = [factor_of(bytes.fromhex(number)) for number in numbers]
        keys[master] = dict(zip(numbers, vault.card_keys(*master, factors), strict=True))
    return keys
