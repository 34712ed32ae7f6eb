from django.utils.translation import gettext_lazy as _

from cardsys.journal.events import Event, declared


@declared("terminals.token_replaced", label=_("terminal's token replaced"))
class TokenReplaced(Event, frozen=True):
    terminal: int


@declared("terminals.code_made", label=_("enrolment code made"))
class CodeMade(Event, frozen=True):
    """An enrolment code was made for the terminal."""

    terminal: int
