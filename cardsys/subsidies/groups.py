"""Who is in some departments and categories now."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.journal.models import Organisation
from cardsys.registry.models import Holder
from cardsys.subsidies.events import Group

# Hooks that give the ids of the holders who have left, which only higher layers know. See `site.wiring`.
LEAVERS: list[Callable[[Organisation], QuerySet[Any, Any]]] = []


def present(organisation: Organisation) -> QuerySet[Holder]:
    """All but those who have closed their account, and had no card since."""
    holders = Holder.objects.filter(organisation=organisation)
    for leavers in LEAVERS:
        holders = holders.exclude(id__in=leavers(organisation))
    return holders


def rows_of(organisation: Organisation, group: Group) -> dict[int, int]:
    holders = present(organisation)
    if group.departments:
        holders = holders.filter(department__in=group.departments)
    if group.categories:
        holders = holders.filter(category__in=group.categories)
    return dict.fromkeys(holders.order_by("id").values_list("id", flat=True), group.amount_fen)


def names_in(field: str, holders: QuerySet[Holder]) -> list[str]:
    """The departments or the categories that they have."""
    return list(holders.exclude(**{field: ""}).order_by(field).values_list(field, flat=True).distinct())


def check_names(organisation: Organisation, group: Group) -> None:
    """A misspelt department would silently go without."""
    holders = Holder.objects.filter(organisation=organisation)
    unknown = {*group.departments} - {*names_in("department", holders)}
    unknown |= {*group.categories} - {*names_in("category", holders)}
    if unknown:
        message = _("No holder is in %(names)s. Write departments and categories as the holders report does.")
        raise Refusal(message % {"names": ", ".join(sorted(unknown))})
