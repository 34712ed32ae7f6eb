"""Every message is in Simplified Chinese too. scripts/translate keeps the catalogue."""

from babel.messages.mofile import read_mo
from babel.messages.pofile import read_po

from tests.installation import ROOT

CATALOGUE = ROOT / "cardsys" / "locale" / "zh_Hans" / "LC_MESSAGES" / "django.po"


def messages(path):
    with path.open("rb") as file:
        catalogue = (read_po if path.suffix == ".po" else read_mo)(file)
    return {message.id: message.string for message in catalogue if message.id and not message.fuzzy}
