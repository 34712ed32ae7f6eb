"""Writing the database into pg_dump's archive, and loading one with no more rights than the role has."""

import logging
import re
import tempfile
from pathlib import Path

from django.db import DatabaseError, connection, transaction

from cardsys.journal import bulk
from cardsys.operating import _pg_programs

logger = logging.getLogger(__name__)

# Whoever signs in on a restored installation does so anew.
_WITHOUT_SESSIONS = "--exclude-table-data=django_session"
# From this version on, pg_restore begins with a setting that earlier servers refuse.
_TIMEOUT_SINCE, _TIMEOUT = 17, b"\nSET transaction_timeout = 0;"
_OLDEST_PSQL = 14
_HEAD_BYTES = 8192


def dump(archive: Path) -> None:
    """Write a snapshot of the database into a new archive."""
    program = _pg_programs.require("pg_dump", _pg_programs.server_version())
    program.run_on_database("--format=custom", "--compress=1", _WITHOUT_SESSIONS, f"--file={archive}")


def load(archive: Path) -> None:
    """Load an archive into the empty database, in one transaction."""
    written_by = _writers_version(archive)
    direct = _pg_programs.find("pg_restore", written_by)
    reader = direct or _pg_programs.require("pg_restore", written_by, connects=False)
    with tempfile.TemporaryDirectory(prefix="cardsys-restore-") as scratch:
        contents, script = Path(scratch) / "contents", Path(scratch) / "script.sql"
        contents.write_text("\n".join(filter(_is_wanted, reader.run("--list", str(archive)).splitlines())))
        options = "--single-transaction", "--no-owner", "--no-privileges", f"--use-list={contents}", str(archive)
        if direct and not _pg_programs.server_version() < _TIMEOUT_SINCE <= direct.version:
            direct.run_on_database(*options)
            return
        # No pg_restore that reads the archive can talk to this server, so it writes a script for psql.
        psql = _pg_programs.require("psql", _OLDEST_PSQL)
        reader.run(f"--file={script}", *options)
        with script.open("r+b") as file:
            head = file.read(_HEAD_BYTES)
            file.seek(0)
            file.write(head.replace(_TIMEOUT, b"\n".ljust(len(_TIMEOUT)), 1))
        psql.run_on_database("--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", f"--file={script}")


def _writers_version(archive: Path) -> int:
    """The header names the database, the server's version and pg_dump's, each after a sign byte and a length."""
    with archive.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    format_version, number_size = tuple(head[5:7]), 1 + head[8]
    # Before them are 11 fixed bytes, the compression, and seven numbers for the time.
    at = 11 + (1 if format_version >= (1, 15) else number_size) + 7 * number_size
    for _text in range(3):
        start = at + number_size
        at = start + int.from_bytes(head[at + 1 : start], "little")
    return int(re.split(rb"\D", head[start:at])[0])


def _is_wanted(entry: str) -> bool:
    """Leave out what an administrator put beside cardsys's tables, where this role could not make it again."""
    match entry.split()[3:]:
        case ["COMMENT", "-", "EXTENSION" | "SCHEMA", *_]:
            return False
        case ["SCHEMA", "-", name, _owner]:
            return _would_work(f"CREATE SCHEMA {connection.ops.quote_name(name)}")
        case ["EXTENSION", "-", name, *_]:
            if not _would_work(f"CREATE EXTENSION IF NOT EXISTS {connection.ops.quote_name(name)} CASCADE"):
                logger.warning("The extension %s is left out: it cannot be created here. cardsys needs none.", name)
                return False
    return True


def _would_work(statement: str) -> bool:
    try:
        with transaction.atomic():
            bulk.execute(statement)
            transaction.set_rollback(True)
    except DatabaseError:
        return False
    return True
