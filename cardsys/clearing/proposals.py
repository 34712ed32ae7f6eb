"""Deciding a case, which one person proposes and another approves."""

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from cardsys.approvals.proposal import Proposal, Rights, proposable
from cardsys.clearing.cases.choices import Choice, choices_for
from cardsys.clearing.events import CaseDecided
from cardsys.clearing.models import Case
from cardsys.clearing.review import reviews
from cardsys.clearing.terms import Outcome
from cardsys.errors import Refusal
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation
from cardsys.registry.account_names import AccountNames


@proposable("clearing.decision", gettext_lazy("decision of a case"))
class DecideCase(Proposal, frozen=True):
    """A proposal to close a case with an outcome and, if that is `rebooked`, the account to book it to."""

    RIGHTS = Rights("clearing.view_case", "clearing.change_case")

    case: int
    outcome: Outcome
    account: str | None = None

    def summary(self, organisation: Organisation) -> str:
        """Word the case and its decision for the approver."""
        decision = in_words(Choice(self.outcome, self.account), AccountNames(organisation))
        return _("Case %(case)s: %(decision)s") % {"case": Case.objects.get(pk=self.case), "decision": decision}

    def page(self) -> str:
        """Return the address of the case's page."""
        return reverse("admin:clearing_case_change", args=[self.case])

    def check(self, organisation: Organisation) -> None:
        """Refuse unless the case allows this decision now."""
        case = Case.objects.filter(organisation=organisation, pk=self.case).first()
        if case is None or Choice(self.outcome, self.account) not in choices_for(case):
            raise Refusal(_("The case cannot be decided that way, or is settled already. Look at its choices again."))

    def carry_out(self, log: Log, approval: int) -> None:
        """Append the decision and, unless it only accepts the case, review the cards concerned to book it at once."""
        case = Case.objects.get(pk=self.case)
        log.append(CaseDecided(case.id, self.outcome, self.account, approval))
        if case.card and self.outcome != Outcome.ACCEPTED:
            disputing = Case.objects.filter(organisation=log.organisation, record=case.record_id, kind=case.kind)
            reviews.review_now(log, {card for card in disputing.values_list("card", flat=True) if card})


def in_words(choice: Choice, names: AccountNames) -> str:
    """Word a decision for staff, with the name of its account if it has one."""
    if choice.account is None:
        return str(choice.outcome.label)
    return _("book it to %(name)s (%(account)s)") % {"name": names[choice.account], "account": choice.account}
