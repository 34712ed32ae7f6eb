"""Pieces of pages come out of their templates as their values went in."""

from datetime import date
from decimal import Decimal

import pytest
from django.utils import translation

from cardsys.ui import pages, screens, tables

PIECES = {
    "cell": lambda value: tables.table_of(["a", "b"], [[value, ""]]),
    "spanning cell": lambda value: tables.table_of(["a", "b"], [[value]]),
    "header": lambda value: tables.table_of([value], []),
    "fact": lambda value: tables.facts(("a", value)),
    "link": lambda value: pages.link("/", value),
    "figure": pages.figure,
    "paragraph": screens.paragraph,
    "highlighted": lambda value: screens.highlighted(value, "lead"),
    "stacked": screens.stacked,
}


@pytest.mark.parametrize("draw", PIECES.values(), ids=PIECES)
def test_text_is_escaped_and_nothing_is_localised(draw, settings):
    settings.USE_THOUSAND_SEPARATOR = True
    assert ">&lt;b&gt;{text} {{ text }}\n  &amp;<" in draw("<b>{text} {{ text }}\n  &")
    with translation.override("zh-hans"):
        for value in 1234567, Decimal("1.50"), date(2026, 1, 2):
            assert f">{value}<" in draw(value)


@pytest.mark.parametrize("draw", PIECES.values(), ids=PIECES)
def test_a_templates_line_breaks_and_indentation_stay_out_of_the_page(draw):
    markup = draw("a")
    assert "\n" not in markup
    assert "  " not in markup
