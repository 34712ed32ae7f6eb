"""The upload API. docs/devices/README.md describes it for terminal makers."""

from typing import Any

from django.core.exceptions import ValidationError
from django.utils.decorators import method_decorator
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import status
from rest_framework.exceptions import APIException, NotFound, ParseError
from rest_framework.request import Request
from rest_framework.response import Response

from cardsys.clearing import services, tasks
from cardsys.clearing.models import Upload
from cardsys.clearing.terms import UploadState
from cardsys.clearing.uploads import envelopes, outcomes
from cardsys.journal import _prepared
from terminals import schema
from terminals.uploads import rate_limit
from terminals.views import TerminalView, read_body

# A client that is cut off while it still sends never reads the answer, so a refused body is read to its end.
_MOST_BYTES_DISCARDED = 4 * envelopes.MOST_BYTES


class TooLarge(APIException):
    """The 413 answer to an upload with too many bytes, records or JSON values."""

    status_code = status.HTTP_413_REQUEST_ENTITY_TOO_LARGE

    def __init__(self, detail: str = "") -> None:
        super().__init__(
            detail
            or _("An upload has at most %(records)s records and %(size)s MiB. Send it in parts.")
            % {"records": envelopes.MOST_RECORDS, "size": envelopes.MOST_BYTES // 2**20}
        )


class TooFast(APIException):
    """The 429 answer to a terminal that is over its rate limit."""

    status_code = status.HTTP_429_TOO_MANY_REQUESTS

    def __init__(self, seconds: int) -> None:
        message = _("This terminal uploads too fast. Keep the records, and send them again in %(seconds)s seconds.")
        super().__init__(message % {"seconds": seconds})
        self.wait = seconds  # The framework sends it as Retry-After.


@method_decorator(_prepared.statements(), name="dispatch")
class UploadsView(TerminalView):
    @extend_schema(
        operation_id="send_upload",
        request={"application/json": schema.UPLOAD},
        responses=schema.answers(202, 400, 401, 403, 413, 429),
    )
    def post(self, request: Request) -> Response:
        """Send records. The answer comes once the bytes are committed, and the same bytes get the same id."""
        if seconds := rate_limit.UPLOADS.seconds_to_wait(self.terminal.id):
            raise TooFast(seconds)
        body = read_body(request._request, envelopes.MOST_BYTES + 1)
        rate_limit.UPLOADS.charge(self.terminal.id, len(body))
        if len(body) > envelopes.MOST_BYTES:
            raise TooLarge
        try:
            envelope = envelopes.open_new_envelope(body)
        except envelopes.TooManyValues as refusal:
            raise TooLarge(str(refusal)) from None
        except envelopes.NotAnUpload as refusal:
            raise ParseError(str(refusal)) from None
        self.require_own(envelope.terminal)
        if len(envelope.records) > envelopes.MOST_RECORDS:
            raise TooLarge

        upload_id = services.receive(self.terminal.organisation, body, envelope)
        tasks.wake_for_upload(self.terminal.organisation_id, upload_id)
        return Response({"id": upload_id, "received": len(envelope.records)}, status.HTTP_202_ACCEPTED)

    def handle_exception(self, exc: Exception) -> Response:
        """Read and discard the rest of the body before answering with the error, so that the client hears it."""
        for _mebibyte in range(_MOST_BYTES_DISCARDED // 2**20):
            if not read_body(self.request._request, 2**20):
                break
        return super().handle_exception(exc)


class UploadView(TerminalView):
    @extend_schema(
        operation_id="get_upload",
        responses=schema.answers(200, 401, 403, 404),
    )
    def get(self, request: Request, id: str) -> Response:
        """Ask what became of an upload. Later records can still change a held or grey record's outcome."""
        try:
            upload = Upload.objects.with_state().get(id=id)
        except (Upload.DoesNotExist, ValidationError):
            raise NotFound(_("No upload has that id. Send the records again.")) from None
        self.require_own(upload.terminal if upload.organisation_id == self.terminal.organisation_id else "")

        answer: dict[str, Any] = {"id": upload.id, "received": upload.record_count, "state": upload.state}
        if upload.state == UploadState.CLEARED:
            answer["outcomes"] = outcomes.in_order(upload.id)
        return Response(answer)
