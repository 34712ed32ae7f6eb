"""A generated campus whose holders have money in their accounts, and tills that sell to them online."""

import json
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date, datetime
from http.client import HTTPConnection
from random import Random
from typing import Any, Self

from offices import TIMEZONE
from servers import HOST, Sender

from keys.diversification import diversify, factor_of
from terminals.virtual.card import OnlineKeys
from terminals.virtual.import_files import csv_file, import_files
from terminals.virtual.population import KEY_VERSIONS, Holder, Population
from terminals.virtual.till import Till

ROUTE = "/api/v1/online/purchases/"
FUNDS_FEN = 50_000
# The most that `operating.LIMITS` lets a holder buy in one meal period.
MOST_PURCHASES_A_CARD = 6
_ACTOR = "benchmark"
_MOST_SECONDS = 30


class Buyers:
    """Make it after `start_django`. It keeps count of what the books must show once all its purchases are sent."""

    def __init__(self, organisation: Any, people: Population, tills: list[Till], random: Random) -> None:
        from cardsys.registry.importing.services import import_file

        self.organisation, self._people, self._tills, self._random = organisation, people, tills, random
        self._sold, self._owed, self._tokens = 0, Counter(), {}
        import_file(organisation, "keys", self._give_online_keys(), "keys.csv", _ACTOR)
        self._fund()

    @classmethod
    def of_a_new_campus(cls, seed: int, *, cards: int, tills: int) -> Self:
        from cardsys.journal.services import add_organisation
        from cardsys.registry.importing.services import import_file

        random = Random(seed)
        people, organisation = (
            Population(random, cards=cards, tills=tills),
            add_organisation("Online", TIMEZONE, _ACTOR),
        )
        for kind, data in import_files(people, date(2026, 3, 2)).items():
            import_file(organisation, kind, data, f"{kind}.csv", _ACTOR)
        return cls(organisation, people, people.tills, random)

    def token_for(self, terminal: Till) -> str:
        from terminals.services import replace_token

        if terminal.number not in self._tokens:
            self._tokens[terminal.number] = replace_token(self.organisation, terminal.number, _ACTOR)
        return self._tokens[terminal.number]

    def senders(self, purchases: int) -> list[Sender]:
        """Sign that many new purchases, shared among the tills. A proof is good for only a short time."""
        senders = [Sender(self.token_for(till), []) for till in self._tills]
        for turn in range(self._sold, self._sold + purchases):
            holder, place = self._people.holders[turn % len(self._people.holders)], turn % len(senders)
            senders[place].bodies.append(self.sign(self._tills[place], holder))
        self._sold += purchases
        return senders

    def sign(self, till: Till, holder: Holder) -> bytes:
        """Return the body of one new purchase."""
        from cardsys.ledger import accounts

        amount_fen, now = self._random.randrange(300, 2000, 50), datetime.now(self.organisation.zone)
        message = till.sell_online(holder.card, amount_fen, now.replace(tzinfo=None))
        self.charge(holder, amount_fen)
        self._owed[accounts.merchant(self._people.merchant_at[till.number].code)] += amount_fen
        return json.dumps(message | {"record_number": message["seq"]}).encode()

    def charge(self, holder: Holder, amount_fen: int) -> None:
        from cardsys.ledger import accounts

        self._owed[accounts.holder(holder.number)] -= amount_fen

    def is_right(self, *, with_merchants: bool = True) -> bool:
        """Whether each holder's and merchant's account has what the purchases leave it."""
        from cardsys.ledger import accounts, books

        prefix = "" if with_merchants else accounts.HOLDER_PREFIX
        booked = books.balances(self.organisation.pk, prefix)
        return all(booked.get(code) == fen for code, fen in self._owed.items() if code.startswith(prefix))

    def _give_online_keys(self) -> bytes:
        """Return the file of their master keys."""
        masters = {purpose: self._random.randbytes(16) for purpose in ("online", "online_tac")}
        for card in self._people.cards:
            factor = factor_of(bytes.fromhex(card.number))
            card.online_keys = OnlineKeys(*(diversify(key, factor) for key in masters.values()))
        rows = [(purpose, version, 1, key.hex()) for purpose, key in masters.items() for version in KEY_VERSIONS]
        return csv_file([("purpose", "version", "levels", "key"), *rows])

    def _fund(self) -> None:
        from cardsys.journal.log import writing
        from cardsys.ledger import accounts, books
        from cardsys.ledger.events import Booking
        from cardsys.online import platforms
        from cardsys.online.events import HolderCredited
        from cardsys.online.terms import PLATFORM_CREDIT

        platform, _secret = platforms.register(self.organisation, "bank", "Bank", _ACTOR)
        with writing(self.organisation, _ACTOR) as log:
            day = books.booking_day(log)
            for holder in self._people.holders:
                account = accounts.holder(holder.number)
                booking = Booking(PLATFORM_CREDIT, platform.account, account, FUNDS_FEN, day)
                log.append(HolderCredited(platform.id, holder.number, holder.number, FUNDS_FEN, booking=booking))
                self._owed[account] += FUNDS_FEN


def buy(port: int, senders: list[Sender]) -> list[float]:
    """Send all tills' purchases at once, each till's in turn on one connection. Return each answer's seconds."""

    def send_all(sender: Sender) -> list[float]:
        times = []
        with closing(HTTPConnection(HOST, port, timeout=_MOST_SECONDS)) as connection:
            for body in sender.bodies:
                started = time.perf_counter()
                answer = ask(connection, ROUTE, sender.token, body)
                times.append(time.perf_counter() - started)
                if answer.get("status") != "approved":
                    sys.exit(f"A purchase was answered with {answer}.")
        return times

    with ThreadPoolExecutor(len(senders)) as threads:
        return [seconds for times in threads.map(send_all, senders) for seconds in times]


def ask(connection: HTTPConnection, route: str, token: str, body: bytes) -> dict:
    """Post a terminal's message, and again for as long as it finds the books busy."""
    deadline = time.monotonic() + _MOST_SECONDS
    while True:
        connection.request(
            "POST", route, body, {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        )
        answer = json.loads(connection.getresponse().read())
        if answer.get("reason") != "busy" or time.monotonic() > deadline:
            return answer
