"""The campus's terminals, which work offline, and call the server after lunch and at night."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from random import Random

from cardsys.clearing import services as clearing
from cardsys.clearing.uploads.envelopes import open_new_envelope
from cardsys.demo.clock import Clock
from cardsys.demo.staff import DIRECTOR
from cardsys.journal.models import Organisation
from cardsys.registry.models import Terminal
from terminals import contacts, services
from terminals.downloads.source import TerminalSource
from terminals.virtual.delivery import Delivery, Upload
from terminals.virtual.faults import Faults
from terminals.virtual.offline_till import OfflineTill
from terminals.virtual.population import Population


@dataclass(kw_only=True)
class Machine(OfflineTill):
    """`ahead` is the error of its clock, and `cash_fen` what is in its box."""

    terminal: Terminal
    clock: Clock
    prices_fen: range
    ahead: timedelta = timedelta()
    cash_fen: int = 0
    is_connected: bool = True

    @property
    def now(self) -> datetime:
        return self.clock.now + self.ahead


class Fleet:
    """`tills` are those in service."""

    def __init__(self, organisation: Organisation, clock: Clock, population: Population, random: Random) -> None:
        self._organisation = organisation
        self._delivery = Delivery(random, Faults())
        self._machines = []
        for till in (*population.tills, *population.topups):
            terminal, _token = services.enrol(services.make_code(organisation, till.number, DIRECTOR))
            merchant = population.merchant_at.get(till.number)
            prices_fen = merchant.prices_fen if merchant else range(0)
            self._machines.append(Machine(till, terminal=terminal, clock=clock, prices_fen=prices_fen))
        *self.tills, self.topup = self._machines
        self.canteen, _second_canteen, self.shop, self.cafe, self.snack_bar = self.tills

    def upload(self) -> None:
        """Some uploads come only with the next call, some repeat records, and some bring forged ones."""
        self._send(self._delivery.collect(machine.till for machine in self._machines if machine.is_connected))

    def upload_the_rest(self) -> None:
        self._send(self._delivery.flush())

    def download(self) -> None:
        for machine in self._machines:
            if machine.is_connected:
                contacts.note_call(machine.terminal)
                source = TerminalSource(machine.terminal)
                source.time(f"{machine.now:%Y%m%d%H%M%S}")
                machine.sync(source, in_transit=self._delivery.held_back(machine.till.number))

    def _send(self, uploads: Iterable[Upload]) -> None:
        for upload in uploads:
            body = upload.body()
            clearing.receive(self._organisation, body, open_new_envelope(body))
