"""Answering 503 while the journal is locked or the clock is in doubt, and saying so in the OpenAPI schema."""

from collections.abc import Callable
from http import HTTPStatus
from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.translation import gettext as _

from cardsys.journal import _clock, _head_lock
from cardsys.language import _for_page
from cardsys.online.messages import Fault
from cardsys.portal.pages import frame as portal
from cardsys.site import error_pages
from terminals.schema import shape

# The key under which the web server says how long a request waited for a thread.
QUEUED_SECONDS = "cardsys.queued_seconds"

MOST_SECONDS = 2.0
RETRY_AFTER_SECONDS = 2
_DOUBT_RETRY_AFTER_SECONDS = 60


class BoundedWait:
    """The middleware that limits a request's wait for the journal. Its wait for a thread counts towards the limit."""

    def __init__(self, view: Callable[[HttpRequest], HttpResponse]) -> None:
        self._view = view

    def __call__(self, request: HttpRequest) -> HttpResponse:
        seconds = max(_head_lock.LEAST_SECONDS, MOST_SECONDS - request.META.get(QUEUED_SECONDS, 0))
        with _head_lock.waiting_at_most(seconds), _clock.serving(), _for_page():
            return self._view(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        """Answer `LogBusy` and `DateDoubted` with 503 and Retry-After: as JSON on the API, and elsewhere as a page."""
        if isinstance(error, _head_lock.LogBusy):
            reason, seconds = "busy", RETRY_AFTER_SECONDS
            text = _(
                "The books are busy with other work, such as an import, so nothing was booked. Try again in a moment."
            )
        elif isinstance(error, _clock.DateDoubted):
            reason, seconds = "date_doubted", _DOUBT_RETRY_AFTER_SECONDS
            text = _doubt_in_words(request)
        else:
            return None
        status = HTTPStatus.SERVICE_UNAVAILABLE
        if request.path.startswith("/api/"):
            fault = {"reason": reason, "detail": text}
            response: HttpResponse = JsonResponse(fault, status=status, json_dumps_params={"ensure_ascii": False})
        else:
            response = error_pages._page(request, status, _("Nothing was done"), text)
        response["Retry-After"] = str(seconds)
        return response


def _doubt_in_words(request: HttpRequest) -> str:
    """A holder can do nothing about the clock, but must know that a loss has not been reported."""
    if portal.is_within(request):
        return _(
            "The server's date has to be checked, so this must wait. If you have lost your card, it is not reported "
            "yet. Tell the card office now: they will note the time, and date your report back to it."
        )
    return _(
        "The server doubts its clock, so nothing was booked. "
        "Try again once the operator has set the clock, or finance has confirmed the date on the Overview."
    )


def describe(result: dict[str, Any], **context: object) -> dict[str, Any]:
    """Add the 503 to each operation of the schema that may write or tell the time. drf-spectacular calls this."""
    for operations in result["paths"].values():
        for method, operation in operations.items():
            may_write = method != "get" and operation["operationId"] != "send_upload"
            if not (may_write or operation["operationId"] == "get_time"):
                continue
            answer = operation["responses"].setdefault("503", {"description": ""})
            busy = "`busy`: other work holds the journal, and nothing was booked. Send the same request again."
            doubted = "`date_doubted`: the server doubts its clock. Nothing was booked, and no clock may be set by it."
            answer["description"] = " ".join(filter(None, [may_write and busy, doubted, answer["description"]]))
            answer["content"] = {"application/json": {"schema": shape(Fault)}}
            answer["headers"] = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
    return result
