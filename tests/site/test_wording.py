import re
from pathlib import Path

import pytest
from babel.messages.pofile import read_po
from django.template.loader import render_to_string

import cardsys
from cardsys.language import _for_page
from cardsys.registry.importing.importer import how_to_correct
from cardsys.registry.models import Card
from cardsys.registry.purses import amount_text


@pytest.fixture(scope="module")
def messages():
    """Those that have no plural form."""
    with (Path(cardsys.__file__).parent / "locale/zh_Hans/LC_MESSAGES/django.po").open("rb") as file:
        return {message.id: message.string for message in read_po(file) if message.id and not message.pluralizable}


def test_a_count_of_things_has_a_singular(messages):
    counted = re.compile(r"%\(count\)s (merchants|holders|top-ups|cases|uploads|rows|closed days|SIMs)\b")
    assert list(filter(counted.search, messages)) == []
    assert [amount_text(count, is_counted=True) for count in (1, -1, 2)] == ["1 time", "-1 time", "2 times"]


@pytest.mark.parametrize(
    "situation",
    [
        r"the job is for card",
        r"made with another card|card that left too early",
        r"(?i)card .*(on the blacklist|barred)\. (Take|Send)",
        r"(?i)^(?!.*command|This is approval|Nothing is booked yet)"  # Commands keep these for scripts.
        r"(?=.*(proposal|approval) %\(number\)s)(?=.*second person)",
    ],
)
def test_one_situation_has_one_wording(messages, situation):
    assert len([message for message in messages if re.search(situation, message)]) == 1


def test_chinese_has_one_word_for_the_second_person(messages):
    assert [text for text in messages.values() if re.search("第二人|同事审批|他人审批", text)] == []


def test_only_a_command_advises_a_flag():
    with _for_page():
        assert "--" not in how_to_correct()
    assert "--correct" in how_to_correct()


def test_a_holder_is_not_told_the_name_of_a_chip():
    shown = render_to_string("portal/card.html", {"card": Card(kind="fmcos", number="17")})
    assert ("Stored-value card" in shown, "FMCOS" in shown) == (True, False)
