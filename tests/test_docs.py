"""The manual's links and source paths lead somewhere, and its words and examples are the product's."""

import json
import re

import pytest

from keys import diversification, tac
from tests.installation import ROOT

PAGES = [*sorted(ROOT.glob("README*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.S | re.M)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_and_source_path_leads_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", prose_of(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(f"{path}#{anchor}")
    for path in re.findall(r"`((?:cardsys|terminals|keys|tests|scripts|benchmarks)/[\w/.]+)", prose_of(page)):
        if not (ROOT / path).exists():
            broken.append(path)
    assert broken == []


def test_the_chinese_guide_uses_the_words_of_the_pages():
    catalogue = (ROOT / "cardsys/locale/zh_Hans/LC_MESSAGES/django.po").read_text()
    words = re.findall(r"\*\*(.+?)\*\*", prose_of(ROOT / "docs/staff/guide.zh-CN.md"))
    assert words
    assert [word for word in words if f'msgstr "{word}"' not in catalogue] == []


def test_the_worked_tac_is_right_for_the_sample_upload():
    text = (ROOT / "docs/devices/README.md").read_text()
    upload = json.loads(re.search(r"--data-binary '(.*?)'", text, re.S)[1])
    [record] = upload["records"]
    steps = re.findall(r"^    (?:master key|card's key|signed bytes|TAC) +(.*)", text, re.M)
    master_key, card_key, signed, signature = map(bytes.fromhex, steps)
    terminal, card, at = map(bytes.fromhex, (upload["terminal"], record["card"], record["at"]))
    assert card_key == diversification.diversify(master_key, diversification.factor_of(card))
    assert signed == tac.purchase_message(record["amount"], int(record["type"], 16), terminal, record["seq"], at)
    assert signature == tac.tac(card_key, signed) == bytes.fromhex(record["tac"])
