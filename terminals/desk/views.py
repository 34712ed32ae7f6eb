"""The routes that a desk's bridge calls. Their bodies are the types of `cardsys.cards.messages` and `sim.messages`.

A load takes three calls: a poll that gets the order, an attempt that gets the MAC, and a report.
"""

from typing import Any, TypeVar

from django.conf import settings
from django.db.models import Model, QuerySet
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from msgspec.structs import replace
from rest_framework.exceptions import NotFound, PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response

from cardsys.cards.messages import Answer, Poll, Proposal, Receipt, Report
from cardsys.cards.rfidsim.steps import Step
from cardsys.cards.sim.messages import Challenge, SimReport
from cardsys.errors import Refusal
from cardsys.issuance import briefing, endings, ordering, transfers
from cardsys.issuance import dispatch as issuance
from cardsys.issuance.models import Job
from cardsys.registry.models import Terminal
from cardsys.simstock import dispatch as sims
from cardsys.simstock.models import Write
from terminals.views import MessageView

M = TypeVar("M", bound=Model)


# Only the bridge of the same release calls these, so they are no part of the published schema.
@extend_schema(exclude=True)
class _DeskView(MessageView):
    def unreadable(self, cause: str) -> str:
        return _("The server cannot read this message. Install the server's release here.")

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if not ordering.is_desk(self.terminal):
            raise PermissionDenied(_("This terminal is no desk. Enrol the bridge with a desk's code."))

    def job(self, id: int) -> Job:
        """The job of this id in the desk's organisation. Any of its desks may finish a job that another started."""
        return self._own(Job.objects.with_parties(), id)

    def write(self, id: int) -> Write:
        return self._own(Write.objects.all(), id)

    def _own(self, rows: QuerySet[M], id: int) -> M:
        row = rows.filter(organisation=self.terminal.organisation, pk=id).first()
        if row is None:
            raise NotFound(_("This organisation has no such job."))
        return row


class PollView(_DeskView):
    """Takes what is on the desk's reader, and answers with the order for it, or with the card to lay down."""

    def post(self, request: Request) -> Response:
        return self.reply(answer(self.terminal, self.message(Poll)))


class AttemptView(_DeskView):
    """Authorises one attempt at a load or a pay-out, and answers with the MAC that the card needs."""

    def post(self, request: Request, id: int) -> Response:
        return self.reply(transfers.allow(self.job(id), self.terminal, self.message(Proposal)))


class SealView(_DeskView):
    """Answers with one RFID-SIM command, sealed under keys that stay on the server."""

    def post(self, request: Request, id: int) -> Response:
        return self.reply(briefing.seal(self.job(id), self.terminal, self.message(Step)))


class ReportView(_DeskView):
    """Takes the report on one run of a job, and answers with a message for the clerk."""

    def post(self, request: Request, id: int) -> Response:
        return self.reply(Receipt(endings.take(self.job(id), self.terminal, self.message(Report))))


class ChallengeView(_DeskView):
    """Takes the challenge of a SIM's write, and answers with the permit to carry it out."""

    def post(self, request: Request, id: int) -> Response:
        return self.reply(sims.permit(self.write(id), self.terminal, self.message(Challenge)))


class SimReportView(_DeskView):
    """Takes the report on writing a SIM, and answers with a message for the clerk."""

    def post(self, request: Request, id: int) -> Response:
        return self.reply(Receipt(sims.take(self.write(id), self.terminal, self.message(SimReport))))


def answer(desk: Terminal, poll: Poll) -> Answer:
    """Answer a poll with an order to write the SIM on the reader, if there is one, and otherwise with a card job.

    A SIM is written only as the first job after it is laid down, so that a SIM which refuses one number does not use up
    others.
    """
    refusal = ""
    try:
        if poll.sim and not poll.tried and (order := sims.order_for(desk, poll.sim)):
            return Answer(settings.CARD_PROFILE.for_bridges(), sim_order=order)
    except Refusal as error:
        refusal = str(error)
    found = issuance.answer(desk, replace(poll, trouble=refusal or poll.trouble))
    return found if found.order else replace(found, refusal=refusal or found.refusal, wanted_sim=sims.wanted(desk))
