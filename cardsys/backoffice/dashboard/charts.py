"""Bar charts, laid out here and drawn by CSS. A bar is a plain link, so it works from the keyboard and on paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from math import ceil
from typing import NamedTuple

from django.utils.translation import gettext as _

from cardsys.backoffice.dashboard.figures import Target, in_yuan

_MOST_STEPS = 4
_MOST_LABELS = 16


class Bar(NamedTuple):
    """`is_open` marks takings that a day close has yet to settle."""

    label: str
    fen: int
    lines: int
    url: str
    note: str = ""
    is_open: bool = False


class Placed(NamedTuple):
    """`style` says where it starts and how long it is, as shares of the chart."""

    bar: Bar
    amount: str
    lines: str
    share: str
    style: str
    has_label: bool


@dataclass(frozen=True)
class Chart:
    title: str
    bars: Sequence[Bar]
    total: Target | None = None

    @property
    def is_empty(self) -> bool:
        return not any(bar.lines for bar in self.bars)

    @property
    def empty_text(self) -> str:
        return _("No takings in these days.")

    @property
    def total_label(self) -> str:
        return _("total in yuan")

    @property
    def legend(self) -> str:
        return _("not closed yet") if any(bar.is_open and bar.lines for bar in self.bars) else ""

    def axis(self) -> list[str]:
        """In whole yuan, from the top down."""
        return [f"{fen // 100:,}" for fen in reversed(self._ticks())]

    def columns(self) -> list[Placed]:
        ticks = self._ticks()
        return self._placed(ticks[0], ticks[-1])

    def rows(self) -> list[Placed]:
        return self._placed(*self._extent())

    def _extent(self) -> tuple[int, int]:
        """It includes zero, since reversals can make a bar negative, and is never empty."""
        amounts = [bar.fen for bar in self.bars]
        return min([0, *amounts]), max([1, *amounts])

    def _ticks(self) -> range:
        least, most = self._extent()
        round_steps = (digit * 10**power for power in count(2) for digit in (1, 2, 5))
        step = next(step for step in round_steps if step * _MOST_STEPS >= most - least)
        return range(least // step * step, most + step, step)

    def _placed(self, least: int, most: int) -> list[Placed]:
        span, whole = most - least, sum(bar.fen for bar in self.bars)
        every = ceil(len(self.bars) / _MOST_LABELS)
        return [
            Placed(
                bar,
                in_yuan(bar.fen),
                lines_in_words(bar.lines),
                f"{bar.fen / whole:.1%}" if 0 <= bar.fen <= whole > 0 else "",
                f"--from: {(min(bar.fen, 0) - least) / span:.2%}; --size: {abs(bar.fen) / span:.2%}",
                (len(self.bars) - place) % every == 0,
            )
            for place, bar in enumerate(self.bars, 1)
        ]


def lines_in_words(lines: int) -> str:
    return _("transactions: %(count)s") % {"count": f"{lines:,}"}
