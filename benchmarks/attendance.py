"""Times a month's attendance sheet for 10,000 generated holders, and for 1,000, in one run on one PostgreSQL.

Exits non-zero where the first takes more than 12 times as long, or a sheet differs from what the holders did.
Run it with `scripts/benchmark attendance`.
"""

import argparse
import os
import sys
import tempfile
import time
from collections import Counter
from datetime import date, datetime, timedelta
from datetime import time as clock
from random import Random
from statistics import median
from uuid import uuid4

import django

MOST_RATIO = 12
ROUNDS = 5
MASTER_KEY = "5B1F0C7E92D4A6380F6E1D2C3B4A5968"
CLOCK = "330000000001"
FIRST, LAST = date(2026, 3, 1), date(2026, 3, 31)
# Minutes after the shift's start, and how often.
HABITS = {
    "present": ((-10, 490), 88),
    "late": ((20, 490), 4),
    "left_early": ((-10, 400), 3),
    "missing_punch": ((-10,), 3),
    "absent": ((), 2),
}


def main(holders: int) -> bool:
    from django.core.management import call_command
    from django.db import connection

    from cardsys.reports.catalogue import REPORTS

    call_command("migrate", verbosity=0)
    offices = [generate(holders // share) for share in (10, 1)]
    connection.cursor().execute("VACUUM ANALYZE")
    report, seconds, is_right = REPORTS["attendance-sheet"], ([], []), True
    for _round in range(ROUNDS):
        for (organisation, truth), taken in zip(offices, seconds, strict=True):
            started = time.perf_counter()
            rows = list(report.select(organisation, FIRST, LAST))
            taken.append(time.perf_counter() - started)
            totals = {field.name: column for field, column in zip(report.fields, zip(*rows, strict=True), strict=True)}
            is_right &= {result: sum(totals[result]) for result in HABITS} == truth
    small, large = map(median, seconds)
    print(f"{holders // 10:,} holders  {small:.2f} s\n{holders:,} holders  {large:.2f} s")
    print(f"ratio  {large / small:.1f} (at most {MOST_RATIO})\nsheets agree with the punches: {is_right}")
    return is_right and large <= MOST_RATIO * small


def generate(holders: int) -> tuple[object, Counter[str]]:
    """Signed punches, through the real clearing. A fifth work nights. Returns the days of each result too."""
    from unittest import mock

    from cardsys.access import calendar, rosters
    from cardsys.access.events import People, Roster, ShiftDefined
    from cardsys.cards import gates
    from cardsys.cards.opening_hours import WORKING_WEEK
    from cardsys.clearing import services as clearing
    from cardsys.clearing.uploads.envelopes import open_envelope
    from cardsys.journal.services import add_organisation
    from cardsys.registry.importing.services import import_file
    from keys.diversification import diversify, factor_of
    from terminals.virtual.till import upload_body

    organisation, random, truth = add_organisation(f"Generated {holders}", None, "benchmark"), Random(1), Counter()
    starts = {"days": clock(9), "nights": clock(22)}
    people = {f"2026{number:016}": "days" if number % 5 else "nights" for number in range(1, holders + 1)}
    files = {
        "keys": ["purpose,version,levels,key", f"attendance,1,1,{MASTER_KEY}"],
        "terminals": ["number,name,kind", f"{CLOCK},Clock,clock"],
        "holders": ["number,name,department", *(f"H{card[-6:]},Holder,{team}" for card, team in people.items())],
        "cards": ["number,kind,holder", *(f"{card},fmcos,H{card[-6:]}" for card in people)],
    }
    # Nobody is absent before being registered.
    with mock.patch("django.utils.timezone.now", return_value=datetime.combine(FIRST, clock(), organisation.zone)):
        for kind, lines in files.items():
            import_file(organisation, kind, "\n".join(lines).encode(), f"{kind}.csv", "benchmark")
    for team, start in starts.items():
        shift = ShiftDefined(team, start, clock((start.hour + 8) % 24))
        shift_id = rosters.define_shift(organisation, shift, request=uuid4(), actor="benchmark")
        roster = Roster(People(departments=(team,)), (shift_id,), WORKING_WEEK, FIRST, LAST)
        rosters.set_roster(organisation, roster, request=uuid4(), actor="benchmark")

    keys, seq = {card: diversify(bytes.fromhex(MASTER_KEY), factor_of(bytes.fromhex(card))) for card in people}, 0
    for day in (day for day in calendar.days_of(FIRST, LAST) if day.isoweekday() in WORKING_WEEK):
        records = []
        habits = random.choices(list(HABITS), [weight for _minutes, weight in HABITS.values()], k=holders)
        truth.update(habits)
        for (card, team), habit in zip(people.items(), habits, strict=True):
            for minutes in HABITS[habit][0]:
                seq, at = seq + 1, f"{datetime.combine(day, starts[team]) + timedelta(minutes=minutes):%Y%m%d%H%M%S}"
                tac = gates.tac_of(
                    keys[card], gates.challenge_of(gates.Gate.CLOCK, CLOCK, seq, at, "0" * 8, granted=True)
                )
                said = {"seq": seq, "card": card, "type": "A2", "at": at, "granted": True}
                records.append(said | {"random": "0" * 8, "key_version": 1, "tac": tac})
        body = upload_body(CLOCK, records)
        clearing.receive(organisation, body, open_envelope(body))
    started = time.perf_counter()
    clearing.clear(organisation)
    print(f"{seq:,} punches of {holders:,} holders verified in {time.perf_counter() - started:.0f} s", flush=True)
    return organisation, truth


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--holders", type=int, default=10_000)
    given = parser.parse_args()
    # Made before the database starts, so that it is removed after the database stops.
    scratch = tempfile.TemporaryDirectory(prefix="cardsys-benchmark-")
    os.environ.pop("DATABASE_URL", None)
    os.environ.update(CARDSYS_HOME=scratch.name, DJANGO_SETTINGS_MODULE="cardsys.site.settings")
    django.setup()
    sys.exit(0 if main(given.holders) else 1)
