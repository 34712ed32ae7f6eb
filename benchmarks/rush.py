"""Times online answers in a lunch rush, on books with a month of history, beside the same answers on an idle server.

Two hundred tills each upload every few seconds, while others sell online and top-up terminals load cards from accounts.
In the first rush the tills also send all of yesterday's records, as after an outage. Exits non-zero where the slowest
1% of answers miss the target, or the books differ from what the cards did. Run it with `scripts/benchmark rush`.
"""

import argparse
import json
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import date, datetime, timedelta
from functools import partial
from http.client import HTTPConnection
from itertools import cycle
from pathlib import Path
from random import Random
from statistics import median, quantiles
from zoneinfo import ZoneInfo

from buyers import ROUTE, Buyers, ask
from day import write
from measuring import Server
from offices import TIMEZONE, is_cleared, start_django
from operating import balances, cardsys, set_limits, take_over
from servers import HOST, running, serving, wait_until

from terminals.virtual.campus import Campus
from terminals.virtual.till import Till, upload_body

MOST_SLOWDOWN = 10
SECONDS_BETWEEN_UPLOADS = 4
SELLERS, SECONDS_BETWEEN_SALES = 8, 0.5
LOADERS, SECONDS_BETWEEN_LOADS = 4, 1.0
UPLOADING_THREADS = 10
IDLE_ROUNDS = 100
DAYS_IN_A_LOAD = 5
LOAD_FEN = 1000
_UPLOADS = "/api/v1/uploads/"

Times = defaultdict[str, list[float]]


class Lunch:
    """The campus's terminals at work. Each method is one turn of one terminal, on its thread's connection."""

    def __init__(self, campus: Campus, tills: int, seed: int) -> None:
        from cardsys.journal.models import Organisation

        people, self._random = campus.population, Random(seed)
        self.tills, self.sellers, self.loaders = people.tills[:tills], people.tills[tills:], people.topups[:LOADERS]
        self.buyers = Buyers(Organisation.objects.get(), people, self.sellers, self._random)
        self._tokens = {each.number: self.buyers.token_for(each) for each in people.tills + people.topups}
        self._holders, self._cards_lock = cycle(people.holders), threading.Lock()
        self.times: Times = defaultdict(list)
        self.uploads = 0

    def upload(self, till: Till, connection: HTTPConnection) -> None:
        with self._cards_lock:
            card, amount_fen = next(self._holders).card, self._random.randrange(300, 1500, 50)
            if card.balance_fen >= amount_fen:
                till.sell(card, amount_fen, _now())
        self.send_records(till, connection)

    def sell_online(self, till: Till, connection: HTTPConnection) -> None:
        with self._cards_lock:
            body = self.buyers.sign(till, next(self._holders))
        self._ask("purchase", ROUTE, till, body, connection)

    def load(self, terminal: Till, connection: HTTPConnection) -> None:
        with self._cards_lock:
            holder = next(self._holders)
            self.buyers.charge(holder, LOAD_FEN)
        at, card = _now(), holder.card
        enquiry = {"card": card.number, "balance": card.balance_fen}
        self._ask("enquiry", "/api/v1/online/enquiries/", terminal, json.dumps(enquiry).encode(), connection)
        request = json.dumps(terminal.ask_load(card, LOAD_FEN, at)).encode()
        self._ask("load", "/api/v1/online/loads/", terminal, request, connection)
        terminal.load(card, LOAD_FEN, at)

    def load_and_upload(self, terminal: Till, connection: HTTPConnection) -> None:
        self.load(terminal, connection)
        self.send_records(terminal, connection)

    def send_records(self, terminal: Till, connection: HTTPConnection) -> None:
        if records := terminal.take_records():
            self.send(terminal.number, upload_body(terminal.number, records), connection)

    def send(self, number: str, body: bytes, connection: HTTPConnection) -> None:
        if "id" not in (answer := ask(connection, _UPLOADS, self._tokens[number], body)):
            sys.exit(f"An upload was answered with {answer}.")
        self.uploads += 1

    def _ask(self, kind: str, route: str, terminal: Till, body: bytes, connection: HTTPConnection) -> None:
        started = time.perf_counter()
        answer = ask(connection, route, self._tokens[terminal.number], body)
        self.times[kind].append(time.perf_counter() - started)
        if answer.get("status") != "approved":
            sys.exit(f"A {kind} was answered with {answer}.")


