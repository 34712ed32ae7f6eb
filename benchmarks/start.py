"""Times two small commands beside a bare Django project that makes one query, and beside another version of cardsys.

Exits non-zero where a target is missed. Run it with `scripts/benchmark start`.
"""

import argparse
import compileall
import os
import resource
import subprocess
import sys
import tempfile
from collections import defaultdict
from datetime import date
from pathlib import Path
from statistics import median

from measuring import Server
from operating import command, take_over

from terminals.virtual.campus import Campus

ROOT = Path(__file__).parents[1]
PACKAGES = "cardsys", "keys", "terminals"
MOST_TIMES_BARE = 1.5

BARE_DJANGO = """
import dj_database_url, django, django.conf, django.db
django.conf.settings.configure(
    DATABASES={"default": dj_database_url.config()},
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes"],
)
django.setup()
django.db.connection.cursor().execute("SELECT 1")
"""


def main(options: argparse.Namespace, folder: Path) -> bool:
    server = Server(folder)
    versions = {"this": ROOT} | ({"other": checked_out(options.against, folder / "other")} if options.against else {})

    def use(version: str) -> None:
        server.use(version)
        os.environ["PYTHONPATH"] = str(versions[version])

    campus = Campus(1, cards=20, tills=1, first_day=date(2026, 3, 2))
    for version, root in versions.items():
        for package in PACKAGES:
            compileall.compile_dir(root / package, quiet=1)
        server.copy("template0", version)
        use(version)
        take_over(campus, folder)

    seconds = defaultdict(list)
    for _round in range(options.rounds):
        files = []
        while not files:  # A till's upload may come a day late.
            for place, upload in enumerate(campus.run_day(10)):
                files.append(folder / f"{place}.json")
                files[-1].write_bytes(upload.body())
        seconds["bare"].append(processor_seconds([sys.executable, "-c", BARE_DJANGO]))
        for arguments in ["upload", *files], ["balance"]:
            for version in versions:
                use(version)
                seconds[arguments[0], version].append(processor_seconds(command(*arguments)))

    def ratio(these: list[float], those: list[float]) -> float:
        return median(this / that for this, that in zip(these, those, strict=True))

    print(f"bare Django     {median(seconds['bare']):.2f} s")
    ratios = []
    for name in "balance", "upload":
        ours = seconds[name, "this"]
        ratios.append(ratio(ours, seconds["bare"]))
        print(f"{name:<16}{median(ours):.2f} s, or {ratios[-1]:.2f} times bare Django (at most {MOST_TIMES_BARE})")
        if theirs := seconds[name, "other"]:
            print(f"{'':<16}{ratio(ours, theirs):.2f} of the {median(theirs):.2f} s at {options.against}")
    return max(ratios) <= MOST_TIMES_BARE


def checked_out(commit_or_folder: str, folder: Path) -> Path:
    if Path(commit_or_folder).is_dir():
        return Path(commit_or_folder).resolve()
    archive = subprocess.run(["git", "archive", commit_or_folder, *PACKAGES], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"{commit_or_folder} is neither a folder nor a commit of cardsys.")
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return folder


def processor_seconds(arguments: list[str]) -> float:
    """The process's own, from its start to its exit. PostgreSQL's are left out."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(arguments, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMIT", help="or the folder of another checkout")
    parser.add_argument("--rounds", type=int, default=9)
    # Made before the database starts, so that it is removed after the database stops.
    scratch = tempfile.TemporaryDirectory(prefix="cardsys-benchmark-")
    sys.exit(0 if main(parser.parse_args(), Path(scratch.name)) else 1)
