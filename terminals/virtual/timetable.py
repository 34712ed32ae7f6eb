"""When the transactions of a generated day take place."""

from datetime import date
from random import Random

_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S

# Each meal period's opening, closing and busiest hour, and its share of the day's purchases.
_MEAL_PERIODS = {(6.5, 9.0, 7.6): 0.25, (11.0, 13.5, 12.0): 0.40, (16.75, 19.5, 17.8): 0.35}


def arrivals_s(random: Random, count: int) -> list[int]:
    """When holders come to pay, in seconds after midnight and in order."""
    periods = random.choices(list(_MEAL_PERIODS), list(_MEAL_PERIODS.values()), k=count)
    return sorted(int(random.triangular(*period) * _HOUR_S) for period in periods)


class Timetable:
    """Makes holders queue, so that the times of each card and each terminal rise strictly."""

    def __init__(self, day: date) -> None:
        self._date = f"{day:%Y%m%d}"
        self._free_from_s: dict[str, int] = {}

    def turn(self, arrival_s: int, card: str, terminal: str) -> str:
        """The first second from the arrival at which both are free, as the 14 digits to sign."""
        turn_s = max(arrival_s, self._free_from_s.get(card, 0), self._free_from_s.get(terminal, 0))
        if turn_s >= _DAY_S:
            raise ValueError("The queue lasts past midnight. Use more cards and tills, or fewer purchases.")
        self._free_from_s[card] = self._free_from_s[terminal] = turn_s + 1
        return f"{self._date}{turn_s // _HOUR_S:02d}{turn_s // 60 % 60:02d}{turn_s % 60:02d}"
