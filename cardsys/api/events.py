from django.utils.translation import gettext_lazy as _

from cardsys.journal.events import Event, declared


@declared("api.token_made", label=_("API token made"))
class TokenMade(Event, frozen=True):
    system: str
    scopes: tuple[str, ...]


@declared("api.token_revoked", label=_("API token revoked"))
class TokenRevoked(Event, frozen=True):
    system: str
