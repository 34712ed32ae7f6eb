from datetime import date

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext
from msgspec.structs import asdict

from cardsys.approvals.proposal import Detail, Payment, Proposal, Rights, proposable
from cardsys.errors import Refusal
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation, position_of
from cardsys.ledger import accounts, books
from cardsys.ledger._reversals import opposites
from cardsys.ledger.events import Booking, BookingReversed
from cardsys.ledger.models import StoredBooking
from cardsys.ledger.rules import reversal
from cardsys.money import yuan
from cardsys.registry.models import Merchant
from cardsys.treasury import _layouts, dues, payees
from cardsys.treasury.dues import Share
from cardsys.treasury.events import PayoutCancelled, PayoutMade, PayoutUnmarked, _FileLaidOut
from cardsys.treasury.models import Payout, Payouts
from cardsys.treasury.rules import _layout
from cardsys.treasury.rules._layout import Layout
from cardsys.treasury.terms import MERCHANT_PAYOUT, PAID_OUTSIDE, FileKind, PayoutState


@proposable("treasury.payout", gettext_lazy("merchant payout"))
class PayMerchants(Proposal, frozen=True):
    """`run` is the id of its own approval. With `is_outside`, the money has been paid already, in another way."""

    RIGHTS = Rights("treasury.view_payout", "treasury.add_payout")

    run: int
    last_day: date
    shares: list[Share]
    is_outside: bool = False

    @property
    def total_fen(self) -> int:
        return sum(share.amount_fen for share in self.shares)

    def in_words(self) -> str:
        message = (
            ngettext(
                "Record %(amount)s yuan as paid outside to %(count)s merchant, for days up to %(day)s.",
                "Record %(amount)s yuan as paid outside to %(count)s merchants, for days up to %(day)s.",
                len(self.shares),
            )
            if self.is_outside
            else ngettext(
                "Pay %(amount)s yuan to %(count)s merchant, for days up to %(day)s.",
                "Pay %(amount)s yuan to %(count)s merchants, for days up to %(day)s.",
                len(self.shares),
            )
        )
        return message % {"amount": f"{yuan(self.total_fen):,}", "count": len(self.shares), "day": self.last_day}

    def summary(self, organisation: Organisation) -> str:
        """With all bank details that no approver has seen, so that none can approve without them."""
        text, merchants, details = self.in_words(), self._merchants(), payees.versions(organisation)
        new = [
            " ".join([merchants[share.merchant].code, *details.get(share.payee, "?")])
            for share in self.shares
            if share.is_new_payee
        ]
        return " ".join([text, _("New bank details: %(details)s.") % {"details": "; ".join(new)}]) if new else text

    def money(self, organisation: Organisation) -> list[Payment]:
        merchants, details = self._merchants(), payees.versions(organisation)
        return [
            Payment(
                _("bank"), " · ".join([str(merchants[each.merchant]), *details.get(each.payee, ())]), each.amount_fen
            )
            for each in self.shares
        ]

    def consequence(self, organisation: Organisation) -> str:
        if self.is_outside:
            return _("These days count as paid, and no transfer list is made.")
        return _("The bank transfer list can then be downloaded. Mark the run as paid once the bank has paid it.")

    def subjects(self, organisation: Organisation) -> list[int]:
        return [share.merchant for share in self.shares]

    def page(self) -> str:
        return reverse("treasury:run", args=[self.run])

    def check(self, organisation: Organisation) -> None:
        due = {each.merchant: each for each in dues.shares(organisation, self.last_day, is_outside=self.is_outside)}
        for share in self.shares:
            now = due.get(share.merchant)
            if now == share:
                continue
            message = (
                _("The bank details of %(merchant)s have changed since this was proposed. Propose it anew.")
                if now and now.statements == share.statements
                else _("Another payout has changed what %(merchant)s is due. Propose it anew.")
            )
            raise Refusal(message % {"merchant": self._merchants()[share.merchant]})

    def carry_out(self, log: Log, approval: int) -> None:
        kind, source, state = (
            (PAID_OUTSIDE, accounts.BANK, PayoutState.OUTSIDE)
            if self.is_outside
            else (MERCHANT_PAYOUT, accounts.PAYOUTS, PayoutState.UNDER_WAY)
        )
        day, merchants = books.booking_day(log), self._merchants()
        for share in self.shares:
            booking = Booking(kind, accounts.merchant(merchants[share.merchant].code), source, share.amount_fen, day)
            terms = asdict(share)
            del terms["is_new_payee"]
            log.append(PayoutMade(run=approval, day=day, state=state, booking=booking, **terms))

    def _merchants(self) -> dict[int, Merchant]:
        return Merchant.objects.in_bulk([share.merchant for share in self.shares])


