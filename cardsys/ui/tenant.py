"""The tenant: the one organisation that a request to the admin works in. Pages use it to find only its rows."""

from typing import NamedTuple, TypeVar

from django.db.models import Model, QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from cardsys.journal.models import Organisation

M = TypeVar("M", bound=Model)

_KEY = "cardsys.tenant"


class Tenant(NamedTuple):
    """The organisation that a user works in. For a merchant's account, `merchant_id` says whose statements it sees."""

    organisation: Organisation
    merchant_id: int | None = None


def enter(request: HttpRequest, workplace: Tenant) -> None:
    """Record the tenant of a request, for the functions below. `cardsys.staff.confinement` calls this."""
    request.META[_KEY] = workplace


def tenant_of(request: HttpRequest) -> Tenant | None:
    """The request's tenant. None before sign-in, and for an operator who has yet to add an organisation."""
    return request.META.get(_KEY)


def organisation_of(request: HttpRequest) -> Organisation:
    """The organisation that the request works in. It raises `KeyError` if the request has no tenant."""
    tenant: Tenant = request.META[_KEY]
    return tenant.organisation


def own(request: HttpRequest, rows: type[M] | QuerySet[M], **lookup: object) -> M:
    """Get one row of the request's organisation, or raise `Http404`.

    Another organisation's row gives the same 404 as a missing one, so nobody learns that it exists.
    """
    found: M = get_object_or_404(rows, organisation=organisation_of(request), **lookup)
    return found
