"""What needs a second person: a takeover makes money, its reversal takes money, and the old money enters the bank."""

from collections.abc import Sequence

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from cardsys.approvals import _money
from cardsys.approvals.proposal import Detail, HeldUp, Payment, Proposal, Rights, proposable
from cardsys.card_office import retiring
from cardsys.errors import Refusal
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts, books
from cardsys.ledger.accounts import AccountKind
from cardsys.ledger.rules import transfer
from cardsys.money import yuan
from cardsys.registry.models import Holder
from cardsys.takeover import _booking, _comparison
from cardsys.takeover._events import OldMoneyBooked
from cardsys.takeover._terms import OPENING_MONEY, TAKE_OVER, Status, Totals
from cardsys.takeover.models import OldBalance, Takeover

_RIGHTS = Rights("takeover.view_takeover", "takeover.change_takeover")
_MOST_NAMED = 10


@proposable(TAKE_OVER, gettext_lazy("takeover"))
class TakeOver(Proposal, frozen=True):
    RIGHTS = _RIGHTS

    takeover: int

    def summary(self, organisation: Organisation) -> str:
        takeover = Takeover.objects.get(pk=self.takeover)
        message = _("Take over the old system's balances of %(day)s: %(total)s yuan, holders: %(holders)s")
        return message % {"day": takeover.day.isoformat(), **_figures(takeover.totals)}

    def money(self, organisation: Organisation) -> list[Payment]:
        totals = Takeover.objects.get(pk=self.takeover).totals
        return [Payment(str(AccountKind.OPENING.label), part, fen) for part, fen in _comparison.parts(totals) if fen]

    def consequence(self, organisation: Organisation) -> str:
        return _(
            "The money can be spent at once, and each holder's first new card is loaded as it is issued. "
            "The accounts of those who have left are closed, and their subsidies go to the fund."
        )

    def subjects(self, organisation: Organisation) -> list[int]:
        return [self.takeover]

    def page(self) -> str:
        return reverse("takeover:holders", args=[self.takeover])

    def details(self, organisation: Organisation, approval: int | None) -> list[Detail]:
        listed = Takeover.objects.get(pk=self.takeover).listed
        return [Detail(_("by status in the old system"), *_comparison.by_status(listed))]

    def check(self, organisation: Organisation) -> None:
        """The import has refused those who are in another takeover, whether that is booked or waits."""
        listed = Takeover.objects.get(pk=self.takeover).listed
        leavers = {each.holder for each in listed if each.status == Status.LEFT}
        if with_cards := leavers.intersection(retiring.held(organisation).values_list("holder", flat=True)):
            message = _("These holders have left by the file, but have a card here: %(numbers)s. Correct the file.")
            raise Refusal(message % {"numbers": _named(Holder.objects.filter(id__in=with_cards).order_by("number"))})

    def carry_out(self, log: Log, approval: int) -> None:
        _booking.take_over(log, Takeover.objects.get(pk=self.takeover), approval)


