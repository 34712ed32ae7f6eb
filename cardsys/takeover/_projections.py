import msgspec
from msgspec.structs import asdict

from cardsys.approvals.events import ApprovalAsked
from cardsys.journal import bulk
from cardsys.journal.events import Logged
from cardsys.journal.subscribers import Projectors
from cardsys.takeover._events import BalanceReversed, BalancesListed, BalanceTakenOver
from cardsys.takeover._terms import TAKE_OVER, Totals
from cardsys.takeover.models import OldBalance, Takeover

projectors = Projectors()


@projectors.of(BalancesListed)
def store_takeovers(batch: list[Logged[BalancesListed]]) -> None:
    def row(logged: Logged[BalancesListed]) -> bulk.Row:
        event = logged.event
        origin = {"id": logged.id, "organisation_id": logged.organisation_id, "day": event.day, "fund": event.fund}
        return origin | asdict(Totals.of(event.balances))

    bulk.insert(Takeover, map(row, batch))


@projectors.of(ApprovalAsked)
def note_approvals(batch: list[Logged[ApprovalAsked]]) -> None:
    asked = {each.id: each.event.terms for each in batch if each.event.kind == TAKE_OVER}
    if asked:
        takeovers = {approval: msgspec.json.decode(terms)["takeover"] for approval, terms in asked.items()}
        bulk.update(Takeover, ({"id": takeover, "approval_id": approval} for approval, takeover in takeovers.items()))


projectors.makes_rows(OldBalance, BalanceTakenOver, stamped="at")
projectors.changes_rows(OldBalance, BalanceReversed, lambda it: {"id": it.balance, "is_reversed": True})
