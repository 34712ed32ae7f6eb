"""Pages for printing on A4. Statements, receipts, shift sheets and vouchers all share this layout."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from cardsys.capitals import in_capitals
from cardsys.journal.models import local_time
from cardsys.money import yuan
from cardsys.ui.tenant import organisation_of

_WORDS = {
    "back": _("back"),
    "print": _("print"),
    "number": _("document number"),
    "period": _("date"),
    "seal": _("seal"),
    "printed": _("printed"),
}


class Total(NamedTuple):
    """The sum at the foot of a printout, which is printed both in digits and in Chinese capitals."""

    label: str
    fen: int

    def in_figures(self) -> str:
        """The sum in digits, as in ¥1,234.50."""
        return f"{'-' if self.fen < 0 else ''}¥{yuan(abs(self.fen)):,}"

    def in_capitals(self) -> str:
        """The sum in the Chinese capital numerals (大写) that financial documents use."""
        return f"人民币{in_capitals(self.fen)}"


@dataclass(frozen=True)
class Printout:
    """One document, which starts on a new sheet.

    `facts` stand above the tables, and each of `signers` gets a place to sign. `seal` is a check value for the small
    print. `mark` is a warning under the title, for a document that is not final or no longer valid.
    """

    title: str
    number: object
    period: object
    _: KW_ONLY
    facts: Mapping[str, object] = field(default_factory=dict)
    tables: Sequence[SafeString]
    total: Total | None
    signers: Sequence[str]
    seal: str = ""
    mark: str = ""

    def known_facts(self) -> list[tuple[str, object]]:
        """The facts that have a value, as (label, value)."""
        return [(label, value) for label, value in self.facts.items() if value not in (None, "")]


def printed(request: HttpRequest, printouts: Sequence[Printout], back: str) -> HttpResponse:
    """Respond with the documents on one page, with a print button and a link to the address `back`."""
    organisation = organisation_of(request)
    context = {"organisation": organisation, "printouts": printouts, "back": back, "words": _WORDS}
    return render(request, "screens/printed.html", context | {"now": local_time(timezone.now(), organisation)})
