"""A small organisation, driven through the services in the test's own transaction."""

import io
import json
from collections import defaultdict
from datetime import date, datetime, timedelta
from itertools import count, permutations
from uuid import uuid4

from cardsys.approvals import services as approvals
from cardsys.clearing import services
from cardsys.clearing.authorisations import authorise
from cardsys.clearing.events import Authorisation
from cardsys.clearing.models import StoredRecord
from cardsys.clearing.uploads.envelopes import open_envelope
from cardsys.journal.log import writing
from cardsys.journal.services import add_organisation
from cardsys.ledger import accounts
from cardsys.registry import models
from cardsys.registry.importing.services import import_file
from cardsys.reports import formats
from cardsys.reports.catalogue import REPORTS
from cardsys.settlement.services import close_through
from keys.diversification import diversify, factor_of
from terminals.virtual.card import Card
from terminals.virtual.till import Till, upload_body

MASTER_KEY = "5B1F0C7E92D4A6380F6E1D2C3B4A5968"
SHARED_KEY = "A7C3E1590B2D4F68132435465768798A"
UNLOAD_KEY = "3D8E1B6A70C5F2941A2B3C4D5E6F7081"
DESK = "318000000001"
CANTEEN, SHOP, TOPUP, SPARE = "310000000001", "310000000002", "319000000001", "310000000009"

FILES = {
    "keys": f"purpose,version,levels,key\ntac,1,1,{MASTER_KEY}\ntac,0,0,{SHARED_KEY}",
    "merchants": "code,name,fee_percent\nM01,Canteen,0\nM02,Shop,1.25",
    "terminals": f"number,name,kind,merchant\n{CANTEEN},Canteen,till,M01\n{SHOP},Shop,till,M02\n"
    f"{TOPUP},Top-up,topup,\n{SPARE},Spare,till,",
    "holders": "number,name\n0001,学生1",
}

_office_numbers = count(1)


def virtual_card(number, balance_fen=10_000, counter=0, *, shared=False):
    key = bytes.fromhex(SHARED_KEY if shared else MASTER_KEY)
    factor = factor_of(bytes.fromhex(number))
    own_key = key if shared else diversify(key, factor)
    unload_key = diversify(bytes.fromhex(UNLOAD_KEY), factor)
    return Card(number, "fmcos", own_key, 0 if shared else 1, balance_fen, counter, unload_key=unload_key)