def main(options: argparse.Namespace, folder: Path) -> bool:
    server = Server(folder)
    server.copy("template0", "cardsys")
    server.use("cardsys")
    first_day = _now().date() - timedelta(options.days + 1)
    campus = Campus(options.seed, cards=options.cards, tills=options.tills + SELLERS, first_day=first_day)
    live_through(campus, options, folder)
    backlog = campus.run_day(options.purchases) + campus.flush()
    start_django()
    from cardsys.settlement.models import AuditRun

    lunch = Lunch(campus, options.tills, options.seed)
    server.execute("VACUUM ANALYZE", "cardsys")
    [(records,)] = server.execute("SELECT count(*) FROM clearing_record", "cardsys")
    print(f"history         {records:,} records of {options.days} days, on {options.cards:,} cards", flush=True)

    slowdowns = []
    with _servers(folder, has_redis=not options.no_redis) as port:
        wait_until(lambda: AuditRun.objects.exclude(finished_at=None).exists())  # The night's, of the last close.
        idle = time_idle(lunch, port)
        print("idle            " + ", ".join(f"{kind} {seconds * 1000:.1f} ms" for kind, seconds in idle.items()))
        outage = [partial(lunch.send, upload.terminal, upload.body()) for upload in backlog]
        for name, first in {"after an outage": outage, "lunch rush": []}.items():
            lunch.times, lunch.uploads = defaultdict(list), 0
            rush(lunch, port, options.seconds, first)
            ended = time.perf_counter()
            wait_until(partial(is_cleared, lunch.buyers.organisation))
            print(
                f"{name:15} {lunch.uploads:,} uploads, all cleared {time.perf_counter() - ended:.1f} s after the last"
            )
            slowdowns.append(report(lunch.times, idle))

    is_right = lunch.buyers.is_right(with_merchants=False) and balances() == campus.provable_balances()
    print(f"balances        {'as the cards and holders truly did' if is_right else 'WRONG'}")
    print(f"slowdown        {max(slowdowns):.1f} (at most {MOST_SLOWDOWN})")
    return is_right and max(slowdowns) <= MOST_SLOWDOWN


def live_through(campus: Campus, options: argparse.Namespace, folder: Path) -> None:
    take_over(campus, folder)
    set_limits(folder)
    for first in range(0, options.days, DAYS_IN_A_LOAD):
        days = range(first, min(first + DAYS_IN_A_LOAD, options.days))
        cardsys(
            "upload", *(file for day in days for file in write(campus.run_day(options.purchases), folder / f"{day}"))
        )
        last_day: date = campus.first_day + timedelta(days[-1])
        cardsys("settle", "--date", last_day)


def time_idle(lunch: Lunch, port: int) -> dict[str, float]:
    """The median of each kind of answer, asked one after another. The loads' records are sent only afterwards."""
    with closing(HTTPConnection(HOST, port)) as connection:
        for _round in range(IDLE_ROUNDS):
            lunch.sell_online(lunch.sellers[0], connection)
            lunch.load(lunch.loaders[0], connection)
        lunch.send_records(lunch.loaders[0], connection)
    wait_until(partial(is_cleared, lunch.buyers.organisation))
    return {kind: median(times) for kind, times in lunch.times.items()}


def rush(lunch: Lunch, port: int, seconds: float, backlog: list[Callable[[HTTPConnection], None]]) -> None:
    """Let every terminal work for so long. The backlog is sent meanwhile, as fast as the server takes it."""
    end = time.monotonic() + seconds

    def work(turns: list[Callable[[HTTPConnection], None]], seconds_a_round: float) -> None:
        random, due = Random(id(turns)), time.monotonic()
        with closing(HTTPConnection(HOST, port)) as connection:
            for turn in cycle(turns) if seconds_a_round else turns:
                due += random.uniform(0, 2) * seconds_a_round / len(turns)
                if due > end:
                    return
                time.sleep(max(0, due - time.monotonic()))
                turn(connection)

    uploads = [partial(lunch.upload, till) for till in lunch.tills]
    jobs = [(uploads[place::UPLOADING_THREADS], SECONDS_BETWEEN_UPLOADS) for place in range(UPLOADING_THREADS)]
    jobs += [([partial(lunch.sell_online, till)], SECONDS_BETWEEN_SALES) for till in lunch.sellers]
    jobs += [([partial(lunch.load_and_upload, terminal)], SECONDS_BETWEEN_LOADS) for terminal in lunch.loaders]
    jobs.append((backlog, 0))
    with ThreadPoolExecutor(len(jobs)) as threads:
        list(threads.map(work, *zip(*jobs, strict=True)))


def report(times: Times, idle: dict[str, float]) -> float:
    """Print how the answers fared, and return how many times its own kind's idle time the slowest 1% exceed."""
    for kind, own in sorted(times.items()):
        print(f"  {kind:13} {len(own):,}: median {median(own) * 1000:.0f} ms, 99% within {_slow(own) * 1000:.0f} ms")
    slowdown = _slow([seconds / idle[kind] for kind, own in times.items() for seconds in own])
    print(f"  all           99% within {slowdown:.1f} times idle", flush=True)
    return slowdown


def _slow(figures: list[float]) -> float:
    return quantiles(figures, n=100, method="inclusive")[-1]


@contextmanager
def _servers(folder: Path, *, has_redis: bool) -> Iterator[int]:
    with running(folder, workers=2) if has_redis else serving(folder) as servers:
        yield servers.port if has_redis else servers


def _now() -> datetime:
    return datetime.now(ZoneInfo(TIMEZONE)).replace(tzinfo=None)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30, help="of history")
    parser.add_argument("--purchases", type=int, default=21_000, help="a day: with loads and faults, 24,000 records")
    parser.add_argument("--cards", type=int, default=10_000)
    parser.add_argument("--tills", type=int, default=200, help="that upload")
    parser.add_argument("--seconds", type=float, default=60, help="of each rush")
    parser.add_argument("--no-redis", action="store_true", help="let `serve` do the clearing too")
    parser.add_argument("--seed", type=int, default=1)
    scratch = tempfile.TemporaryDirectory(prefix="cardsys-rush-")  # It outlasts the database that is in it.
    sys.exit(0 if main(parser.parse_args(), Path(scratch.name)) else 1)