@proposable("treasury.cancellation", gettext_lazy("cancellation of a payout"))
class CancelPayouts(Proposal, frozen=True):
    """Their statements can then be paid again, which is why it takes two. `payouts` has each one's state."""

    RIGHTS = Rights("treasury.view_payout", "treasury.change_payout")

    run: int
    payouts: dict[int, PayoutState]

    def summary(self, organisation: Organisation) -> str:
        parts = [
            f"{each.merchant} {yuan(each.amount_fen):,} ({self.payouts[each.id].label})"
            for each in self._payouts(organisation).select_related("merchant")
        ]
        message = _("Cancel in run %(run)s, so that it is due again: %(payouts)s.")
        return message % {"run": position_of(self.run), "payouts": "; ".join(parts)}

    def money(self, organisation: Organisation) -> list[Payment]:
        return [
            Payment(
                _("payouts under way") if each.state == PayoutState.UNDER_WAY else _("bank"),
                _("owed to %(merchant)s") % {"merchant": each.merchant},
                each.amount_fen,
            )
            for each in self._payouts(organisation).select_related("merchant")
        ]

    def consequence(self, organisation: Organisation) -> str:
        return _("The next run pays these days again. If the bank did pay, the merchant is then paid twice.")

    def subjects(self, organisation: Organisation) -> list[int]:
        return [self.run, *self._payouts(organisation).values_list("merchant", flat=True)]

    def page(self) -> str:
        return reverse("treasury:run", args=[self.run])

    def check(self, organisation: Organisation) -> None:
        if dict(self._payouts(organisation).standing().values_list("id", "state")) != self.payouts:
            raise Refusal(_("A payout was paid or cancelled since this was proposed. Look at the run again."))

    def carry_out(self, log: Log, approval: int) -> None:
        payouts, day = list(self._payouts(log.organisation)), books.booking_day(log)
        booked = StoredBooking.objects.in_bulk([*self.payouts, *(each.payment_id for each in payouts)])

        def undone(booking_id: int) -> Booking:
            stored = booked[booking_id]
            return reversal(booking_id, Booking(stored.kind, stored.debit, stored.credit, stored.amount_fen, day), day)

        for payout in payouts:
            if payout.payment_id:
                log.append(BookingReversed(booking=undone(payout.payment_id)))
            log.append(PayoutCancelled(payout.id, approval, booking=undone(payout.id)))

    def _payouts(self, organisation: Organisation) -> Payouts:
        return Payout.objects.filter(organisation=organisation, run=self.run, id__in=self.payouts).order_by("id")


