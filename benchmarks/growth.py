"""Times a day's clearing and close on a journal of 10 million records and on one of a tenth, and then the long jobs.

Exits non-zero where a target is missed, or the books differ from what the generated cards did.
Run it with `scripts/benchmark growth`. It takes about an hour and a half, and 50 GB of disk.
"""

import argparse
import gc
import json
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path

from measuring import Cost, Server
from operating import balances, cardsys, set_limits, take_over

from terminals.virtual.campus import Campus

MOST_SLOWDOWN = 1.5
FIRST_DAY = date(2026, 3, 2)
DAYS_IN_A_LOAD = 5
TIMED_DAYS = 5


def main(options: argparse.Namespace, folder: Path) -> bool:
    server = Server(folder)
    ages = {"small": options.days // 10, "large": options.days}
    if not server.execute("SELECT 1 FROM pg_database WHERE datname = 'kept_large'"):
        grow(server, options, folder, ages)
    for name in ages:
        server.copy(f"kept_{name}", name)
        server.use(name)
        cardsys("init", "--name", "Generated campus")
        server.execute("VACUUM ANALYZE", name)
        [(size,)] = server.execute(f"SELECT pg_database_size('{name}')")
        records = records_in(server, name)
        print(f"{name:15} {records:,} records in {size / 1e9:.1f} GB, or {size / records:,.0f} bytes each", flush=True)

    costs, rates = time_days(server, folder, ages)
    slowdown = rates["small"] / rates["large"]
    print(f"slowdown        {slowdown:.2f} (at most {MOST_SLOWDOWN})")
    print(f"clearing        {rates['large']:,.0f} records a second, {Cost(*map(max, *costs)).memory}", flush=True)

    server.use("large")
    cardsys("upload", *files_of(folder, options.days + TIMED_DAYS))
    is_right = balances() == json.loads((folder / "balances.json").read_text())
    print(f"balances        {'as the cards truly did' if is_right else 'WRONG'}", flush=True)

    if options.days_only:
        return slowdown <= MOST_SLOWDOWN and is_right and all(cost.is_small for cost in costs)
    jobs = time_jobs(server, folder)
    is_fast = records_in(server, "large") / max(jobs["audit"].seconds, jobs["rebuild"].seconds) >= rates["large"]
    is_small = all(cost.is_small for cost in [*costs, *jobs.values()])
    return slowdown <= MOST_SLOWDOWN and is_right and is_fast and is_small


def time_days(server: Server, folder: Path, ages: dict[str, int]) -> tuple[list[Cost], dict[str, float]]:
    """In turn, so that a slow spell of the machine falls on both. Returns also each one's records a second."""
    costs: dict[str, list[Cost]] = {name: [] for name in ages}
    before = {name: records_in(server, name) for name in ages}
    for day in range(TIMED_DAYS):
        for name, age in ages.items():
            server.use(name)
            server.execute("CHECKPOINT")
            clearing = server.measure("upload", *files_of(folder, age + day))
            close = server.measure("settle", "--date", FIRST_DAY + timedelta(age + day))
            print(f"{name:15} {clearing.seconds:.1f} s to clear a day, {close.seconds:.1f} s to close it", flush=True)
            costs[name] += clearing, close
    seconds = {name: sum(cost.seconds for cost in costs[name]) for name in ages}
    return costs["large"], {name: (records_in(server, name) - before[name]) / seconds[name] for name in ages}


def time_jobs(server: Server, folder: Path) -> dict[str, Cost]:
    records, costs = records_in(server, "large"), {}
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        export, backup = ["report", "records", "--format", "csv"], ["backup", Path(scratch, "backup")]
        for name, arguments in {"audit": ["audit"], "rebuild": ["rebuild"], "export": export, "backup": backup}.items():
            costs[name] = cost = server.measure(*arguments)
            print(f"{name:15} {records / cost.seconds:,.0f} records a second, {cost.memory}", flush=True)
    return costs


def grow(server: Server, options: argparse.Namespace, folder: Path, ages: dict[str, int]) -> None:
    """Through the real commands. Only the files of the days that will be timed are kept."""
    server.copy("template0", "growing")
    server.use("growing")
    with ProcessPoolExecutor(1, get_context("spawn"), Generator.start, [options, folder]) as generator:
        days = [generator.submit(Generator.write_day, day) for day in range(options.days + TIMED_DAYS + 1)]
        stops = sorted({*range(0, options.days, DAYS_IN_A_LOAD), *ages.values()})
        for first, stop in pairwise(stops):
            days[stop - 1].result()
            cardsys("upload", *(file for day in range(first, stop) for file in files_of(folder, day)))
            cardsys("settle", "--date", FIRST_DAY + timedelta(stop - 1))
            print(f"{stop} of {options.days} days are loaded", file=sys.stderr, flush=True)
            if stop == ages["small"]:
                server.copy("growing", "kept_small")
            for day in set(range(first, stop)) - set(range(ages["small"], ages["small"] + TIMED_DAYS)):
                shutil.rmtree(folder / f"day-{day}")
        days[-1].result()
    server.execute("ALTER DATABASE growing RENAME TO kept_large")


class Generator:
    """In a process of its own, since the cards remember all that they did."""

    @classmethod
    def start(cls, options: argparse.Namespace, folder: Path) -> None:
        gc.disable()
        cls.options, cls.folder = options, folder
        cls.campus = Campus(1, cards=options.cards, tills=options.tills, first_day=FIRST_DAY)
        take_over(cls.campus, folder)
        set_limits(folder)

    @classmethod
    def write_day(cls, day: int) -> None:
        """The last has only the uploads that were late."""
        is_last = day == cls.options.days + TIMED_DAYS
        (cls.folder / f"day-{day}").mkdir(exist_ok=True)
        for place, upload in enumerate(cls.campus.flush() if is_last else cls.campus.run_day(cls.options.purchases)):
            (cls.folder / f"day-{day}" / f"{place:04}.json").write_bytes(upload.body())
        if is_last:
            (cls.folder / "balances.json").write_text(json.dumps(cls.campus.provable_balances()))


def files_of(folder: Path, day: int) -> list[Path]:
    return sorted((folder / f"day-{day}").iterdir())


def records_in(server: Server, database: str) -> int:
    return server.execute("SELECT count(*) FROM clearing_record", database)[0][0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=100, help="in the large journal")
    parser.add_argument("--purchases", type=int, default=88_000, help="a day: with loads and faults, 100,000 records")
    parser.add_argument("--cards", type=int, default=50_000)
    parser.add_argument("--tills", type=int, default=200)
    parser.add_argument("--days-only", action="store_true", help="leave out the long jobs")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the journals there, or use those that are")
    # Made before the database starts, so that it is removed after the database stops.
    scratch = tempfile.TemporaryDirectory(prefix="cardsys-benchmark-")
    given = parser.parse_args()
    sys.exit(0 if main(given, (given.keep or Path(scratch.name)).resolve()) else 1)
