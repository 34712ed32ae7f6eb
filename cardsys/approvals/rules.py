import unicodedata


def is_one_person(actor: str, other: str) -> bool:
    """An actor is a channel and a name, such as `user:li` or `cli:li`. Another channel makes no second person."""
    return _name(actor) == _name(other)


def _name(actor: str) -> str:
    return unicodedata.normalize("NFKC", actor.split(":", 1)[-1]).casefold()