@proposable("treasury.unmarking", gettext_lazy("taking back a mark as paid"))
class UnmarkPayouts(Proposal, frozen=True):
    """They return to the bank transfer list, which is why it takes two. `payments` has each one's `PayoutPaid`."""

    RIGHTS = Rights("treasury.view_payout", "treasury.change_payout")

    run: int
    payments: dict[int, int]

    def summary(self, organisation: Organisation) -> str:
        payouts = self._payouts(organisation).select_related("merchant")
        parts = [f"{each.merchant} {yuan(each.amount_fen):,}" for each in payouts]
        message = _("Take back the mark as paid in run %(run)s, so that it is to be transferred again: %(payouts)s.")
        return message % {"run": position_of(self.run), "payouts": "; ".join(parts)}

    def money(self, organisation: Organisation) -> list[Payment]:
        return [
            Payment(_("bank"), _("to be transferred to %(merchant)s") % {"merchant": each.merchant}, each.amount_fen)
            for each in self._payouts(organisation).select_related("merchant")
        ]

    def consequence(self, organisation: Organisation) -> str:
        return _("It returns to the bank transfer list. If the bank did pay, mark it again and do not send it.")

    def subjects(self, organisation: Organisation) -> list[int]:
        return [self.run, *self._payouts(organisation).values_list("merchant", flat=True)]

    def page(self) -> str:
        return reverse("treasury:run", args=[self.run])

    def check(self, organisation: Organisation) -> None:
        paid = self._payouts(organisation).filter(state=PayoutState.PAID)
        if dict(paid.values_list("id", "payment_id")) != self.payments:
            raise Refusal(_("A payout has changed since this was proposed. Look at the run again."))

    def carry_out(self, log: Log, approval: int) -> None:
        reversals = opposites(log.organisation, list(self.payments.values()))
        for payout, booking in zip(self.payments, reversals, strict=True):
            log.append(PayoutUnmarked(payout, approval, booking=booking))

    def _payouts(self, organisation: Organisation) -> Payouts:
        return Payout.objects.filter(organisation=organisation, run=self.run, id__in=self.payments).order_by("id")


@proposable("treasury.layout", gettext_lazy("change of a bank file's layout"))
class _LayOutBankFile(Proposal, frozen=True):
    """`file` is a `FileKind`. With no `layout`, the office's own is withdrawn."""

    RIGHTS = Rights("treasury.view_filelayout", "treasury.change_filelayout")

    file: str
    layout: Layout | None

    def summary(self, organisation: Organisation) -> str:
        message = _("Change the layout of the %(file)s.") if self.layout else _("Withdraw the layout of the %(file)s.")
        return message % {"file": FileKind(self.file).label}

    def money(self, organisation: Organisation) -> list[Payment]:
        return []

    def consequence(self, organisation: Organisation) -> str:
        text = _(
            "Every download from now on follows it, for runs that are approved already too. "
            "Check that no fixed row, header or constant adds a transfer or sends one elsewhere."
        )
        is_shared = self.file == FileKind.TRANSFERS and not _layouts.stored(organisation, FileKind.REFUNDS)
        return " ".join([text, _("Holders' refunds use this layout too.")]) if is_shared else text

    def page(self) -> str:
        return reverse("treasury:layout", args=[self.file])

    def details(self, organisation: Organisation, approval: int | None) -> list[Detail]:
        """Every part of the file, against the layout that was in force when this was proposed."""
        sides = _layouts.in_force(organisation, self.file, approval), self._result(organisation, approval)
        old, new = (_layout.parts_in_words(self.file, each) if each else {} for each in sides)
        changed = [(part, old.get(part), new.get(part)) for part in new | old if old.get(part) != new.get(part)]
        kept = [(part, text) for part, text in new.items() if old.get(part) == text]
        tables = [
            Detail(_("what changes"), [_("part of the file"), _("old layout"), _("new layout")], changed),
            Detail(_("what stays"), [_("part of the file"), _("layout")], kept),
        ]
        return [table for table in tables if table.rows]

    def check(self, organisation: Organisation) -> None:
        if self.layout:
            _layout.check(self.file, self.layout)

    def check_since(self, organisation: Organisation, approval: int) -> None:
        then, now = (
            (_layouts.stored(organisation, self.file, before), self._result(organisation, before))
            for before in (approval, None)
        )
        if then != now:
            raise Refusal(_("The layout has changed since this was proposed. Propose it anew."))

    def carry_out(self, log: Log, approval: int) -> None:
        log.append(_FileLaidOut(self.file, self.layout))

    def _result(self, organisation: Organisation, before: int | None) -> Layout | None:
        return self.layout or _layouts.inherited(organisation, self.file, before)
