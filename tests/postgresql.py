"""Debian's PostgreSQL as a private cluster on loopback. Its plain role gets in only with TLS and a password."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from tests.certificates import write_certificate
from tests.installation import free_port


class Cluster:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()

    def as_superuser(self, database, *statements):
        address = {"host": str(self.folder), "port": self.port, "user": "postgres", "dbname": database}
        with psycopg.connect(**address, autocommit=True) as server:
            for statement in statements:
                server.execute(statement)

    def new_database(self, name):
        """Returns the URL by which its owner, the plain role, reaches it."""
        self.as_superuser("postgres", f"CREATE DATABASE {name} OWNER cards")
        options = f"sslmode=verify-full&sslrootcert={self.folder}/server.crt"
        return f"postgresql://cards:hunter2@127.0.0.1:{self.port}/{name}?{options}"


@contextmanager
def debians_cluster():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or pytest.skip("postgresql is not installed")
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="postgresql-", dir="/tmp") as name:
        cluster, data = Cluster(Path(name)), Path(name) / "data"

        def run(program, *arguments):
            subprocess.run([found[-1].with_name(program), "-D", data, *arguments], user=user, cwd=name, check=True)

        certificate, key = write_certificate(cluster.folder)
        for path in (name, key) if user else ():
            shutil.chown(path, user)
        run("initdb", "--no-sync", "--no-locale", "--encoding=UTF8", "--username=postgres", "--auth=reject")
        (data / "pg_hba.conf").write_text("local all postgres trust\nhostssl all cards 127.0.0.1/32 scram-sha-256\n")
        settings = {"listen_addresses": "127.0.0.1", "port": cluster.port, "unix_socket_directories": name}
        settings |= {"ssl": "on", "ssl_cert_file": certificate, "ssl_key_file": key, "fsync": "off"}
        (data / "postgresql.auto.conf").write_text("".join(f"{key} = '{value}'\n" for key, value in settings.items()))
        run("pg_ctl", "start", "--log", data / "log")
        try:
            cluster.as_superuser("postgres", "CREATE ROLE cards LOGIN PASSWORD 'hunter2'")
            yield cluster
        finally:
            run("pg_ctl", "stop", "--mode=immediate")
