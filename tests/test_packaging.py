"""cardsys installed outside the checkout, with whatever versions its pyproject.toml allows."""

import subprocess
import sys

import pytest

from tests.installation import ROOT, Installation
from tests.samples import run_sample_campus


@pytest.fixture
def wheel(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT], check=True)
    return next((tmp_path / "dist").glob("*.whl"))


@pytest.fixture
def git_url(program):
    program("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", ["wheel", "git_url"])
def test_an_installed_cardsys_runs_the_sample_campus(request, source, samples, tmp_path):
    programs = tmp_path / "venv" / "bin"
    subprocess.run([sys.executable, "-m", "venv", programs.parent], check=True)
    subprocess.run([programs / "pip", "install", "--quiet", request.getfixturevalue(source)], check=True)

    with Installation(tmp_path, command=programs / "cardsys") as installation:
        installation.environment.pop("PYTHONPATH", None)
        run_sample_campus(installation, samples / "campus")
        assert "学工号" in installation.attempt("report", "holders", CARDSYS_LANGUAGE="zh").stdout
