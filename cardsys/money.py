"""Money is integer fen everywhere. Yuan exist only for people to read."""

from decimal import Decimal


def yuan(fen: int) -> Decimal:
    return Decimal(fen).scaleb(-2)


def percentage(percent: Decimal) -> str:
    return f"{percent.normalize():f}%"
