import sys
from argparse import ArgumentParser
from typing import Any
from uuid import uuid4

from django.utils.translation import gettext as _

from cardsys.approvals import services as approvals
from cardsys.approvals.models import Approval
from cardsys.clearing.cases.choices import Choice, choices_for
from cardsys.clearing.cases.explanations import explain
from cardsys.clearing.models import Case
from cardsys.clearing.proposals import DecideCase, in_words
from cardsys.errors import Refusal
from cardsys.registry.account_names import AccountNames
from cardsys.reports.approvals import APPROVALS, approval_rows
from cardsys.reports.formats import write_table
from cardsys.site import command


class Command(command.OrganisationCommand):
    help = _("Show how a case can be decided, or propose a decision.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("number", metavar="CASE", type=int, help=_("its number in the report of cases"))
        parser.add_argument("decision", nargs="?", help=_("leave it out to see the choices"))
        parser.add_argument("--reason", default="", type=command.legible)
        parser.add_argument(
            "--id", dest="request", type=command.legible, help=_("your own id, so that a repeat is safe")
        )

    def handle(self, *, number: int, decision: str | None, reason: str, request: str | None, **options: Any) -> None:
        case = Case.objects.filter(organisation=self.organisation, id=self.organisation.event_id(number)).first()
        if case is None:
            raise Refusal(_("There is no case %(number)s. See cardsys report cases.") % {"number": number})
        if decision is None:
            self._show_choices(case)
            return
        proposal = DecideCase(case.id, *Choice.of(decision))
        approval = approvals.propose(self.organisation, proposal, reason, request=request or uuid4(), actor=self.actor)
        write_table(sys.stdout, APPROVALS.fields, approval_rows(Approval.objects.filter(pk=approval.pk)))

    def _show_choices(self, case: Case) -> None:
        names, choices = AccountNames(self.organisation), choices_for(case)
        self.note(explain(case) if choices else _("This case is settled, and needs no decision."))
        for choice in choices:
            print(f"{choice.code:<32}{in_words(choice, names)}")
