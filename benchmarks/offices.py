"""Organisations with a generated campus each, set up in this process, whose terminals have yet to upload."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import django
from django.db import transaction
from operating import cardsys, write_uploads
from servers import Sender

from terminals.virtual.campus import Campus
from terminals.virtual.till import upload_body

DAYS = 2
TIMEZONE = "Asia/Shanghai"


def start_django() -> None:
    """The product's models can be imported only after this."""
    night = datetime.now(ZoneInfo(TIMEZONE)) + timedelta(hours=12)  # No day closes during the run.
    os.environ.pop("REDIS_URL", None)
    os.environ.update(CARDSYS_CLOSE_AT=f"{night:%H:%M}", DJANGO_SETTINGS_MODULE="cardsys.site.settings")
    django.setup()
    from cardsys.operating import schema

    schema.upgrade()


class Office:
    def __init__(self, name: str, folder: Path, seed: int, *, purchases: int, cards: int, tills: int) -> None:
        from cardsys.journal.services import add_organisation
        from cardsys.registry.importing.services import import_file
        from terminals.services import replace_token

        campus = Campus(seed, cards=cards, tills=tills, first_day=date(2026, 3, 2))
        self.name, self.organisation = name, add_organisation(name, TIMEZONE, "benchmark")
        for kind, data in campus.import_files().items():
            import_file(self.organisation, kind, data, f"{kind}.csv", "benchmark")
        (folder / name).mkdir()
        self.files, self.records = write_uploads(campus, DAYS, purchases, folder / name)
        self._balances = campus.provable_balances()
        bodies = defaultdict(list)
        for body in map(Path.read_bytes, self.files):
            bodies[json.loads(body)["terminal"]].append(body)
        self.senders = [Sender(replace_token(self.organisation, each, "benchmark"), bodies[each]) for each in bodies]

    def senders_of(self, records: int) -> list[Sender]:
        """With the same records, in uploads of at most so many."""
        return [Sender(token, list(_cut_up(bodies, records))) for token, bodies in self.senders]

    @transaction.atomic
    def receive(self, bodies: list[bytes]) -> None:
        """As the web server stores them, with no HTTP."""
        from cardsys.clearing import services
        from cardsys.clearing.uploads import envelopes

        for body in bodies:
            services.receive(self.organisation, body, envelopes.open_new_envelope(body))

    def is_cleared(self) -> bool:
        return is_cleared(self.organisation)

    def is_right(self) -> bool:
        rows = json.loads(cardsys("report", "balances", "--format", "json", "--org", self.name))
        return {row["card"]: row["balance"] for row in rows} == self._balances


def is_cleared(organisation: Any) -> bool:
    from cardsys.clearing.models import Upload
    from cardsys.clearing.review import reviews

    return not (Upload.objects.waiting(organisation).exists() or reviews.is_pending(organisation))


def _cut_up(bodies: list[bytes], records: int) -> Iterator[bytes]:
    for upload in map(json.loads, bodies):
        for start in range(0, len(upload["records"]), records):
            yield upload_body(upload["terminal"], upload["records"][start : start + records])
