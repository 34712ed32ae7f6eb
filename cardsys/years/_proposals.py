from collections.abc import Iterable
from uuid import UUID

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from cardsys.approvals.models import Approval
from cardsys.approvals.proposal import Detail, Payment, Proposal, Rights, proposable
from cardsys.approvals.terms import ApprovalState
from cardsys.card_office import forfeits, leaver_batches, retiring
from cardsys.card_office.proposals import _balances
from cardsys.errors import Refusal
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation
from cardsys.registry import _departments
from cardsys.registry.events import HolderDescribed
from cardsys.registry.importing.holders import HolderImporter
from cardsys.registry.importing.importer import Rejected
from cardsys.years import _planning, _previews
from cardsys.years._entries import Entry
from cardsys.years._events import Move, Plan, TurnUndone, YearTurned
from cardsys.years._planning import Outcome
from cardsys.years.models import Draft, Turn

_RIGHTS = Rights("years.view_turn", "years.add_turn")


@proposable("years.turn", gettext_lazy("turn of the year"))
class TurnYear(Proposal, frozen=True):
    """`digest` is that of the outcome which its proposer saw. The counts are of holders."""

    RIGHTS = _RIGHTS

    draft: UUID
    plan: Plan
    digest: str
    graduates: int
    moved: int
    admitted: int

    @classmethod
    def of(cls, draft: UUID, plan: Plan, outcome: Outcome) -> "TurnYear":
        moved = sum(len(move.holders) for move in outcome.changes if not move.is_graduation)
        return cls(draft, plan, outcome.digest(), len(outcome.graduates), moved, len(outcome.newcomers))

    def summary(self, organisation: Organisation) -> str:
        counts = {name: f"{getattr(self, name):,}" for name in ("graduates", "moved", "admitted")}
        message = _("The year %(year)s. Graduating: %(graduates)s, moving: %(moved)s, admitted: %(admitted)s.")
        return message % {"year": self.plan.year, **counts}

    def money(self, organisation: Organisation) -> list[Payment]:
        cards = list(retiring.held(organisation).filter(holder__in=self._graduates(organisation)))
        return _balances(organisation, cards, forfeits.forfeited(organisation, cards))

    def consequence(self, organisation: Organisation) -> str:
        return _(
            "Everyone moves at once. The graduates' accounts are closed and their cards stop working for good. Their "
            "balances can be refunded once every terminal has uploaded. Uncollected subsidies return to their funds."
        )

    def subjects(self, organisation: Organisation) -> list[int]:
        return self._graduates(organisation)

    def page(self) -> str:
        return reverse("years:overview")

    def details(self, organisation: Organisation, approval: int | None) -> list[Detail]:
        if turn := Turn.objects.filter(organisation=organisation, approval=approval or 0).first():
            return [_previews.moves_table(turn.moves)._replace(buttons=next_steps(turn))]
        try:
            return _previews.tables(organisation, self._outcome(organisation)) if _is_open(approval) else []
        except Refusal:
            return []

    def check(self, organisation: Organisation) -> None:
        self._outcome(organisation)

    def carry_out(self, log: Log, approval: int) -> None:
        outcome = self._outcome(log.organisation)
        _move(log, outcome.changes)
        moves = *outcome.changes, *_admit(log, outcome.newcomers)
        log.flush()
        batch = None
        if graduates := outcome.graduates:
            title = _("Graduates of %(year)s") % {"year": self.plan.year}
            batch = leaver_batches._close_approved(log, graduates, title, Approval.objects.get(pk=approval))
        log.append(YearTurned(self.plan.year, moves, approval, batch))
        Draft.objects.filter(organisation=log.organisation).delete()

    def _outcome(self, organisation: Organisation) -> Outcome:
        """What it would do now. Raises a `Refusal` unless that is what was proposed."""
        _planning.check_year(organisation, self.plan.year)
        if (draft := Draft.objects.filter(organisation=organisation, pk=self.draft).first()) is None:
            raise Refusal(_("Its preview is no longer kept. Preview the turn again."))
        outcome = _planning.outcome_of(organisation, self.plan, draft.intake)
        if outcome.digest() != self.digest:
            raise Refusal(_("Holders have joined or left these departments meanwhile. Preview the turn again."))
        return outcome

    def _graduates(self, organisation: Organisation) -> list[int]:
        """Those who would graduate now. Many pages ask, so this reads only the graduating classes."""
        draft = Draft.objects.filter(organisation=organisation, pk=self.draft).first()
        placed = {entry.holder for entry in draft.intake} if draft else set()
        members = _departments.members(organisation, self.plan.graduating if draft else ())
        return [holder for holder in members.values_list("id", flat=True) if holder not in placed]


@proposable("years.undo", gettext_lazy("undoing of a turn of the year"))
class UndoTurn(Proposal, frozen=True):
    RIGHTS = _RIGHTS

    turn: int

    def summary(self, organisation: Organisation) -> str:
        year = Turn.objects.values_list("year", flat=True).get(pk=self.turn)
        return _("Put everyone back where they were before the year %(year)s was turned.") % {"year": year}

    def money(self, organisation: Organisation) -> list[Payment]:
        return []

    def consequence(self, organisation: Organisation) -> str:
        return _(
            "Whoever has been moved or added since stays where they are. Those who were admitted keep their numbers, "
            "in no department. A graduate's account stays closed until they get a new card."
        )

    def subjects(self, organisation: Organisation) -> list[int]:
        return [self.turn]

    def page(self) -> str:
        return reverse("years:overview")

    def details(self, organisation: Organisation, approval: int | None) -> list[Detail]:
        return [_previews.moves_table(_planning.undoing(Turn.objects.get(pk=self.turn)))] if _is_open(approval) else []

    def check(self, organisation: Organisation) -> None:
        if (last := _planning.standing(organisation).first()) is None or last.id != self.turn:
            raise Refusal(_("Only the latest turn can be undone, and only once."))

    def carry_out(self, log: Log, approval: int) -> None:
        _move(log, _planning.undoing(Turn.objects.get(pk=self.turn)))
        log.append(TurnUndone(self.turn, approval))


def next_steps(turn: Turn) -> list[tuple[str, str]]:
    """The address and the text of what is left to do after a turn."""
    refunding = (
        [(reverse("card_office:batch", args=[turn.batch_id]), _("refund the graduates"))] if turn.batch_id else []
    )
    return [*refunding, (reverse("issuance:issue"), _("issue cards"))]


def _is_open(approval: int | None) -> bool:
    return approval is None or Approval.objects.filter(pk=approval, state=ApprovalState.WAITING).exists()


def _move(log: Log, moves: Iterable[Move]) -> None:
    for move in moves:
        for holder in move.holders:
            log.append(HolderDescribed(holder, move.after.department, move.after.category, renamed=False))


def _admit(log: Log, newcomers: list[Entry]) -> list[Move]:
    if not newcomers:
        return []
    importer, admitted = HolderImporter(log), []
    for each in newcomers:
        admitted.append((log.next_id, each))
        try:
            importer.take(
                {"number": each.number, "name": each.name, "department": each.department, "category": each.category}
            )
        except Rejected:  # Registered since the file was read, with more or fewer leading zeros.
            message = _("These newcomers' numbers are taken by now: %(numbers)s. Send the file again.")
            raise Refusal(message % {"numbers": each.number}) from None
    importer.finish()
    return _planning.admissions(admitted)
