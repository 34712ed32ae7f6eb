"""How the online routes read a message, answer or refuse it, and appear in the OpenAPI schema."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from django.utils.decorators import method_decorator
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework.exceptions import APIException
from rest_framework.response import Response

from cardsys.journal import _prepared
from cardsys.journal.operations import ReusedId
from cardsys.online.credits import UnknownHolder
from cardsys.online.messages import Fault
from keys.vault.errors import VaultError
from terminals.schema import shape
from terminals.views import MessageView, Refused

T = TypeVar("T")

MOST_BYTES = 4096

_FAULTS = {
    400: "`malformed`: the body is not this message.",
    401: "The token or the signature is missing or wrong, or the timestamp is stale.",
    409: "`reused_id`: the number or order stands for something else. `refused`: the server's SAM will not serve this.",
    413: f"`too_large`: more than {MOST_BYTES} bytes.",
    422: "`unknown_holder`: no holder has that number.",
    429: "`too_fast`: the till asks too often. Retry-After has the seconds to wait.",
    503: "`no_keys`: the server cannot open its vault. Try again later.",
}
_REFUSALS = {ReusedId: (409, "reused_id"), UnknownHolder: (422, "unknown_holder"), VaultError: (503, "no_keys")}


@method_decorator(_prepared.statements(), name="dispatch")
class OnlineView(MessageView):
    """Its messages are small, and each of its refusals has a `reason` for programs."""

    most_bytes = MOST_BYTES

    def handle_exception(self, exc: Exception) -> Response:
        if refusal := _REFUSALS.get(type(exc)):
            exc = Refused(*refusal, str(exc))
        response = super().handle_exception(exc)
        if isinstance(exc, APIException):
            response.data["reason"] = exc.get_codes()
        return response


def described(operation: str, sent: type, answer: type, *faults: int, **more: Any) -> Callable[[T], T]:
    """Every route can also answer 400, 401 and 413."""
    responses = {code: OpenApiResponse(shape(Fault), _FAULTS[code]) for code in sorted({400, 401, 413, *faults})}
    responses = {200: OpenApiResponse(shape(answer), "The answer, which is committed."), **responses}
    request = {"application/json": shape(sent)}
    return cast(Callable[[T], T], extend_schema(operation, request=request, responses=responses, **more))
