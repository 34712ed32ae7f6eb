"""An organisation's part of the vault, and the events about it."""

from dataclasses import astuple

from cardsys.journal.log import Log
from cardsys.journal.models import Organisation
from cardsys.registry.events import KeyAdded
from keys.vault.services import KeyLabel, Vault

TAC = "tac"
SEAL = "seal"


def vault_of(organisation: Organisation) -> Vault:
    return Vault(organisation.vault_scope)


def record_key(log: Log, label: KeyLabel) -> None:
    log.append(KeyAdded(*astuple(label)))
