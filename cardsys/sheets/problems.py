"""What is wrong with the rows of a file."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from cardsys.errors import Refusal
from cardsys.language import gettext as _


@dataclass(frozen=True, slots=True)
class Problem:
    row: int
    message: str = field(repr=False)

    def __str__(self) -> str:
        return self.message


class FaultyRows(Refusal):
    """Every problem of a file at once, so that one round of corrections is enough."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = sorted(problems, key=lambda problem: problem.row)
        super().__init__(self.problems)

    def __str__(self) -> str:
        ending = _("Nothing was imported. Correct these rows and import the file again.")
        return "\n".join([*map(str, self.problems), ending])
