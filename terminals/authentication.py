"""Authenticating a terminal by the bearer token in its request."""

from django.contrib.auth.models import AnonymousUser
from django.utils.translation import gettext as _
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from cardsys.registry.models import Terminal
from terminals import contacts
from terminals.services import terminal_of


class BearerAuthentication(BaseAuthentication):
    """The base for schemes that read a token from the header `Authorization: Bearer TOKEN`."""

    def token_in(self, request: Request) -> str:
        """Return the request's bearer token, or "" if it has none."""
        scheme, _space, token = request.headers.get("Authorization", "").partition(" ")
        return token.strip() if scheme.lower() == "bearer" else ""

    def authenticate_header(self, request: Request) -> str:
        """Name the scheme for `WWW-Authenticate`, which makes a failure a 401 instead of a 403."""
        return "Bearer"


class TerminalAuthentication(BearerAuthentication):
    """Accepts only terminals' tokens. `request.auth` is then the terminal."""

    def authenticate(self, request: Request) -> tuple[AnonymousUser, Terminal]:
        """Find the token's terminal and note that it has made contact, or refuse the request."""
        if (terminal := terminal_of(self.token_in(request))) is None:
            raise AuthenticationFailed(
                _("The token is missing or wrong. Send “Authorization: Bearer” and the terminal's token.")
            )
        contacts.note_call(terminal)
        return AnonymousUser(), terminal


class TerminalScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    """Describes the terminals' token in the OpenAPI schema."""

    target_class = TerminalAuthentication
    name = "terminalToken"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "From an enrolment, or `cardsys token TERMINAL`."}
