"""Every command loads what the models and `wiring` import, so one careless import there slows them all."""

import os
import subprocess
import sys

import pytest

from cardsys.site import wiring

# Import these, or the module that needs them, inside the function that uses them.
SLOW_TO_LOAD = {
    "authlib",
    "cardsys.cards.families",
    "celery",
    "cryptography.x509",
    "httpx",
    "openpyxl",
    "PIL",
    "pypinyin",
    "redis",
    "requests",
    "rest_framework.serializers",
    "unfold.admin",
    "unfold.widgets",
    "wcwidth",
    "xlrd",
    "xlsxwriter",
}

HOOKS_MODULES = {
    path.rpartition(".")[0] for paths in wiring._HOOKS.values() for path in paths if ".models." not in path
}

LOAD_COMMAND = """
from cardsys.site import server_commands
try:
    server_commands.run([{!r}, "--help"])
except SystemExit:
    pass
"""

# What the first batch of events and of reviews loads.
LOAD_CLEARING = """
from django.utils.module_loading import import_string
from cardsys.clearing.review import reviews
from cardsys.journal import log, subscribers
subscribers.projectors.tell([])
subscribers.reactors.tell([])
for hook in *log._FOLLOWERS, *reviews.HOOKS:
    import_string(hook.path)
"""

# Each command in a copy of a process that has loaded no more than every command does.
LOAD_EACH_COMMAND = """
import os
from cardsys.site import server_commands
server_commands._start_django()
for name in server_commands._COMMANDS:
    if os.fork() == 0:
        server_commands._Utility().fetch_command(name).create_parser("cardsys", name)
        os._exit(0)
    assert os.wait()[1] == 0, name
"""

LOAD_TAGS = """
import django
django.setup()
from django.template.backends.django import get_installed_libraries
get_installed_libraries()
"""


def modules_after(script, home):
    environment = os.environ | {"CARDSYS_HOME": str(home), "DJANGO_SETTINGS_MODULE": "cardsys.site.settings"}
    command = [sys.executable, "-c", f"{script}import sys; print(*sys.modules)"]
    return set(subprocess.check_output(command, env=environment, text=True).splitlines()[-1].split())


def test_no_library_of_tags_imports_the_admin_which_imports_them_all(tmp_path):
    assert "unfold.admin" not in modules_after(LOAD_TAGS, tmp_path)


def ours(modules):
    return {name for name in modules if name.startswith(("cardsys", "keys", "terminals"))}


def test_a_command_that_only_reads_loads_no_projector_proposal_or_hook(tmp_path):
    loaded = modules_after(LOAD_COMMAND.format("balance"), tmp_path)
    assert "cardsys.site.management.commands.balance" in loaded
    assert not loaded & {*SLOW_TO_LOAD, *wiring._PROJECTORS, *wiring._REACTORS, *HOOKS_MODULES, "cardsys.sheets.reader"}
    assert not {name for name in ours(loaded) if name.endswith("proposals")}


def test_an_upload_is_cleared_without_the_slow_libraries_or_any_proposal(tmp_path):
    loaded = modules_after(LOAD_COMMAND.format("upload") + LOAD_CLEARING, tmp_path)
    assert loaded >= {"cardsys.site.management.commands.upload", *wiring._PROJECTORS, *wiring._REACTORS}
    assert not loaded & SLOW_TO_LOAD
    assert not {name for name in ours(loaded) if name.endswith("proposals")}


def test_no_command_counts_on_another_to_have_imported_something_first(tmp_path):
    assert modules_after(LOAD_EACH_COMMAND, tmp_path)


@pytest.mark.parametrize("loaded_before_forking", ["cardsys.site.urls", "cardsys.site.tasks"])
def test_a_server_loads_all_that_is_wired_as_it_starts(loaded_before_forking, tmp_path):
    loaded = modules_after(f"import django; django.setup(); import {loaded_before_forking}\n", tmp_path)
    assert loaded >= {*wiring._DECLARATIONS, *wiring._PROJECTORS, *wiring._REACTORS, *wiring._PRIVACY, *HOOKS_MODULES}


def test_a_wrong_path_stops_a_server_from_starting(monkeypatch):
    monkeypatch.setitem(wiring._HOOKS, "cardsys.journal.totals.ADDERS", ["cardsys.ledger.projections.add_up_balance"])
    with pytest.raises(ImportError, match="add_up_balance"):
        wiring._load_all()
