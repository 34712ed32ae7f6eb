"""What the dashboard shows, as its templates take it, and where each figure leads."""

from typing import NamedTuple

from django.http import HttpRequest
from django.urls import reverse

from cardsys.money import yuan
from cardsys.reports import links
from cardsys.reports.period import Period


class Target(NamedTuple):
    """A text, and its address for those who may go there."""

    text: str
    url: str = ""


class Tile(NamedTuple):
    label: str
    icon: str
    figure: Target
    notes: tuple[Target, ...] = ()


def in_yuan(fen: int) -> str:
    return f"{yuan(fen):,}"


def address(request: HttpRequest, permission: str, view: str, *arguments: object, **query: object) -> str:
    return reverse(view, args=arguments, query=query) if request.user.has_perm(permission) else ""


def list_address(request: HttpRequest, app: str, model: str, **filters: object) -> str:
    return address(request, f"{app}.view_{model}", f"admin:{app}_{model}_changelist", **filters)


def takings_address(request: HttpRequest, period: Period, **filters: str) -> str:
    """The bookings that statements are made of, with their total."""
    link = links.bookings(period, merchants="all", **filters, total="1")
    return link.url if request.user.has_perm(link.permission) else ""
