"""Finding and running PostgreSQL's client programs, of a version that suits the server and the archive."""

import os
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from django.db import connection
from django.utils.translation import gettext as _
from psycopg.conninfo import make_conninfo

from cardsys.errors import Refusal

# Where Debian, Red Hat and Alpine keep several versions side by side.
_SYSTEM_FOLDERS = "usr/lib/postgresql/*/bin", "usr/pgsql-*/bin", "usr/libexec/postgresql*"
# Every supported libpq knows these, and they have no environment variables.
_IN_THE_ADDRESS = re.compile("dbname|keepalives.*|tcp_user_timeout")


class Program(NamedTuple):
    """An installed program, with its major version."""

    path: Path
    version: int

    def run(self, *arguments: str, environment: dict[str, str] | None = None) -> str:
        """Run it and return its output. A failure is refused with the first line of its errors."""
        done = subprocess.run([self.path, *arguments], env=environment, capture_output=True, errors="replace")
        if done.returncode:
            # Further lines may quote a row.
            details = {"program": self.path.name, "cause": done.stderr.partition("\n")[0]}
            raise Refusal(_("%(program)s failed, and the database is as it was: %(cause)s") % details)
        return done.stdout

    def run_on_database(self, *arguments: str) -> None:
        """Run it with the options of Django's connection.

        They go by the environment. There an older libpq ignores what it does not know, such as `sslcertmode`, and other
        users cannot read the password.
        """
        connection.ensure_connection()
        server = connection.connection.info
        environment, address = dict(os.environ), {}
        for option in connection.connection.pgconn.info:
            if option.val and _IN_THE_ADDRESS.fullmatch(keyword := option.keyword.decode()):
                address[keyword] = option.val.decode()
            elif option.val and option.envvar:
                environment[option.envvar.decode()] = os.fsdecode(option.val)
        environment |= {"PGPORT": str(server.port), "PGPASSWORD": server.password}
        environment.pop("PGSERVICE", None)  # It is resolved already, and would override the rest.
        self.run("--no-password", f"--dbname={make_conninfo('', **address)}", *arguments, environment=environment)


def server_version() -> int:
    """Return the major version of the database's server."""
    connection.ensure_connection()
    return int(connection.connection.info.server_version // 10_000)


def find(name: str, least_version: int, *, connects: bool = True) -> Program | None:
    """Return the oldest such program of at least that version, since newer ones write what older servers refuse.

    The programs that ship with cardsys have no TLS, so they count only if none is needed.
    """
    connection.ensure_connection()
    needs_tls = connects and connection.connection.pgconn.ssl_in_use
    paths = ([] if needs_tls else _bundled(name, least_version)) + _of_the_system(name)
    able = [each for path in paths if (each := _identify(path)) and each.version >= least_version]
    return min(able, key=lambda each: each.version, default=None)


def require(name: str, least_version: int, *, connects: bool = True) -> Program:
    """Return what `find` finds, or refuse with the version to install."""
    if program := find(name, least_version, connects=connects):
        return program
    message = _("This needs PostgreSQL's own %(program)s, of version %(version)s or later. Install it.")
    raise Refusal(message % {"program": name, "version": least_version})


def _bundled(name: str, least_version: int) -> list[Path]:
    try:
        from cardsys.operating.embedded.server import programs_for
    except ImportError:  # With DATABASE_URL, the embedded database need not be installed.
        return []
    return [programs_for(least_version) / name]


def _of_the_system(name: str) -> list[Path]:
    paths = [path for folder in _SYSTEM_FOLDERS for path in Path("/").glob(f"{folder}/{name}")]
    return [*paths, Path(on_path)] if (on_path := shutil.which(name)) else paths


def _identify(path: Path) -> Program | None:
    with suppress(OSError, Refusal):
        if found := re.search(r"\(PostgreSQL\) (\d+)", Program(path, 0).run("--version")):
            return Program(path, int(found[1]))
    return None