class Office:
    """Records made here carry their terminal's number, and are a minute apart unless given a time."""

    def __init__(self, files=FILES, timezone=None):
        self.organisation = add_organisation(f"Office {next(_office_numbers)}", timezone, "test")
        self.imported = []
        self._tills = {}
        self._clock = datetime(2026, 3, 2, 12)
        self._card_numbers = (f"2026{number:016}" for number in count(1))
        for kind, text in files.items():
            self.load(kind, text)

    def load(self, kind, content):
        data = content.encode() if isinstance(content, str) else content
        imported = import_file(self.organisation, kind, data, f"{kind}.csv", "test")
        self.imported.append((kind, data))
        services.clear(self.organisation)
        return {effect.name.lower(): rows for effect, rows in imported.effects.items()}

    def card(self, balance_fen=10_000, counter=0, *, shared=False, number=None, **columns):
        """A registered card. With `counter=None`, the office is not told its counter."""
        card = virtual_card(number or next(self._card_numbers), balance_fen, counter or 0, shared=shared)
        card.is_limited = not columns.get("unlimited")
        balance = balance_fen if columns.get("counted") else f"{balance_fen / 100:.2f}"
        row = {"number": card.number, "kind": "fmcos", "holder": "0001", "balance": balance}
        row |= {"counter": "" if counter is None else counter} | columns
        self.load("cards", f"{','.join(row)}\n{','.join(map(str, row.values()))}")
        return card

    def till(self, number):
        return self._tills.setdefault(number, Till(number))

    def sell(self, card, amount_fen, at=None, till=CANTEEN, **options):
        return self.till(till).sell(card, amount_fen, at or self._tick(), **options) | {"terminal": till}

    def tear(self, card, amount_fen, at=None, till=CANTEEN, **options):
        return self.till(till).sell_torn(card, amount_fen, at or self._tick(), **options) | {"terminal": till}

    def recover(self, card, grey):
        return self.till(grey["terminal"]).recover(card, grey)

    def top_up(self, card, amount_fen, at=None, till=TOPUP, **options):
        return self.till(till).load(card, amount_fen, at or self._tick(), **options) | {"terminal": till}

    def withdraw(self, card, amount_fen, till=TOPUP):
        return self.sell(card, amount_fen, till=till, type="04")

    def unload(self, card, amount_fen, till=TOPUP):
        """It clears once `UNLOAD_KEY` is imported as version 1."""
        return self.till(till).unload(card, amount_fen, self._tick(), random=b"\x07\x31\x55\x90") | {"terminal": till}

    def set_overdraft(self, card, limit_fen, till=TOPUP):
        return self.till(till).set_overdraft(card, limit_fen, self._tick()) | {"terminal": till}

    def authorisation(self, record, **changes):
        """For exactly this record, against its terminal's cash."""
        fields = {name: record[name] for name in ("terminal", "seq", "card", "type", "counter", "at")}
        fields |= {"purse": record.get("purse", 1), "amount_fen": record["amount"]}
        return Authorisation(**fields | {"account": accounts.cash(record["terminal"])} | changes)

    def authorise(self, authorisation):
        with writing(self.organisation, "test") as log:
            event_id = authorise(log, authorisation)
        services.clear(self.organisation)
        return event_id

    def receive(self, body):
        return services.receive(self.organisation, body, open_envelope(body))

    def upload(self, *records):
        """Clear the records, as one upload from each terminal."""
        by_terminal = defaultdict(list)
        for record in records:
            by_terminal[record["terminal"]].append(record | {"sent": self._tick().isoformat()})
        for terminal, its_records in by_terminal.items():
            self.receive(upload_body(terminal, its_records))
        services.clear(self.organisation)

    def twin(self):
        """Another office that has imported the same files, and done nothing else."""
        twin = Office(files={})
        for kind, data in self.imported:
            import_file(twin.organisation, kind, data, f"{kind}.csv", "test")
        twin.imported = self.imported.copy()
        return twin

    def every_order(self, *records):
        """For each order of arrival, a twin of this office that has taken records and authorisations one by one."""
        for order in permutations(records):
            twin = self.twin()
            for record in order:
                (twin.authorise if isinstance(record, Authorisation) else twin.upload)(record)
            yield twin

    def append(self, *events):
        """Write to the journal directly, and clear what follows. Returns the last event's id."""
        with writing(self.organisation, "test") as log:
            ids = [log.append(event) for event in events]
        services.clear(self.organisation)
        return ids[-1]

    def registered(self, card):
        return models.Card.objects.get(organisation=self.organisation, number=card.number)

    def holder(self, number="0001"):
        return models.Holder.objects.get(organisation=self.organisation, number=number)

    def terminal(self, number):
        return models.Terminal.objects.get(organisation=self.organisation, number=number)

    def enact(self, proposal, reason="A test"):
        """One person proposes it, and another approves."""
        approval = approvals.propose(self.organisation, proposal, reason, request=uuid4(), actor="user:first")
        return approvals.approve(approval, "user:second")

    def settle(self, day):
        return close_through(self.organisation, date.fromisoformat(day), "test")

    def export(self, name, format_name, day=None):
        report, out = REPORTS[name], io.BytesIO()
        rows = report.rows(self.organisation, day and date.fromisoformat(day))
        formats.write(out, report, rows, format_name, is_file=True)
        return out.getvalue()

    def report(self, name, day=None):
        return json.loads(self.export(name, "json", day))

    def all_reports(self):
        return {name: self.report(name) for name in REPORTS}

    def balance(self, card, purse=1):
        [row] = [row for row in self.report("balances") if (row["card"], row["purse"]) == (card.number, purse)]
        return row["balance"]

    def account(self, code):
        """Credits less debits."""
        return sum(row["credit"] - row["debit"] for row in self.report("trial-balance") if row["account"] == code)

    def outcomes(self):
        """In the order of arrival, such as "booked" or "held grey"."""
        return [" ".join(filter(None, [row["status"], row["reason"]])) for row in self.report("records")]

    def status(self, record):
        """Of the one stored record that says the same."""
        stored = StoredRecord.objects.filter(organisation=self.organisation, amount_fen=record["amount"])
        return stored.get(**{name: record[name] for name in ("terminal", "seq", "at", "tac")}).status

    def cases(self, state="open"):
        return sorted(row["kind"] for row in self.report("cases") if row["state"] == state)

    def statement(self, day, *fields):
        return {row["merchant"]: tuple(row[field] for field in fields) for row in self.report("statements", day)}

    def _tick(self):
        self._clock += timedelta(minutes=1)
        return self._clock
