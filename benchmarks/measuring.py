"""A command's time and memory, and the embedded PostgreSQL that it runs on."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import psycopg
from operating import command

from cardsys.operating.embedded.server import socket_folder

MOST_MEGABYTES = 500
HORDAK_TRANSFERS = 3000


class Cost(NamedTuple):
    seconds: float  # from the command's start to its exit
    cardsys_megabytes: float  # the peak resident size of the largest process
    postgres_megabytes: float  # likewise, with the shared buffers that it has touched

    @property
    def is_small(self) -> bool:
        return max(self.cardsys_megabytes, self.postgres_megabytes) < MOST_MEGABYTES

    @property
    def memory(self) -> str:
        return f"{self.cardsys_megabytes:.0f} MB in cardsys, {self.postgres_megabytes:.0f} MB in PostgreSQL"


class Server:
    def __init__(self, folder: Path) -> None:
        os.environ.update(CARDSYS_HOME=str(folder), CARDSYS_LANGUAGE="en")
        self._folder, self._socket = folder, socket_folder(folder)
        names = "server_version", "fsync", "synchronous_commit"
        version, *settings = (self.execute(f"SHOW {name}")[0][0] for name in names)
        if settings != ["on", "on"]:
            sys.exit("fsync and synchronous_commit must be on.")
        print(f"PostgreSQL {version} with fsync and synchronous_commit, on {os.cpu_count()} cores", flush=True)

    def url(self, database: str) -> str:
        return f"postgresql://postgres@/{database}?host={self._socket}"

    def use(self, database: str) -> None:
        """For the commands that follow."""
        os.environ["DATABASE_URL"] = self.url(database)

    def execute(self, statement: str, database: str = "postgres") -> list[tuple]:
        with psycopg.connect(self.url(database), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description is not None else []

    def copy(self, original: str, name: str) -> None:
        self.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
        self.execute(f"CREATE DATABASE {name} TEMPLATE {original} STRATEGY FILE_COPY")

    def measure(self, *arguments: object) -> Cost:
        postmaster = int((self._folder / "postgres" / "postmaster.pid").read_text().split()[0])
        older = _children(postmaster)
        ours = theirs = 0.0
        started = time.perf_counter()
        with psutil.Popen(command(*arguments), stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                ours = max(ours, *map(peak_megabytes, [process.pid, *_children(process.pid)]))
                theirs = max([theirs, *map(peak_megabytes, _children(postmaster) - older)])
                with suppress(psutil.TimeoutExpired):
                    process.wait(0.25)
        if process.returncode:
            sys.exit(f"cardsys {arguments[0]} failed.")
        return Cost(time.perf_counter() - started, ours, theirs)


def hordak(server: Server) -> float:
    """The yardstick's transfers a second, on a new database."""
    server.copy("template0", "hordak")
    return figure_of("hordak_transfers.py", server.url("hordak"), str(HORDAK_TRANSFERS))


def figure_of(script: str, *arguments: str) -> float:
    return float(subprocess.check_output([sys.executable, Path(__file__).with_name(script), *arguments]))


def _children(pid: int) -> set[int]:
    """psutil would read every process of the machine, on the cores that are being timed."""
    return set(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))


def peak_megabytes(pid: int) -> float:
    """Linux's high-water mark, which misses no peak between two looks."""
    with suppress(OSError):
        for line in Path(f"/proc/{pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024 / 1e6
    return 0
