"""What a door or a time clock says to each family of card, to get the proof that `gates` defines."""

import hmac
from collections.abc import Callable
from typing import NamedTuple

from cardsys.cards.errors import StatusError, WrongCard
from cardsys.cards.families import recognise
from cardsys.cards.family import Visit
from cardsys.cards.fmcos import commands, keyring
from cardsys.cards.fmcos.wallet import usable_number
from cardsys.cards.gates import Gate, tac_of
from cardsys.cards.link import Link
from cardsys.cards.mifare.card import Card, required_uid
from cardsys.cards.orders import FamilyName, PartKind
from cardsys.cards.rfidsim.wallet import RfidSimWallet
from cardsys.language import gettext as _
from keys import des


class Badge(NamedTuple):
    """A card that has said its number. `answer` enciphers a challenge under its door or attendance key."""

    number: str
    answer: Callable[[bytes], bytes]


def meet(link: Link, gate: Gate, visit: Visit) -> Badge:
    """Raises `WrongCard` for one that is foreign, expired or paused."""
    family = recognise(link, visit.profile).family
    link.reconnect()
    return {FamilyName.FMCOS: _fmcos, FamilyName.MIFARE: _mifare, FamilyName.RFIDSIM: _rfidsim}[family](
        link, gate, visit
    )


def authenticate(badge: Badge, gate: Gate, visit: Visit, challenge: bytes) -> tuple[int, str]:
    """The version of the card's key, and the record's TAC."""
    keys = visit.keys(badge.number)
    try:
        answer = badge.answer(challenge)
    except StatusError:
        answer = b""
    for version in keys.versions(gate.purpose):
        if hmac.compare_digest(answer, des.encrypt(key := keys.key(gate.purpose, version), challenge)):
            return version, tac_of(key, challenge)
    raise WrongCard(_("The card's key is not this organisation's. Check who issued the card."))


def _fmcos(link: Link, gate: Gate, visit: Visit) -> Badge:
    slot = keyring.DOOR if gate == Gate.DOOR else keyring.ATTENDANCE
    return Badge(usable_number(link, visit), lambda challenge: commands.internal_authenticate(link, slot.id, challenge))


def _rfidsim(link: Link, gate: Gate, visit: Visit) -> Badge:
    wallet = RfidSimWallet(link, visit)
    return Badge(wallet.number, wallet.authenticator(PartKind.DOOR if gate == Gate.DOOR else PartKind.ATTENDANCE))


def _mifare(link: Link, gate: Gate, visit: Visit) -> Badge:
    """The chip cannot encipher. Once it has let the holder's sector be read, the SAM answers in its place."""
    uid = required_uid(link)
    keys = visit.keys(uid.hex().upper())
    card = Card(link, uid, keys, visit.profile.mifare)
    version = card.open_as_ours().version or 0
    return Badge(card.number, lambda challenge: des.encrypt(keys.key(gate.purpose, version), challenge))
