"""What all of the terminals' routes share: the token's check, reading a body or query, and answering in JSON."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeVar, cast

import msgspec
from django.http import HttpRequest
from django.utils.translation import gettext as _
from rest_framework import status
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import APIException, ParseError, PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from cardsys.errors import Refusal
from cardsys.registry.models import Terminal
from keys.vault.errors import VaultError
from terminals.authentication import TerminalAuthentication

T = TypeVar("T")


class Refused(APIException):
    """An error answer with an HTTP status, a `reason` code for programs and a `detail` for people."""

    def __init__(self, status_code: int, reason: str, detail: str) -> None:
        super().__init__(detail, reason)
        self.status_code = status_code


# The base of views that a terminal calls with its token. It has no docstring, which the OpenAPI text would inherit.
class TerminalView(APIView):
    authentication_classes: Sequence[type[BaseAuthentication]] = [TerminalAuthentication]
    permission_classes = []

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """Answer in JSON, whatever a till's HTTP library says that it accepts."""
        return super().perform_content_negotiation(request, force=True)

    @property
    def terminal(self) -> Terminal:
        """The terminal whose token came with the request."""
        return cast(Terminal, self.request.auth)

    def require_own(self, number: str) -> None:
        """Refuse with 403 unless `number`, the terminal that an upload names, is the caller's."""
        if number != self.terminal.number:
            raise PermissionDenied(_("That upload is another terminal's. Use that terminal's token."))


# The base of views that read and answer small JSON messages, each declared as a msgspec struct.
class MessageView(TerminalView):
    most_bytes = 2**18

    @cached_property
    def body(self) -> bytes:
        """The request's bytes. More than `most_bytes` are refused with 413."""
        body = read_body(self.request._request, self.most_bytes + 1)
        if len(body) > self.most_bytes:
            detail = _("This message has at most %(most)s bytes.") % {"most": self.most_bytes}
            raise Refused(status.HTTP_413_REQUEST_ENTITY_TOO_LARGE, "too_large", detail)
        return body

    def message(self, kind: type[T]) -> T:
        """Decode the JSON body as a `kind`, or refuse with 400."""
        try:
            return msgspec.json.decode(self.body, type=kind)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise ParseError(self.unreadable(str(error)), "malformed") from None

    def query(self, kind: type[T]) -> T:
        """Decode the query string as a `kind`, or refuse with 400. A blank parameter counts as left out."""
        given = {name: value for name, value in self.request.query_params.items() if value}
        try:
            return msgspec.convert(given, kind, strict=False)
        except msgspec.ValidationError as error:
            raise ParseError(self.unreadable(str(error))) from None

    def unreadable(self, cause: str) -> str:
        """Word the error for a request that cannot be decoded."""
        return _("The server cannot read this request (%(cause)s). See /api/v1/schema/.") % {"cause": cause}

    def reply(self, message: object) -> Response:
        """Answer with the message as JSON, which no cache may keep."""
        return Response(msgspec.to_builtins(message), headers={"Cache-Control": "no-store"})

    def handle_exception(self, exc: Exception) -> Response:
        """Answer a service's `Refusal`, or an error of the vault, with 409 and its text."""
        if isinstance(exc, Refusal | VaultError):
            return Response({"detail": str(exc)}, status.HTTP_409_CONFLICT)
        return super().handle_exception(exc)


def read_body(request: HttpRequest, most: int) -> bytes:
    """Read up to `most` bytes of the request's body. Returns b"" if the connection fails.

    `serve` gives a chunked body its length. Another WSGI server may not, and Django would then read nothing of it.
    """
    is_chunked = request.META.get("wsgi.input_terminated") and not request.META.get("CONTENT_LENGTH")
    try:
        return bytes((request.META["wsgi.input"] if is_chunked else request).read(most))
    except OSError:
        return b""
