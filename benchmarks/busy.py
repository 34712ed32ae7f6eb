"""Times uploads on an idle server, beside stalled connections, during an import of holders, and during a rebuild.

Exits non-zero where an upload or /healthz is refused, or the slowest upload of a part takes more than 20 times the idle
median. Run it with scripts/benchmark busy.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import count, cycle, islice
from pathlib import Path
from statistics import median

import psycopg
from measuring import Server
from offices import Office, start_django
from operating import command
from servers import Servers, running
from stalling import KINDS, stalled

MOST_RATIO = 20
HOLDERS, STALLED = 200_000, 200
UPLOADS_IN_A_PART, SECONDS_BETWEEN_UPLOADS = 100, 0.1
# Each thread of the server opens its connection to the database at its first request.
UPLOADS_TO_WARM_UP = 50
RECORDS_IN_AN_UPLOAD = 10
SECONDS_WRITING = """
    SELECT extract(epoch FROM max(now() - xact_start))::float FROM pg_stat_activity
    WHERE backend_xid IS NOT NULL AND application_name = 'measured'
"""


class Till:
    """Sends small uploads, each with new bytes to be stored."""

    def __init__(self, office: Office, servers: Servers, database: psycopg.Connection) -> None:
        senders = office.senders_of(RECORDS_IN_AN_UPLOAD)
        self._uploads = cycle([(token, body) for token, bodies in senders for body in bodies])
        self._numbers, self._servers, self._database = count(), servers, database

    def upload(self) -> float:
        """Return the seconds until one upload is acknowledged."""
        token, body = next(self._uploads)
        body += b" " * next(self._numbers)
        started = time.perf_counter()
        status = self._servers.request("POST", "/api/v1/uploads/", body, token)
        seconds = time.perf_counter() - started
        if (status, self._servers.request("GET", "/healthz")) != (202, 200):
            sys.exit(f"An upload was answered with {status}, or /healthz failed.")
        time.sleep(SECONDS_BETWEEN_UPLOADS)
        return seconds

    def during(self, *arguments: object) -> tuple[list[float], float]:
        """Return the uploads' times while a command runs, and the longest that one transaction was seen to write."""
        environment = os.environ | {"PGAPPNAME": "measured"}
        times, held = [], 0.0
        with subprocess.Popen(command(*arguments), stdout=subprocess.DEVNULL, env=environment) as process:
            while process.poll() is None:
                times.append(self.upload())
                held = max(held, self._database.execute(SECONDS_WRITING).fetchone()[0] or 0)
        if process.returncode:
            sys.exit(f"cardsys {arguments[0]} failed.")
        return times, held


def measure(till: Till, port: int, holders: Path) -> bool:
    """Print each part's slowest upload against the idle median, and return whether all meet the target."""
    for _upload in range(UPLOADS_TO_WARM_UP):
        till.upload()
    idle = [till.upload() for _upload in range(UPLOADS_IN_A_PART)]
    print(f"{'idle':<26}median {median(idle) * 1000:.1f} ms, slowest {max(idle) * 1000:.0f} ms", flush=True)

    def show(label: str, times: list[float], held: float = 0) -> float:
        ratio = max(times) / median(idle)
        text = f"slowest of {len(times)}: {max(times) * 1000:.0f} ms, {ratio:.1f} times idle (at most {MOST_RATIO})"
        print(f"{label:<26}{text}" + (f", log held for {held:.1f} s" if held else ""), flush=True)
        return ratio

    with stalled(port, islice(cycle(KINDS), STALLED)) as clients:
        time.sleep(1)  # Until the server has accepted them all, a new connection waits behind them.
        times = [clients.trickle() or till.upload() for _upload in range(UPLOADS_IN_A_PART)]
    ratios = [
        show(f"{STALLED} stalled connections", times),
        show("import of holders", *till.during("import", "holders", holders)),
        show("rebuild", *till.during("rebuild")),
    ]
    return max(ratios) <= MOST_RATIO


def main(options: argparse.Namespace, folder: Path) -> bool:
    """Set up a small campus and its servers, and measure."""
    if not shutil.which("redis-server"):
        sys.exit("This benchmark needs redis-server. Install it.")
    server = Server(folder)
    server.copy("template0", "cardsys")
    server.use("cardsys")
    start_django()
    office = Office("Busy", folder, options.seed, purchases=5000, cards=1000, tills=10)
    rows = (f"B{number:07},持卡人{number},Class {number % 500}\n" for number in range(int(HOLDERS * options.size)))
    (holders := folder / "holders.csv").write_text("number,name,department\n" + "".join(rows), encoding="utf-8")
    with running(folder, 1) as servers, psycopg.connect(server.url("cardsys"), autocommit=True) as database:
        return measure(Till(office, servers, database), servers.port, holders)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=float, default=1, help="as a part of 200,000 holders")
    parser.add_argument("--seed", type=int, default=1)
    scratch = tempfile.TemporaryDirectory(prefix="cardsys-busy-")  # It outlasts the database that is in it.
    sys.exit(0 if main(parser.parse_args(), Path(scratch.name)) else 1)
