import pytest

from cardsys.journal._catalogue import Catalogue


@pytest.fixture
def catalogue():
    catalogue = Catalogue(first=1)
    catalogue.complete_with(lambda: catalogue.declare("second", 2))
    return catalogue


def test_what_is_there_is_read_and_more_is_declared_without_loading_the_rest(catalogue):
    assert catalogue.declare("own", 3)
    assert not catalogue.declare("own", 4)
    assert (catalogue["first"], "own" in catalogue) == (1, True)
    assert "second" not in catalogue.data


@pytest.mark.parametrize(
    ("read", "found"),
    [
        (lambda it: it["second"], 2),
        (lambda it: it.get("second"), 2),
        (lambda it: it.get("third"), None),
        (lambda it: "second" in it, True),
        (lambda it: list(it.values()), [1, 2]),
        (len, 2),
    ],
)
def test_every_other_reading_sees_all_entries(catalogue, read, found):
    assert read(catalogue) == found


def test_a_load_that_failed_is_not_taken_for_a_complete_one(catalogue):
    catalogue.complete_with(lambda: __import__("cardsys.nowhere"))
    for _try in range(2):
        with pytest.raises(ImportError):
            list(catalogue)
