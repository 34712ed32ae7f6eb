"""The routes. docs/devices/api.md describes them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from django.contrib.auth.models import AnonymousUser
from django.http import HttpResponse
from django.utils.translation import gettext as _
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework import status
from rest_framework.exceptions import AuthenticationFailed, ParseError, PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response

from cardsys.api import messages, metrics, reading, roster, tokens
from cardsys.api.models import ApiToken, Scope
from cardsys.errors import Refusal
from cardsys.journal.audit import snapshot
from cardsys.journal.models import Organisation
from terminals import schema
from terminals.authentication import BearerAuthentication
from terminals.views import MessageView

Q = TypeVar("Q")
F = TypeVar("F")


class SystemAuthentication(BearerAuthentication):
    def authenticate(self, request: Request) -> tuple[AnonymousUser, ApiToken]:
        if (token := tokens.recognise(self.token_in(request))) is None:
            raise AuthenticationFailed(
                _("The token is missing, wrong or revoked. Send “Authorization: Bearer” and an API token.")
            )
        return AnonymousUser(), token


class SystemScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = SystemAuthentication
    name = "apiToken"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "From the admin, or `cardsys api-token add`."}


def _described(
    operation: str, scope: Scope, answer: type | None, more: dict[int, OpenApiResponse] | None = None, **asked: Any
) -> Callable[[F], F]:
    refusals = {400: "The request cannot be read.", 401: "The token is missing, wrong or revoked."}
    responses: dict[Any, OpenApiResponse] = {
        **schema.answer(answer or str, refusals | {403: f"The token lacks the scope `{scope}`."}),
        **(more or {}),
    }
    if answer is None:
        responses[200, "text/plain"] = responses.pop(200)
    return cast(Callable[[F], F], extend_schema(operation, responses=responses, tags=["other systems"], **asked))


class SystemView(MessageView):
    authentication_classes = [SystemAuthentication]
    most_bytes = 4 * 2**20

    def token_with(self, scope: Scope) -> ApiToken:
        token = cast(ApiToken, self.request.auth)
        if scope not in token.scopes:
            raise PermissionDenied(
                _("This token lacks the scope %(scope)s. Ask for one that has it.") % {"scope": scope}
            )
        return token

    def read(self, scope: Scope, kind: type[Q], answer: Callable[[Organisation, Q], object]) -> Response:
        organisation = self.token_with(scope).organisation
        with snapshot():
            return self.reply(answer(organisation, self.query(kind)))

    def handle_exception(self, exc: Exception) -> Response:
        """A 409 makes a follower of the journal start again, so no other refusal may be one."""
        if isinstance(exc, Refusal) and not isinstance(exc, reading.BeyondTheEnd):
            exc = ParseError(str(exc))
        return super().handle_exception(exc)


class HoldersView(SystemView):
    @_described(
        "list_holders", Scope.READ_HOLDERS, messages.Holders, parameters=schema.parameters(messages.HolderQuery)
    )
    def get(self, request: Request) -> Response:
        """Holders, in the order of their numbers."""
        return self.read(Scope.READ_HOLDERS, messages.HolderQuery, reading.holders)

    @_described(
        "send_holders",
        Scope.WRITE_HOLDERS,
        messages.Effects,
        {
            413: OpenApiResponse(schema.ProblemSerializer, "The body is above 4 MiB."),
            422: OpenApiResponse(schema.shape(messages.Faults), "Every faulty holder. None was changed."),
        },
        request={"application/json": schema.shape(messages.SentHolders)},
    )
    def post(self, request: Request) -> Response:
        """Add holders, and change those whose numbers are known: all of them or none. A repeat changes nothing."""
        token = self.token_with(Scope.WRITE_HOLDERS)
        outcome = roster.take(token.organisation, self.message(messages.SentHolders), token.actor)
        response = self.reply(outcome)
        if isinstance(outcome, messages.Faults):
            response.status_code = status.HTTP_422_UNPROCESSABLE_ENTITY
        return response


class BalancesView(SystemView):
    @_described(
        "list_balances", Scope.READ_BALANCES, messages.Balances, parameters=schema.parameters(messages.HolderQuery)
    )
    def get(self, request: Request) -> Response:
        """Each holder's account and cards, as of the records that have arrived."""
        return self.read(Scope.READ_BALANCES, messages.HolderQuery, reading.balances)


class StatementsView(SystemView):
    @_described(
        "list_statements",
        Scope.READ_STATEMENTS,
        messages.Statements,
        parameters=schema.parameters(messages.StatementQuery),
    )
    def get(self, request: Request) -> Response:
        """The statements of closed days, which never change."""
        return self.read(Scope.READ_STATEMENTS, messages.StatementQuery, reading.statements)


class JournalView(SystemView):
    @_described(
        "follow_journal",
        Scope.READ_JOURNAL,
        messages.Journal,
        {409: OpenApiResponse(schema.ProblemSerializer, "The journal ends before that position.")},
        parameters=schema.parameters(messages.JournalQuery),
    )
    def get(self, request: Request) -> Response:
        """The events after a position, in order and with no gap."""
        return self.read(Scope.READ_JOURNAL, messages.JournalQuery, reading.journal)


class MetricsView(SystemView):
    @_described("get_metrics", Scope.READ_METRICS, None)
    def get(self, request: Request) -> HttpResponse:
        """The backlog and the last close, in Prometheus's text format."""
        organisation = self.token_with(Scope.READ_METRICS).organisation
        return HttpResponse(metrics.exposition(organisation), content_type=metrics.CONTENT_TYPE)
