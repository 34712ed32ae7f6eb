"""scripts/fuzz. Each target runs in a forked child, because libFuzzer ends the process that it runs in."""

import argparse
import gc
import hashlib
import multiprocessing
import os
import re
import sys
from pathlib import Path
from types import FunctionType

import atheris
import django

MOST_MEGABYTES = 1024
MOST_SECONDS_AN_INPUT = 20

_PARSERS = (
    *("cardsys.sheets", "cardsys.cards.mifare", "cardsys.cards.tlv", "cardsys.cards.layout", "xlrd"),
    *("cardsys.clearing.uploads.parsing", "cardsys.clearing.uploads.files", "cardsys.clearing.uploads.envelopes"),
)
# What a mutation seldom spells by itself.
_WORDS = [
    *("NaN", "-Infinity", "1e999", "1E+400", "9" * 30, "-1", "null", "\\u0000", "\\ud800", "_xD800_"),
    *("_x0000_", "&#0;", "&#xD800;", "²", "１", "٣", "万", "元", "合计", "sep=", '="', "%", "\ufeff", "<![", "]]>"),
    *("9999-12-31 24:00", "0001-01-01", "年", "下午", "+08:00", ' t="d"', ' t="s"', '<mergeCell ref="A2:A9"/>'),
]


def main():
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    from tests.fuzz.seeds import seeds
    from tests.fuzz.targets import TARGETS

    parser = argparse.ArgumentParser(prog="scripts/fuzz")
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"of {', '.join(TARGETS)} (default: all)")
    parser.add_argument("--seconds", type=int, default=90, help="for each target (default: %(default)s)")
    parser.add_argument("--runs", type=int, default=-1, help="the most inputs for each target")
    parser.add_argument("--seed", type=int, default=0, help="of the mutations (default: a random one)")
    parser.add_argument("--folder", type=Path, default=Path(".fuzz"))
    options = parser.parse_args()
    if options.seconds < 1 or not TARGETS.keys() >= set(options.targets):
        parser.error(f"give at least 1 second, and targets among {', '.join(TARGETS)}")

    sound = seeds()
    for name in TARGETS:
        TARGETS[name](sound[name][0])  # Some parsers are loaded only by the first file that needs them.
    _instrument()
    passed = [_campaign(name, TARGETS[name], sound[name], options) for name in options.targets or TARGETS]
    sys.exit(not all(passed))


def _instrument():
    """Only the parsers: all of Django would take a minute."""
    functions = {
        function
        for function in gc.get_objects()
        if type(function) is FunctionType and (function.__module__ or "").startswith(_PARSERS)
    }
    for function in functions:
        atheris.instrument_func(function)


def _campaign(name, target, seeds, options):
    folder = options.folder / name
    (corpus := folder / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    escaped = ("".join(f"\\x{byte:02X}" for byte in word.encode()) for word in _WORDS)
    (folder / "words").write_text("".join(f'"{word}"\n' for word in escaped))
    flags = {
        "max_total_time": options.seconds,
        "runs": options.runs,
        "seed": options.seed,
        "timeout": MOST_SECONDS_AN_INPUT,
        "rss_limit_mb": MOST_MEGABYTES,
        "dict": folder / "words",
        "artifact_prefix": f"{folder}/",
    }
    arguments = [name, str(corpus), *(f"-{flag}={value}" for flag, value in flags.items())]
    child = multiprocessing.get_context("fork").Process(target=_fuzz, args=[target, arguments, folder])
    child.start()
    child.join()
    log = (folder / "log").read_text(errors="replace")
    done = re.search(r"#(\d+)\s+DONE\s+cov: (\d+)", log)
    if child.exitcode or not done:
        print(f"{name}: FAILED. {folder}/log ends:", *log.splitlines()[-25:], sep="\n", flush=True)
        return False
    print(f"{name}: {done[1]} inputs reached {done[2]} branches, and none failed", flush=True)
    return True


def _fuzz(target, arguments, folder):
    def keeping_failures(data):
        """libFuzzer would do so in an exit handler, which a child of multiprocessing never runs."""
        try:
            target(data)
        except Exception:
            (folder / f"crash-{hashlib.sha1(data).hexdigest()}").write_bytes(data)
            raise

    with (folder / "log").open("w") as file:
        os.dup2(file.fileno(), sys.stdout.fileno())
        os.dup2(file.fileno(), sys.stderr.fileno())
    atheris.Setup(arguments, keeping_failures)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
