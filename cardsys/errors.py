"""The one kind of error that is written for a person."""


class Refusal(Exception):
    """The product will not do what was asked.

    The message is translated, names the cause and the remedy, and holds no secret.
    """
