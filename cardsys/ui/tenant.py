"""The one organisation that a request to the admin is about. Pages reach rows only through it."""

from typing import NamedTuple, TypeVar

from django.db.models import Model, QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from cardsys.journal.models import Organisation

M = TypeVar("M", bound=Model)

_KEY = "cardsys.tenant"


class Tenant(NamedTuple):
    """`merchant_id` is the merchant whose own statements the user may see."""

    organisation: Organisation
    merchant_id: int | None = None


def enter(request: HttpRequest, workplace: Tenant) -> None:
    """Make this the tenant of the request."""
    request.META[_KEY] = workplace


def tenant_of(request: HttpRequest) -> Tenant | None:
    """None before sign-in, and for an operator who has yet to add an organisation."""
    return request.META.get(_KEY)


def organisation_of(request: HttpRequest) -> Organisation:
    tenant: Tenant = request.META[_KEY]
    return tenant.organisation


def own(request: HttpRequest, rows: type[M] | QuerySet[M], **lookup: object) -> M:
    """Another organisation's row is not found, so that nothing tells it from one that does not exist."""
    found: M = get_object_or_404(rows, organisation=organisation_of(request), **lookup)
    return found
