"""Answering 503 to a request that cannot get the journal's lock in time, and saying so in the OpenAPI schema."""

from collections.abc import Callable
from http import HTTPStatus
from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.translation import gettext as _

from cardsys.journal import _head_lock
from cardsys.online.messages import Fault
from cardsys.site import error_pages
from terminals.schema import shape

# The key under which the web server says how long a request waited for a thread.
QUEUED_SECONDS = "cardsys.queued_seconds"

MOST_SECONDS = 2.0
RETRY_AFTER_SECONDS = 2
# Enough for a few ordinary writers to finish, even for a request that has spent its time in the queue.
_LEAST_SECONDS = 0.1


class BoundedWait:
    """The middleware that limits a request's wait for the journal. Its wait for a thread counts towards the limit."""

    def __init__(self, view: Callable[[HttpRequest], HttpResponse]) -> None:
        self._view = view

    def __call__(self, request: HttpRequest) -> HttpResponse:
        with _head_lock.waiting_at_most(max(_LEAST_SECONDS, MOST_SECONDS - request.META.get(QUEUED_SECONDS, 0))):
            return self._view(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        """Answer `LogBusy` with 503 and Retry-After: as JSON on the API, and elsewhere as a page."""
        if not isinstance(error, _head_lock.LogBusy):
            return None
        status = HTTPStatus.SERVICE_UNAVAILABLE
        text = _("The books are busy with other work, such as an import, so nothing was booked. Try again in a moment.")
        if request.path.startswith("/api/"):
            fault = {"reason": "busy", "detail": text}
            response: HttpResponse = JsonResponse(fault, status=status, json_dumps_params={"ensure_ascii": False})
        else:
            response = error_pages._page(request, status, _("Nothing was done"), text)
        response["Retry-After"] = str(RETRY_AFTER_SECONDS)
        return response


def describe(result: dict[str, Any], **context: object) -> dict[str, Any]:
    """Add the 503 to each operation of the schema that may write to the journal. drf-spectacular calls this."""
    for operations in result["paths"].values():
        for method, operation in operations.items():
            if method == "get" or operation["operationId"] == "send_upload":
                continue
            answer = operation["responses"].setdefault("503", {"description": ""})
            busy = "`busy`: other work holds the journal, and nothing was booked. Send the same request again."
            answer["description"] = f"{busy} {answer['description']}".strip()
            answer["content"] = {"application/json": {"schema": shape(Fault)}}
            answer["headers"] = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
    return result
