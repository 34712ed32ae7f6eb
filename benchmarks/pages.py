"""Times the admin's lists, searches and dashboard on a large generated campus, and on one of a tenth of its size.

Exits non-zero where a page is more than 3 times slower on the large one, or makes more queries, or where an export's
memory grows with its rows. Run it with `scripts/benchmark pages`.
"""

import argparse
import os
import re
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import psycopg
from measuring import Server
from operating import cardsys, grant_subsidy, take_over, write_uploads

from terminals.virtual.campus import Campus

MOST_SLOWDOWN = 3
MOST_MEMORY_GROWTH = 1.5
DAYS = 20
ROUNDS = 7

# Beside every page of the menu and every list. The generated campus has these at any size.
SEARCHES = (
    "学生0007",
    "学生",
    "26000007",
    "2600",
    "A1000003",
    "2701131779",
    "20260000000000000001",
    "310000000001",
    "none",
)
FILTERED = [
    "clearing/storedrecord/?status__exact=held",
    "clearing/storedrecord/?status__exact=refused",
    "clearing/storedrecord/?p=5",
    "clearing/case/?state__exact=closed",
    "journal/storedevent/?type=ledger.day_closed",
    "ledger/storedbooking/?day={day}&account=merchant:M02",
    "ledger/storedbooking/?day={day}&merchants=all&hours=11:00-13:30",
    "registry/holder/?department=理学院",
]


def main(options: argparse.Namespace, folder: Path) -> bool:
    server, browsers = Server(folder), []
    for name, share in ("small", 10), ("large", 1):
        server.use(name)
        if not server.execute(f"SELECT 1 FROM pg_database WHERE datname = '{name}'"):
            server.copy("template0", name)
            generate(folder, options.holders // share, options.tills // share, options.purchases // share)
        cardsys("init", "--name", "Generated campus")
        server.execute("VACUUM ANALYZE", name)
        [sizes] = server.execute("SELECT (SELECT count(*) FROM registry_holder), count(*) FROM clearing_record", name)
        print("{}: {:,} holders, {:,} records".format(name, *sizes), flush=True)
        browsers.append(ProcessPoolExecutor(1, get_context("spawn"), Browser.sign_in, [server.url(name)]))

    def both(method: object, *arguments: object) -> list:
        """In turn, so that a slow spell of the machine falls on both."""
        return [browser.submit(method, *arguments).result() for browser in browsers]

    worst, growing = 0.0, []
    print(f"{'small':>8} {'large':>8} ratio queries")
    for address in both(Browser.addresses)[0]:
        if not re.search(options.only, address):
            continue
        _warm_up, *rounds = (both(Browser.visit, address) for _ in range(ROUNDS + 1))
        small, large = (median(each[size][0] for each in rounds) for size in (0, 1))
        # Now and then a visit also notes that the user is not idle.
        fewer, more = (min(each[size][1] for each in rounds) for size in (0, 1))
        worst = max(worst, large / small)
        growing += [address] * (more > fewer)
        print(
            f"{small * 1000:5.0f} ms {large * 1000:5.0f} ms {large / small:5.1f} {fewer:3} {more:3} {address}",
            flush=True,
        )
    print(f"slowest ratio   {worst:.1f} (at most {MOST_SLOWDOWN})")
    print(f"more queries    {', '.join(growing) or 'on no page'}")
    if options.only:
        return worst <= MOST_SLOWDOWN and not growing

    (few, small), (many, large) = both(Browser.download, "/admin/reports/records/?format=csv")
    print(f"export          {few:,} lines in {small:.0f} MB, and {many:,} lines in {large:.0f} MB")
    return worst <= MOST_SLOWDOWN and not growing and large <= MOST_MEMORY_GROWTH * small


def generate(folder: Path, holders: int, tills: int, purchases: int) -> None:
    """Through the real commands. The last day is yesterday, and is left open."""
    first_day = date.today() - timedelta(days=DAYS)
    campus = Campus(1, cards=holders, tills=tills, first_day=first_day)
    with tempfile.TemporaryDirectory(dir=folder) as files:
        take_over(campus, Path(files))
        cardsys("upload", *write_uploads(campus, DAYS, purchases, Path(files))[0])
        grant_subsidy(Path(files))
    cardsys("settle", "--date", campus.next_day - timedelta(days=2))


class Browser:
    """One process for each database. It goes through all of Django, but through no socket."""

    queries = 0

    @classmethod
    def sign_in(cls, database_url: str) -> None:
        import django

        os.environ.update(DATABASE_URL=database_url, DJANGO_SETTINGS_MODULE="cardsys.site.settings")
        django.setup()
        from django.contrib.auth.models import User
        from django.test import Client

        user, _is_new = User.objects.get_or_create(username="benchmark", is_staff=True, is_superuser=True)
        cls.client = Client(headers={"Host": "localhost"})
        cls.client.force_login(user, "django.contrib.auth.backends.ModelBackend")
        execute = psycopg.Cursor.execute

        def counted(*arguments: object, **options: object) -> object:
            cls.queries += 1
            return execute(*arguments, **options)

        psycopg.Cursor.execute = counted

    @classmethod
    def addresses(cls) -> list[str]:
        from django.contrib import admin
        from django.urls import reverse

        from cardsys.backoffice.menu import MENU
        from cardsys.settlement.models import Statement

        home = reverse("admin:index")
        menu = [str(item["link"]) for group in MENU for item in group["items"]]
        lists = [f"{home}{model._meta.app_label}/{model._meta.model_name}/" for model in admin.site._registry]
        large = ["registry/holder", "registry/card", "clearing/storedrecord", "clearing/case", "journal/storedevent"]
        searches = [f"{home}search/?q={text}" for text in SEARCHES]
        searches += [f"{home}{page}/?q={text}" for page in large for text in ("A1000003", "学生0007", "310000000001")]
        day = Statement.objects.latest("day").day
        return list(
            dict.fromkeys([home, *menu, *lists, *searches, *(home + each.format(day=day) for each in FILTERED)])
        )

    @classmethod
    def visit(cls, address: str) -> tuple[float, int]:
        cls.queries, started = 0, time.perf_counter()
        if (status := cls.client.get(address, follow=True).status_code) != 200:
            raise RuntimeError(f"{address} answered {status}.")
        return time.perf_counter() - started, cls.queries

    @classmethod
    def download(cls, address: str) -> tuple[int, float]:
        """Its lines, and the process's peak resident megabytes."""
        lines = sum(part.count(b"\n") for part in cls.client.get(address).streaming_content)
        # getrusage would never give less than the size of the parent, which has generated the campuses.
        [kibibytes] = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
        return lines, int(kibibytes) * 1024 / 1e6


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--holders", type=int, default=30_000)
    parser.add_argument("--purchases", type=int, default=1_800_000, help="with loads and faults, 2 million records")
    parser.add_argument("--tills", type=int, default=200)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the campuses there, or use those that are")
    parser.add_argument("--only", default="", metavar="REGEX", help="only the addresses that match")
    # Made before the database starts, so that it is removed after the database stops.
    scratch = tempfile.TemporaryDirectory(prefix="cardsys-benchmark-")
    given = parser.parse_args()
    sys.exit(0 if main(given, (given.keep or Path(scratch.name)).resolve()) else 1)
