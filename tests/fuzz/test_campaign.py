"""A little of scripts/fuzz, with fixed mutations."""

import re
import subprocess
import sys
from importlib.util import find_spec

import pytest

from tests.fuzz.targets import TARGETS
from tests.installation import ROOT

pytestmark = pytest.mark.skipif(not find_spec("atheris"), reason="atheris is not installed")

# The TLV parser's refusals become crashes. No other parser is instrumented, which takes seconds.
PLANTED = """
from cardsys.cards import tlv
from tests.fuzz import campaign
tlv.Malformed = IndexError
campaign._PARSERS = (tlv.__name__,)
campaign.main()
"""


def fuzz(folder, *arguments):
    command = [sys.executable, *arguments, "--runs", "300", "--seed", "1", "--folder", folder]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)


def test_every_parser_is_reached_and_survives(tmp_path):
    result = fuzz(tmp_path, "-m", "tests.fuzz.campaign")
    assert result.returncode == 0, result.stdout + result.stderr
    reached = re.findall(r"(\S+): (\d+) inputs reached (\d+) branches", result.stdout)
    assert [name for name, runs, branches in reached if int(runs) >= 300 and int(branches) > 20] == list(TARGETS)


def test_a_planted_crash_is_found_and_its_input_is_kept(tmp_path):
    result = fuzz(tmp_path, "-c", PLANTED, "tlv")
    assert (result.returncode, "tlv: FAILED" in result.stdout, "IndexError" in result.stdout) == (1, True, True)
    assert list(tmp_path.glob("tlv/crash-*"))
