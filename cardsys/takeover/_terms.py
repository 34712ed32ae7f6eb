"""The values that a takeover is made of. They are stored in events, so their fields never change."""

from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from cardsys.journal.events import Value

if TYPE_CHECKING:
    from cardsys.takeover.models import OldBalance

# The name of the import.
BALANCES = "balances"

# The kind of the proposal to take them over.
TAKE_OVER = "takeover.balances"

# The code of the fund that is opened for the subsidies, unless staff name another.
OWN_FUND = "TAKEOVER"

# Kinds of booking: a balance, as for an imported card, and the money behind the balances.
OPENING = "opening"
OPENING_MONEY = "opening_money"


class Status(TextChoices):
    """How a holder stood in the old system."""

    NORMAL = "normal", _("in use")
    LOST = "lost", _("old card lost")  # The old card is not used here, so this changes nothing.
    FROZEN = "frozen", _("frozen")  # The first new card is frozen as it is issued.
    LEFT = "left", _("closed in the old system")  # The account is closed, and the subsidy goes to the fund.


class Balance(Value, frozen=True, array_like=True):
    """One holder's money in the old system. Negative own money is a debt."""

    holder: int
    own_fen: int
    subsidy_fen: int
    deposit_fen: int
    status: Status


class Totals(Value, frozen=True):
    """The sums of some balances."""

    holders: int = 0
    own_fen: int = 0
    subsidy_fen: int = 0
    deposit_fen: int = 0

    @classmethod
    def of(cls, balances: "Iterable[Balance | OldBalance]") -> "Totals":
        amounts = ((1, each.own_fen, each.subsidy_fen, each.deposit_fen) for each in balances)
        return cls(*map(sum, zip(*amounts, strict=True)))

    @property
    def total_fen(self) -> int:
        return self.own_fen + self.subsidy_fen + self.deposit_fen


class Options(Value, frozen=True):
    """What staff say with an export.

    The totals are from the old system's own report, and those that are given must equal the file's. `day` is when the
    balances were read, by default today. `fund` is where unspent subsidies return, by default `OWN_FUND`.
    """

    holders: int | None = None
    own_fen: int | None = None
    subsidy_fen: int | None = None
    deposit_fen: int | None = None
    day: date | None = None
    fund: str = ""
