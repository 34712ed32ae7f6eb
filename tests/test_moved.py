"""The old import paths. tests/released checks that none is missing."""

import ast
from importlib import import_module
from importlib.util import find_spec
from unittest import mock

import pytest

from cardsys._moved import MOVED
from cardsys.card_office import blacklisting
from cardsys.clearing.review import reviews
from cardsys.jobs import dispatch
from tests.released.names import sources


def test_an_old_path_gives_the_very_module_and_leaves_it_its_new_name():
    for old, new in MOVED.items():
        if ":" not in old:
            assert (import_module(old), import_module(old).__spec__.name) == (import_module(new), new)


def test_a_renamed_module_is_found_in_its_moved_package():
    from cardsys.desk.cards import barring

    assert barring is blacklisting


def test_what_never_was_is_not_found():
    assert find_spec("cardsys.desk.cards.nothing") is None
    with pytest.raises(ImportError):
        from cardsys.clearing.review import nothing  # noqa: F401


def test_setting_a_moved_name_at_its_old_place_sets_it_where_the_product_reads_it(monkeypatch):
    from cardsys.clearing import review, tasks

    before = dispatch.local_queue, reviews.MOST_IN_A_BATCH
    with monkeypatch.context() as patch, mock.patch.object(review, "MOST_IN_A_BATCH", 2):
        patch.setattr(tasks, "local_line", "another queue")
        assert (dispatch.local_queue, reviews.MOST_IN_A_BATCH) == ("another queue", 2)
    assert before == (dispatch.local_queue, reviews.MOST_IN_A_BATCH)


def test_a_star_import_has_the_moved_names():
    found = {}
    exec("from cardsys.clearing.review import *", found)
    assert (found["SEQUELS"], found["request"]) == (reviews.HOOKS, reviews.request)


def test_the_product_imports_only_by_the_new_paths():
    modules = dict(sources())
    old = {path.replace(":", ".") for path in MOVED}
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(("cardsys", "terminals")):
                assert node.module in modules, name
                for imported in (f"{node.module}.{each.name}" for each in node.names):
                    is_passed_on = f"{node.module}:*" in MOVED and imported not in modules
                    assert (imported in old, is_passed_on) == (False, False), f"{name} imports {imported}"
