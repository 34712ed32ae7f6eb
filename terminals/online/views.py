"""The routes at which a terminal waits for the server's decision. docs/online.md describes them."""

from rest_framework.request import Request
from rest_framework.response import Response

from cardsys.online import loads, sales
from cardsys.online.messages import (
    Answer,
    Enquiry,
    Numbered,
    OnlineLoad,
    OnlinePurchase,
    OnlineRefund,
    OnlineReversal,
    _EnquiryAnswer,
)
from cardsys.server_sam import _loads as till_loads
from terminals.online.base import OnlineView, described
from terminals.sam._admission import admitted


class PurchasesView(OnlineView):
    @described("purchase_online", OnlinePurchase, Answer, 409, 503)
    def post(self, request: Request) -> Response:
        """Type 21: pay from the holder's account. With no answer, send it again or reverse it."""
        return self.reply(sales.purchase(self.terminal, self.message(OnlinePurchase)))


class ReversalsView(OnlineView):
    @described("reverse_online", OnlineReversal, Answer, 409)
    def post(self, request: Request) -> Response:
        """Type 23: cancel one of this terminal's online purchases, even one that has not arrived."""
        return self.reply(sales.reverse(self.terminal, self.message(OnlineReversal)))


class RefundsView(OnlineView):
    @described("refund_online", OnlineRefund, Answer, 409)
    def post(self, request: Request) -> Response:
        """Type 24: give back all or part of one of this merchant's online purchases."""
        return self.reply(sales.refund(self.terminal, self.message(OnlineRefund)))


class EnquiriesView(OnlineView):
    @described("enquire_load", Enquiry, _EnquiryAnswer, 409, 429)
    def post(self, request: Request) -> Response:
        """Ask how much could be loaded onto a card from its holder's account."""
        sent = self.message(Enquiry)
        if sent.load_counter is None:
            return self.reply(loads.enquire(self.terminal, sent))
        return self.reply(till_loads.enquire(admitted(self.terminal), sent, sent.load_counter))


class LoadsView(OnlineView):
    @described("authorise_load", OnlineLoad, Answer, 409, 429, 503)
    def post(self, request: Request) -> Response:
        """Set money aside for exactly this load. Then load the card, and upload the record."""
        sent = self.message(OnlineLoad)
        if not sent.offer:
            return self.reply(loads.authorise(self.terminal, sent))
        return self.reply(till_loads.authorise(admitted(self.terminal), sent, sent.offer))


class ReleasesView(OnlineView):
    @described("release_load", Numbered, Answer, 409)
    def post(self, request: Request) -> Response:
        """Say that the card did not take a load, so that its money is free again."""
        return self.reply(loads.release(self.terminal, self.message(Numbered)))
