"""A virtual door or time clock. It decides offline, by its downloads, and keeps the records that it will upload."""

import secrets
from collections.abc import Callable
from datetime import datetime

from cardsys.cards import gates
from cardsys.cards._badges import Badge, authenticate, meet
from cardsys.cards.cardkeys import CardKeys
from cardsys.cards.family import Visit
from cardsys.cards.gates import Gate
from cardsys.cards.link import Link
from cardsys.cards.profile import Profile
from terminals.downloads.messages import OF_A_CLOCK, OF_A_DOOR, Source
from terminals.virtual.downloads import Downloads
from terminals.virtual.till import SEQ_MODULUS, Record


class VirtualGate:
    """`keys` stands for its SAM. For MIFARE cards that needs the purchase key too, which opens their sectors."""

    def __init__(
        self, number: str, gate: Gate, keys: Callable[[str], CardKeys], profile: Profile, enterprise: bytes = b""
    ) -> None:
        self.number, self.gate, self.seq = number, gate, 1
        self.downloads = Downloads(OF_A_DOOR if gate == Gate.DOOR else OF_A_CLOCK)
        self._keys, self._profile, self._enterprise = keys, profile, enterprise
        self._records: list[Record] = []

    def sync(self, source: Source) -> None:
        self.downloads.sync(source, self.seq, len(self._records))

    def swipe(self, link: Link, at: datetime) -> bool:
        """Whether it opens, or takes the punch. A card that cannot prove itself raises, and leaves no record."""
        return self.answer(meet(link, self.gate, self._visit(at)), at)

    def answer(self, badge: Badge, at: datetime) -> bool:
        """A genuine card that is turned away is recorded too."""
        is_listed = self.gate == Gate.CLOCK or self.downloads.admits(badge.number, at)
        granted = is_listed and badge.number not in self.downloads.blacklist
        time, random = f"{at:%Y%m%d%H%M%S}", secrets.token_hex(4).upper()
        challenge = gates.challenge_of(self.gate, self.number, self.seq, time, random, granted=granted)
        version, tac = authenticate(badge, self.gate, self._visit(at), challenge)
        said = {"seq": self.seq, "card": badge.number, "type": self.gate.value, "at": time, "granted": granted}
        self._records.append(said | {"random": random, "key_version": version, "tac": tac})
        self.seq = (self.seq + 1) % SEQ_MODULUS
        return granted

    def take_records(self) -> list[Record]:
        records, self._records = self._records, []
        return records

    def _visit(self, at: datetime) -> Visit:
        return Visit(self._profile, at.date(), self._keys, self._enterprise)
