"""How often things go wrong on a generated campus, and when."""

from dataclasses import asdict, dataclass, fields
from random import Random
from typing import Self


@dataclass(frozen=True)
class Faults:
    """Rates from 0 to 1. At the defaults, 8 tills meet every fault within 3 days of 600 purchases."""

    late: float = 0.1  # Of uploads: it arrives a day late.
    resent: float = 0.15  # Of uploads: it begins with the end of the one before.
    grey: float = 0.01  # Of purchases: the card leaves before it answers.
    debited: float = 0.5  # Of grey purchases: the card had paid.
    recovered: float = 0.4  # Of those: the TAC comes in the till's next upload.
    raised: float = 0.001  # Of signed records: a copy asks for more.
    invented: float = 0.001  # Of signed records: a made-up one with a random TAC follows.
    unreadable: float = 0.001  # Of signed records: a garbled copy follows.

    def __post_init__(self) -> None:
        for name, rate in asdict(self).items():
            if not 0 <= rate <= 1:
                raise ValueError(f"The rate {name!r} must lie between 0 and 1, not at {rate}.")

    @classmethod
    def none(cls) -> Self:
        return cls(**{field.name: 0.0 for field in fields(cls)})


class Chance:
    """Strikes once, at a random place, in each stretch of 1/rate trials.

    Independent draws would leave some seeds of a small campus without a rare fault.
    """

    def __init__(self, random: Random, rate: float) -> None:
        self._random = random
        self._rate = rate
        self._trials = 0
        self._strikes = 0
        self._place = random.random()

    def strikes(self) -> bool:
        self._trials += 1
        if self._trials * self._rate <= self._strikes + self._place:
            return False
        self._strikes += 1
        self._place = self._random.random()
        return True
