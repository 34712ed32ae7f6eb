import secrets
from hashlib import sha256

from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.journal.log import writing
from cardsys.journal.models import Organisation
from cardsys.registry.models import Terminal
from terminals.events import TokenReplaced
from terminals.models import Token


def replace_token(organisation: Organisation, number: str, actor: str) -> str:
    """The terminal's new token. Only its hash is kept, and the old one stops working."""
    token = secrets.token_hex(32)
    with writing(organisation, actor) as log:
        terminal = Terminal.objects.filter(organisation=organisation, number=number.strip().upper()).first()
        if terminal is None:
            raise Refusal(_("No terminal has the number %(number)s. Import it first.") % {"number": number})
        Token.objects.update_or_create(terminal=terminal, defaults={"sha256": _hash(token)})
        log.append(TokenReplaced(terminal.id))
    return token


def terminal_of(token: str) -> Terminal | None:
    return Terminal.objects.select_related("organisation").filter(token__sha256=_hash(token)).first()


def _hash(token: str) -> str:
    return sha256(token.encode()).hexdigest()
