"""Finding holders, cards and terminals within one organisation, by a number or by the text in the search box.

Whole numbers and names come first, and are found through an index.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeVar

from django.db.models import Q, TextChoices
from django.utils.translation import gettext_lazy as _

from cardsys.cards import uids
from cardsys.errors import Refusal
from cardsys.issuance.models import Job
from cardsys.issuance.terms import JobState
from cardsys.journal.models import Organisation, Projected, position_of
from cardsys.registry import finding
from cardsys.registry.models import Card, Holder, Terminal
from cardsys.registry.terms import CardKind

MOST = 30

Row = TypeVar("Row", bound=Projected)


class How(TextChoices):
    NUMBER = "number", _("holder number")
    NAME = "name", _("holder name")
    CARD = "card", _("card number")
    HEX = "hex", _("UID in hex")
    HEX_REVERSED = "hex_reversed", _("UID in hex, bytes reversed")
    DECIMAL = "decimal", _("UID in decimal")
    DECIMAL_REVERSED = "decimal_reversed", _("UID in decimal, bytes reversed")
    TERMINAL = "terminal", _("terminal number or name")
    PART = "part", _("in part")


# By whether a spelling is decimal, and whether it is reversed.
_SPELT = {
    (False, False): How.HEX,
    (False, True): How.HEX_REVERSED,
    (True, False): How.DECIMAL,
    (True, True): How.DECIMAL_REVERSED,
}


class Match(NamedTuple):
    row: Holder | Card | Terminal
    how: How


def matches(organisation: Organisation, text: str, *, holders: bool = True, terminals: bool = True) -> list[Match]:
    """Every whole match or, failing any, the partial ones. More than `MOST` means that some are left out."""
    if not finding.narrowed(text):
        return []
    found: dict[Holder | Card | Terminal, How] = {}
    for of_holders, of_terminals in (_holders, _terminals), (_holders_in_part, _terminals_in_part):
        for search in [of_holders] * holders + [of_terminals] * terminals:
            for row, how in search(organisation, text):
                found.setdefault(row, how)
        if found:
            break
    return [Match(*each) for each in found.items()]


def own(model: type[Row], organisation: Organisation, key: int | str) -> Row:
    """The organisation's row of that id or, where the key is text, of that number. Refuses if there is none."""
    where, shown = ({"pk": key}, str(position_of(key))) if isinstance(key, int) else ({"number": key}, key)
    if row := model._default_manager.filter(organisation=organisation, **where).first():
        return row
    message = _("This organisation has no %(kind)s %(number)s. Check the number.")
    raise Refusal(message % {"kind": model._meta.verbose_name, "number": shown})


def _forms(text: str) -> set[str]:
    narrow = finding.narrowed(text)
    return {text.strip(), narrow, narrow.upper(), narrow.lower()}


def _holders(organisation: Organisation, text: str) -> Iterator[Match]:
    everyone = Holder.objects.filter(organisation=organisation).select_related("person").order_by("number")
    for field, how in ("number", How.NUMBER), ("person__name", How.NAME):
        yield from (Match(holder, how) for holder in everyone.filter(**{f"{field}__in": _forms(text)})[: MOST + 1])
    yield from _cards(organisation, finding.narrowed(text))


def _cards(organisation: Organisation, text: str) -> Iterator[Match]:
    """A MIFARE card's number is its UID. An FMCOS card has one besides, which a desk notes when it meets the card."""
    number, spellings = uids.hex_in(text), uids.spellings(text)
    if not number:
        return
    meant = [spelling.uid for spelling in spellings]
    met = Job.objects.filter(organisation=organisation, uid__in=meant, family=CardKind.FMCOS, state=JobState.DONE)
    numbers = dict(met.order_by("id").values_list("uid", "number"))
    wanted = Card.objects.filter(organisation=organisation, number__in=[number, *meant, *numbers.values()])
    cards = {card.number: card for card in wanted.select_related("holder__person")}
    if number in cards:
        yield Match(cards[number], How.CARD)
    for uid, is_decimal, is_reversed in spellings:
        for each in uid, numbers.get(uid):
            if each in cards:
                yield Match(cards[each], _SPELT[is_decimal, is_reversed])


def _terminals(organisation: Organisation, text: str) -> Iterator[Match]:
    whole = Q(number=uids.hex_in(finding.narrowed(text))) | Q(name__in=_forms(text))
    found = Terminal.objects.filter(whole, organisation=organisation).order_by("number")
    return (Match(terminal, How.TERMINAL) for terminal in found[: MOST + 1])


def _holders_in_part(organisation: Organisation, text: str) -> Iterator[Match]:
    holders = Holder.objects.filter(finding.holders_like(text)).select_related("person")
    cards = Card.objects.filter(finding.cards_like(text)).select_related("holder__person")
    for rows in holders, cards:
        yield from (
            Match(row, How.PART) for row in rows.filter(organisation=organisation).order_by("number")[: MOST + 1]
        )


def _terminals_in_part(organisation: Organisation, text: str) -> Iterator[Match]:
    partly = finding.containing("number", text) | finding.containing("name", text)
    found = Terminal.objects.filter(partly, organisation=organisation).order_by("number")
    return (Match(terminal, How.PART) for terminal in found[: MOST + 1])