@proposable("takeover.reversal", gettext_lazy("reversal of a takeover"))
class Reverse(Proposal, frozen=True):
    """Of the balances of the holders with these ids or, with none, of all that stands of the takeover."""

    RIGHTS = _RIGHTS

    takeover: int
    holders: tuple[int, ...] = ()

    def summary(self, organisation: Organisation) -> str:
        takeover = Takeover.objects.get(pk=self.takeover)
        if not self.holders:
            return _("Reverse all of takeover %(takeover)s") % {"takeover": takeover}
        numbers = _named(Holder.objects.filter(id__in=self.holders).order_by("number"))
        return _("Reverse takeover %(takeover)s for %(numbers)s") % {"takeover": takeover, "numbers": numbers}

    def money(self, organisation: Organisation) -> list[Payment]:
        totals = Totals.of(self._balances(organisation))
        return [Payment(part, str(AccountKind.OPENING.label), fen) for part, fen in _comparison.parts(totals) if fen]

    def consequence(self, organisation: Organisation) -> str:
        return _("These holders can then be imported again, with the right amounts. A closed account stays closed.")

    def subjects(self, organisation: Organisation) -> list[int]:
        return [self.takeover, *self.holders]

    def page(self) -> str:
        return reverse("takeover:holders", args=[self.takeover])

    def check(self, organisation: Organisation) -> None:
        balances = list(self._balances(organisation))
        if absent := set(self.holders).difference(each.holder_id for each in balances):
            message = _("This takeover has nothing to reverse for %(numbers)s. Check the numbers.")
            raise Refusal(message % {"numbers": _named(Holder.objects.filter(id__in=absent).order_by("number"))})
        if not balances:
            raise Refusal(_("Nothing of this takeover is booked, so there is nothing to reverse."))
        if used := _booking.in_use(organisation, balances):
            message = _(
                "The money of these holders is loaded, spent or refunded: %(numbers)s. "
                "Name only the others, and put these right by an adjustment or a deduction."
            )
            raise HeldUp(message % {"numbers": _named([each.holder for each in used])})

    def carry_out(self, log: Log, approval: int) -> None:
        _booking.reverse(log, list(self._balances(log.organisation)), approval)

    def _balances(self, organisation: Organisation) -> QuerySet[OldBalance]:
        chosen = Q(holder__in=self.holders) if self.holders else Q()
        balances = OldBalance.objects.standing(organisation).filter(chosen, takeover=self.takeover)
        return balances.select_related("holder").prefetch_related("takeover").order_by("id")


@proposable("takeover.money", gettext_lazy("old system's money"))
class BookOldMoney(Proposal, frozen=True):
    """`held_fen` is all that the old system held, and replaces `former_fen`. So no sum can be booked twice."""

    RIGHTS = _RIGHTS

    held_fen: int
    former_fen: int = 0

    def summary(self, organisation: Organisation) -> str:
        amounts = {"held": f"{yuan(self.held_fen):,}", "former": f"{yuan(self.former_fen):,}"}
        if self.former_fen:
            return _("Correct the money that the old system held from %(former)s to %(held)s yuan") % amounts
        return _("Book the %(held)s yuan that the old system held") % amounts

    def money(self, organisation: Organisation) -> list[Payment]:
        return _money.between(organisation, (accounts.OPENING, accounts.BANK, self.held_fen - self.former_fen))

    def consequence(self, organisation: Organisation) -> str:
        return _comparison.cover_in_words(_comparison.uncovered_fen(organisation) - self.held_fen + self.former_fen)

    def page(self) -> str:
        return reverse("takeover:overview")

    def check(self, organisation: Organisation) -> None:
        booked_fen = _comparison.old_money_fen(organisation)
        if self.held_fen < 0:
            raise Refusal(_("Give all the money that the old system held, which cannot be negative."))
        if booked_fen == self.held_fen or booked_fen != self.former_fen:
            message = _("%(booked)s yuan is booked already as the old system's money.")
            raise Refusal(message % {"booked": f"{yuan(booked_fen):,}"})

    def carry_out(self, log: Log, approval: int) -> None:
        more_fen, day = self.held_fen - self.former_fen, books.booking_day(log)
        booking = transfer(OPENING_MONEY, accounts.BANK, accounts.OPENING, more_fen, day)
        log.append(OldMoneyBooked(self.held_fen, approval, booking=booking))


def _figures(totals: Totals) -> dict[str, str]:
    return {"holders": f"{totals.holders:,}", "total": f"{yuan(totals.total_fen):,}"}


def _named(holders: Sequence[Holder] | QuerySet[Holder]) -> str:
    numbers = [holder.number for holder in holders]
    return ", ".join(numbers[:_MOST_NAMED]) + (f" … ({len(numbers):,})" if len(numbers) > _MOST_NAMED else "")
