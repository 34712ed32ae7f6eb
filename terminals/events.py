from cardsys.journal.events import Event, declared


@declared("terminals.token_replaced")
class TokenReplaced(Event, frozen=True):
    terminal: int
