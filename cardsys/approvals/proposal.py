"""How an app declares what needs a second person: in a `proposals` module that `site.wiring` lists.

A proposal is written to the journal, so its name and fields are a stored format, like an event's.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any, ClassVar, NamedTuple, TypeVar

from django.utils.functional import Promise

from cardsys.errors import Refusal
from cardsys.journal._catalogue import Catalogue
from cardsys.journal.events import Value
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation


class Rights(NamedTuple):
    """The permissions to see a kind of proposal and to answer it, beside those for approvals as such."""

    see: str = "approvals.view_approval"
    answer: str = "approvals.change_approval"


class Detail(NamedTuple):
    """A table about a proposal, for pages and commands. A cell is text or a number. `page` lists what it counts."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]
    page: str | None = None
    buttons: Sequence[tuple[str, str]] = ()  # the address and the text of each next step


class Payment(NamedTuple):
    """Money that a proposal moves, with both sides in words. `_money.between` makes these from accounts."""

    payer: str
    payee: str
    amount: int  # in fen, or a count
    is_counted: bool = False


class HeldUp(Refusal):
    """A check's refusal whose cause may pass. The proposal goes on waiting, whereas any other refusal lapses it."""


class Proposal(Value, frozen=True):
    KIND: ClassVar[str]
    TITLE: ClassVar[str | Promise]
    RIGHTS: ClassVar[Rights] = Rights()

    def summary(self, organisation: Organisation) -> str:
        """One line that says what will happen."""
        raise NotImplementedError

    def money(self, organisation: Organisation) -> Sequence[Payment] | None:
        """Who would pay whom how much if it were approved now. None if its `details` have that table."""
        return None

    def consequence(self, organisation: Organisation) -> str:
        """What follows from approving it, in a sentence or two."""
        return ""

    def subjects(self, organisation: Organisation) -> Collection[int]:
        """The ids of the rows that it is about. While it waits, any page with one of them in its address says so."""
        return ()

    def page(self) -> str | None:
        """The address of the admin's page that shows more."""
        return None

    def details(self, organisation: Organisation, approval: int | None) -> list[Detail]:
        """The tables that show what it will do or, once approved, has done. A preview has no `approval`."""
        return []

    def check(self, organisation: Organisation) -> None:
        """Raise a `Refusal` if it cannot be done. This is asked from when it is proposed until it is approved."""

    def check_since(self, organisation: Organisation, approval: int) -> None:
        """Raise a `Refusal` if it could still be done, but something that its proposer had not seen has come since."""

    def carry_out(self, log: Log, approval: int) -> None:
        raise NotImplementedError

    def follow_up(self, organisation: Organisation, approval: int) -> None:
        """Do, once the log is released, the long work that `carry_out` has queued. The sweep does it otherwise."""


P = TypeVar("P", bound=Proposal)

KINDS: Catalogue[str, type[Proposal]] = Catalogue()


def proposable(kind: str, title: str | Promise) -> Callable[[type[P]], type[P]]:
    def declare(proposal_class: type[P]) -> type[P]:
        if not KINDS.declare(kind, proposal_class):
            raise TypeError(f"{kind} is declared twice.")
        proposal_class.KIND, proposal_class.TITLE = kind, title
        return proposal_class

    return declare
