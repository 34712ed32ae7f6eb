"""cardsys as an operator runs it: real commands and servers, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
import uuid
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import psycopg
from django.conf import settings

from cardsys.journal.services import DEFAULT_TIMEZONE
from cardsys.operating.embedded.server import socket_folder

ROOT = Path(__file__).parents[1]
CARDSYS = str(Path(sys.executable).with_name("cardsys"))
KINDS = "keys", "merchants", "terminals", "holders", "cards"

_TOGETHER = """
import datetime, json, sys
from django.utils import timezone
from cardsys.site import cli
commands, days = json.loads(sys.argv[1])
now = timezone.now
timezone.now = lambda: now() + datetime.timedelta(days)
for sys.argv[1:] in commands:
    cli.main()
"""

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def database_url(name):
    return f"postgresql://postgres@/{name}?host={socket_folder(settings.CARDSYS_HOME)}"


def create_database(template="template0"):
    name = f"installation_{uuid.uuid4().hex}"
    with psycopg.connect(database_url("postgres"), autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY FILE_COPY")
    return name


def drop_database(name):
    with psycopg.connect(database_url("postgres"), autocommit=True) as server:
        server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def create_template(migrated):
    name = create_database(migrated)
    environment = os.environ | {"DATABASE_URL": database_url(name)}
    subprocess.run([CARDSYS, "init", "--name", "学校"], env=environment, check=True)
    return name


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=90):
    """The limit only ends a test that hangs. It is no speed target."""
    deadline = time.monotonic() + seconds
    while (asked_at := time.monotonic()) < deadline:
        with suppress(OSError):
            if result := condition():
                return result
        # A costly question is asked seldom, or it would take the processor from what it waits for.
        time.sleep(min(1, 0.05 + 4 * (time.monotonic() - asked_at)))
    raise AssertionError("It never happened.")


class Installation:
    """With no template, it has no DATABASE_URL, and so an embedded database of its own."""

    def __init__(self, folder, template=None, command=CARDSYS):
        self.folder = folder
        self.command = command
        self.environment = os.environ | {"CARDSYS_HOME": str(folder / "home")}
        # Half a day away, so that no night passes during a test.
        night = datetime.now(ZoneInfo(DEFAULT_TIMEZONE)) + timedelta(hours=12)
        self.environment["CARDSYS_CLOSE_AT"] = f"{night:%H:%M}"
        self._database = template and create_database(template)
        if self._database:
            self.environment["DATABASE_URL"] = database_url(self._database)
        self.port, self.redis_port = free_port(), free_port()
        self.address = f"http://127.0.0.1:{self.port}"
        self.log = folder / "servers.log"
        self._processes = []

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for process in self._processes:
            self.kill(process)
        if self._database:
            drop_database(self._database)
        if self.log.exists():
            print(self.log.read_text())

    def attempt(self, *arguments, input="", **environment):
        return self._attempt([self.command, *map(str, arguments)], environment, input)

    def _attempt(self, command, environment, input=""):
        options = {
            "cwd": self.folder,
            "input": input,
            "capture_output": True,
            "text": True,
            "timeout": 600,
        }
        return subprocess.run(command, env=self.environment | environment, **options)

    def run(self, *arguments, **options):
        result = self.attempt(*arguments, **options)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def run_together(self, *commands, days_ahead=0):
        """In one process, which spares starting one for each. Returns the lines that they print."""
        plan = json.dumps([commands, days_ahead], default=str)
        result = self._attempt([Path(self.command).with_name("python"), "-c", _TOGETHER, plan], {})
        assert result.returncode == 0, result.stderr
        return result.stdout.splitlines()

    def start_together(self, *commands, days_ahead=0):
        plan = json.dumps([[list(map(str, command)) for command in commands], days_ahead])
        return self.start(Path(self.command).with_name("python"), "-c", _TOGETHER, plan)

    def report(self, name, *arguments):
        return json.loads(self.run("report", name, "--format", "json", *arguments))

    def reports(self, *wanted):
        """Each is a report's name with its options. One process makes them all."""
        files = [self.folder / f"report-{number}.json" for number in range(len(wanted))]
        self.run_together(
            *(["report", *each.split(), "--output", file] for each, file in zip(wanted, files, strict=True))
        )
        return [json.loads(file.read_bytes()) for file in files]

    def import_folder(self, folder):
        self.run_together(*(["import", kind, folder / f"{kind}.csv"] for kind in KINDS))

    def import_files(self, files, *then):
        """`files` are bytes by kind, and `then` are further commands."""
        for kind, data in files.items():
            (self.folder / f"{kind}.csv").write_bytes(data)
        return self.run_together(*(["import", kind, f"{kind}.csv"] for kind in files), *then)

    def balances(self):
        return {row["card"]: row["balance"] for row in self.report("balances")}

    def connect(self, **options):
        return psycopg.connect(self.environment["DATABASE_URL"], **options)

    def sql(self, statement):
        with self.connect() as database:
            cursor = database.execute(statement)
            return cursor.fetchall() if cursor.description is not None else None

    def start(self, *command):
        with self.log.open("a") as log:
            process = subprocess.Popen(
                list(map(str, command)),
                env=self.environment,
                cwd=self.folder,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._processes.append(process)
        return process

    def kill(self, process):
        """The process and its children, with no chance to tidy up."""
        if process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def start_redis(self, *command):
        self.environment["REDIS_URL"] = f"redis://127.0.0.1:{self.redis_port}/0"
        process = self.start(*command, "--bind", "127.0.0.1", "--port", self.redis_port)
        wait_until(lambda: socket.create_connection(("127.0.0.1", self.redis_port)).close() is None)
        return process

    def serve(self, *arguments):
        process = self.start(self.command, *(arguments or ["serve"]), "--host", "127.0.0.1", "--port", self.port)
        wait_until(lambda: process.poll() is not None or self.request("/healthz")[0] == 200)
        assert process.returncode is None
        return process

    def request(self, path, body=None, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        request = urllib.request.Request(self.address + path, body, headers)
        try:
            with _direct.open(request, timeout=30) as response:
                return response.status, json.load(response)
        except urllib.error.HTTPError as error:
            with error:
                return error.code, json.load(error)

    def post(self, body, token):
        status, receipt = self.request("/api/v1/uploads/", body, token)
        assert status == 202, receipt
        return receipt["id"]

    def state(self, upload_id, token):
        return self.request(f"/api/v1/uploads/{upload_id}/", token=token)[1]["state"]
