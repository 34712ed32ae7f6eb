"""A virtual till that talks to cards, command by command, and keeps the records that it will upload."""

import hmac
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from datetime import datetime

from cardsys.cards import sam
from cardsys.cards.allowance import Running, Subsidy
from cardsys.cards.cardkeys import CardKeys
from cardsys.cards.errors import WrongCard
from cardsys.cards.families import FAMILIES, recognise
from cardsys.cards.family import Visit
from cardsys.cards.link import Link
from cardsys.cards.payments import Ask, Attempt, Fate, Offer, Proof, TransactionType, Wallet
from cardsys.cards.profile import Profile
from cardsys.language import gettext as _
from terminals.downloads.messages import Grant, Source
from terminals.virtual import decisions
from terminals.virtual.downloads import Downloads
from terminals.virtual.till import SEQ_MODULUS, Record


@dataclass
class CardTill:
    """`keys` stands for its SAM. A card that is pulled away raises `CardRemoved`, and should then be put back.

    A `blacklist` takes the place of the downloaded one.
    """

    number: str
    keys: Callable[[str], CardKeys] = field(repr=False)
    profile: Profile = field(default_factory=Profile)
    enterprise: bytes = b""
    blacklist: Container[str] | None = None
    seq: int = 1
    downloads: Downloads = field(default_factory=Downloads)
    _records: list[Record] = field(default_factory=list, init=False)
    _torn: Attempt | None = field(default=None, init=False)
    _had_pin: bool = field(default=False, init=False)

    def sync(self, source: Source, *, in_transit: int = 0) -> None:
        """`in_transit` counts the records that have been taken, but have not reached the server."""
        open_now = self._torn is not None
        self.downloads.sync(source, (self.seq + open_now) % SEQ_MODULUS, len(self._records) + open_now + in_transit)

    def sell(
        self,
        link: Link,
        amount_fen: int,
        at: datetime,
        *,
        purse: int | None = None,
        pin: str | None = None,
        is_counted: bool = False,
    ) -> Record:
        """A card that keeps no totals is judged by this purchase alone."""
        wallet = self._meet(link, at, pin)
        totals, money_fen = (wallet.allowance() or Running()).totals, 0 if is_counted else amount_fen
        start = decisions.allow_purchase(self.downloads, wallet.number, totals, money_fen, at, has_pin=self._had_pin)
        ask = Ask(TransactionType.PURCHASE, amount_fen, bytes.fromhex(self.number), purse, period_start=start)
        return self._commit(wallet, ask, wallet.begin(ask), at)

    def load(self, link: Link, amount_fen: int, at: datetime, *, purse: int | None = None) -> Record:
        """Money, up to the card's highest balance."""
        ask = Ask(TransactionType.LOAD, amount_fen, bytes.fromhex(self.number), purse)
        return self._load(self._meet(link, at), ask, at)

    def collect(self, link: Link, at: datetime) -> decisions.Collection:
        """Give the card its waiting subsidies and deductions. The SAM needs the load key for a subsidy."""
        wallet, terminal = self._meet(link, at), bytes.fromhex(self.number)

        def give(grant: Grant) -> Record:
            kind = TransactionType.PURCHASE if grant.deduction else TransactionType.LOAD
            note = Subsidy(grant.batch, at.date(), terminal, grant.amount, grant.deduction)
            ask = Ask(kind, grant.amount, terminal, grant.purse, subsidy=note)
            if grant.deduction or grant.counted:
                return self._commit(wallet, ask, wallet.begin(ask), at)
            return self._load(wallet, ask, at)

        last_batch = (wallet.allowance() or Running()).subsidy.batch
        return decisions.collect(self.downloads, wallet.number, last_batch, at, give)

    def transact(self, link: Link, ask: Ask, at: datetime, pin: str | None = None) -> Record:
        """Whatever the spending rules say."""
        wallet = self._meet(link, at, pin)
        return self._commit(wallet, ask, wallet.begin(ask), at)

    def recover(self, link: Link, pin: str | None = None) -> Record | None:
        """Ask the card that was put back whether it paid (FMCOS manual, 8.13.5). If it did not, sell again."""
        if (attempt := self._torn) is None:
            return None
        wallet = self._wallet(link, attempt.at, pin)
        if wallet.number != attempt.card:
            raise WrongCard(_("This is not the card that left too early. Put that one back."))
        return self._recover(wallet, attempt)

    def take_records(self) -> list[Record]:
        """The records made since the last call."""
        self._give_up()
        records, self._records = self._records, []
        return records

    def _meet(self, link: Link, at: datetime, pin: str | None = None) -> Wallet:
        """A torn collection is finished if its card is the next to come, since only staff can decide a grey load."""
        if not (self._torn and self._torn.ask.subsidy):
            self._give_up()
        wallet = self._wallet(link, at, pin)
        if self._torn and self._torn.card == wallet.number:
            self._recover(wallet, self._torn)
        self._give_up()
        self._had_pin = pin is not None
        return wallet

    def _wallet(self, link: Link, at: datetime, pin: str | None) -> Wallet:
        family = FAMILIES[recognise(link, self.profile).family]
        link.reconnect()
        return family.wallet(link, self._visit(at, pin))

    def _visit(self, at: datetime, pin: str | None) -> Visit:
        blacklist = self.downloads.blacklist if self.blacklist is None else self.blacklist
        return Visit(self.profile, at.date(), self.keys, self.enterprise, pin, blacklist)

    def _load(self, wallet: Wallet, ask: Ask, at: datetime) -> Record:
        offer = wallet.begin(ask)
        decisions.allow_load(self.downloads, wallet.number, offer.balance_fen, ask.amount_fen, at)
        return self._commit(wallet, ask, offer, at)

    def _commit(self, wallet: Wallet, ask: Ask, offer: Offer, at: datetime) -> Record:
        attempt = Attempt(wallet.number, ask, offer, self.seq, at.replace(microsecond=0))
        mac = sam.terminal_mac(attempt, self.keys(wallet.number))
        self._torn = attempt
        return self._keep(attempt, wallet.commit(attempt, mac))

    def _recover(self, wallet: Wallet, attempt: Attempt) -> Record | None:
        outcome = wallet.recover(attempt)
        if outcome == Fate.NOT_DONE:
            self._torn = None
            return None
        return self._keep(attempt, outcome if isinstance(outcome, Proof) else None)

    def _give_up(self) -> None:
        """A card that was not put back leaves a grey record."""
        if self._torn:
            self._keep(self._torn, None)

    def _keep(self, attempt: Attempt, proof: Proof | None) -> Record:
        record = sam.record(attempt, self._signature(attempt, proof) if proof else None)
        if self._had_pin:
            record["pin"] = True
        self._records.append(record)
        self._torn, self.seq = None, (self.seq + 1) % SEQ_MODULUS
        return record

    def _signature(self, attempt: Attempt, proof: Proof) -> bytes | None:
        """The SAM signs for MIFARE, which cannot. A CPU card's TAC counts once its MAC2 has shown it to be genuine."""
        keys = self.keys(attempt.card)
        if not attempt.offer.random:
            return sam.signature(attempt, keys)
        if proof.tac and not attempt.ask.type.is_online:
            return proof.tac if hmac.compare_digest(proof.mac or b"", sam.purchase_mac(attempt, keys)) else None
        return proof.tac
