from argparse import SUPPRESS, ArgumentParser
from collections.abc import Callable
from types import SimpleNamespace as Given
from typing import Any
from uuid import uuid4

from django.db.models import Model
from django.utils.translation import gettext as _

from cardsys.approvals.models import Approval
from cardsys.approvals.proposal import Proposal
from cardsys.approvals.services import propose
from cardsys.desk import loading, methods, payments, proposals, search, shifts, terminal_cash, wording
from cardsys.desk.daybook import cashier_of
from cardsys.desk.methods import Method, Use
from cardsys.desk.models import Entry, Shift
from cardsys.desk.search import Row
from cardsys.errors import Refusal
from cardsys.issuance import ordering, standing
from cardsys.issuance.models import Job
from cardsys.registry.models import Card, Holder, Terminal
from cardsys.sheets import values
from cardsys.sheets.cells import BadCell, Cell
from cardsys.site import command


class Command(command.OrganisationCommand):
    help = _("Top up, load, refund, reverse or adjust, work a shift, and collect a terminal's cash.")

    def add_arguments(self, parser: ArgumentParser) -> None:
        text: dict[str, Any] = {"type": command.legible, "default": ""}
        ways_to_pay = [method.value for method in methods.offered(Use.TOP_UP | Use.REFUND | Use.COLLECTION)]
        arguments: dict[str, dict[str, Any]] = {
            **{name: {"type": command.legible} for name in ("holder", "card", "terminal")},
            "amount": {"type": command.legible, "help": _("In yuan, or a number of times for a counted purse.")},
            **{name: {"type": int} for name in ("entry", "shift")},
            "--by": {"choices": ways_to_pay, "default": Method.CASH.value},
            "--reference": {**text, "help": _("bank reference")},
            "--note": text,
            "--reason": {**text, "required": True},
            "--load": {**text, "metavar": "CARD", "help": _("load it onto")},
            "--purse": {"type": int, "metavar": "INDEX", "help": _("default: the card's first")},
            "--desk": {**text, "metavar": "TERMINAL", "help": _("needed where there are several")},
            "--counts": {"action": "store_true", "help": _("a number of times, not money")},
            "--cashier": {**text, "help": _("default: yourself")},
            "--id": {**text, "help": _("your own id, so that a repeat is safe")},
            "--org": {"type": command.legible, "metavar": "NAME", "default": SUPPRESS},
        }
        amounts = {
            "open-shift": _("The float: the cash in the drawer at the start, in yuan."),
            "close-shift": _("The cash counted in the drawer, including the float, in yuan."),
            "recount": _("The cash counted in the drawer, including the float, in yuan."),
            "adjust": _("In yuan, or a number of times with --counts. A negative amount adjusts the account down."),
            "collect-cash": _("The cash taken from the terminal, as counted, in yuan."),
            "cash-difference": _("In yuan: positive if the terminal was over, and negative if it was short."),
        }
        actions = parser.add_subparsers(required=True, metavar="ACTION")
        for name, work, summary, names in (
            ("open-shift", self._open, _("open a shift"), "amount"),
            ("close-shift", self._close, _("close the shift"), "amount --note --cashier"),
            ("recount", self._recount, _("propose to correct a closed shift's count"), "shift amount --reason"),
            ("top-up", self._top_up, _("top up"), "holder amount --by --reference --note --load --purse --desk"),
            ("refund", self._refund, _("refund"), "holder amount --by --reference --note"),
            ("load", self._load, _("load"), "card amount --purse --desk"),
            ("take-off", self._take_off, _("take money off"), "card amount --purse --desk"),
            ("collect", self._collect, _("collect subsidies"), "card --desk"),
            ("reverse", self._reverse, _("reverse"), "entry --reason"),
            ("adjust", self._adjust, _("propose an adjustment"), "holder amount --counts --reason"),
            ("write-off", self._write_off, _("propose a write-off"), "holder amount --reason"),
            ("collect-cash", self._collect_cash, _("collect cash"), "terminal amount --by --note"),
            ("cash-difference", self._difference, _("propose to book the difference"), "terminal amount --reason"),
        ):
            action = actions.add_parser(name, help=summary, description=summary)
            action.set_defaults(work=work)
            for each in [*names.split(), "--id", "--org"]:
                own_help = {"help": amounts[name]} if each == "amount" and name in amounts else {}
                options: dict[str, Any] = arguments[each] | own_help
                action.add_argument(each, **options)

    def handle(self, *, work: Callable[[Given], Model], **options: Any) -> None:
        self._who: dict[str, Any] = {"request": options["id"] or uuid4(), "actor": self.actor}
        self.stdout.write(wording._receipt_for_scripts(work(Given(**options))))

    def _open(self, given: Given) -> Shift:
        return shifts.open_shift(self.organisation, _amount(given), **self._who)

    def _close(self, given: Given) -> Shift:
        cashier = given.cashier or cashier_of(self.actor)
        shift = Shift.objects.filter(organisation=self.organisation, cashier=cashier).order_by("id").last()
        if shift is None:
            raise Refusal(_("%(cashier)s has had no shift. cardsys report shifts lists them.") % {"cashier": cashier})
        return shifts.close_shift(shift, _amount(given), given.note, **self._who)

    def _recount(self, given: Given) -> Approval:
        shift = search.own(Shift, self.organisation, self.organisation.event_id(given.shift))
        return self._propose(proposals.Recount(shift.id, shift.counted_fen or 0, _amount(given)), given)

    def _top_up(self, given: Given) -> Entry:
        load_to = self._purse_at_desk(given.load, given) if given.load else None
        return payments.top_up(**self._payment(given), load_to=load_to)

    def _refund(self, given: Given) -> Entry:
        return payments.refund(**self._payment(given))

    def _load(self, given: Given) -> Job:
        place = self._purse_at_desk(given.card, given)
        return loading._load_if_it_fits(place, _amount(given, is_counted=place.purse.is_counted), **self._who)

    def _take_off(self, given: Given) -> Job:
        place = self._purse_at_desk(given.card, given)
        return loading.take_off(place, _amount(given, is_counted=place.purse.is_counted), **self._who)

    def _collect(self, given: Given) -> Job:
        return loading.collect_subsidies(self._desk(given), self._find(Card, given.card.upper()), **self._who)[0]

    def _reverse(self, given: Given) -> Entry | Approval:
        entry = search.own(Entry, self.organisation, self.organisation.event_id(given.entry))
        return proposals.reverse_entry(entry, given.reason, **self._who)

    def _adjust(self, given: Given) -> Approval:
        amount = _amount(given, is_counted=given.counts)
        return self._propose(proposals.Adjust(self._find(Holder, given.holder).id, amount, given.counts), given)

    def _write_off(self, given: Given) -> Approval:
        return self._propose(proposals.WriteOff(self._find(Holder, given.holder).id, _amount(given)), given)

    def _collect_cash(self, given: Given) -> Entry:
        terminal = self._find(Terminal, given.terminal.upper())
        entry = terminal_cash.collect(terminal, _amount(given), Method(given.by), given.note, **self._who)
        self.note(wording.comparison(terminal_cash.cash_box(terminal)))
        return entry

    def _difference(self, given: Given) -> Approval:
        terminal = self._find(Terminal, given.terminal.upper())
        return self._propose(proposals.BookCashDifference(terminal.id, _amount(given)), given)

    def _propose(self, proposal: Proposal, given: Given) -> Approval:
        return propose(self.organisation, proposal, given.reason, **self._who)

    def _payment(self, given: Given) -> dict[str, Any]:
        payment = {"holder": self._find(Holder, given.holder), "amount_fen": _amount(given), "method": Method(given.by)}
        return {**payment, "reference": given.reference, "note": given.note, **self._who}

    def _purse_at_desk(self, number: str, given: Given) -> loading.PurseAtDesk:
        card = self._find(Card, number.upper())
        for purse in standing.purses_on(card):
            if given.purse in (None, purse.index):
                return loading.PurseAtDesk(self._desk(given), purse)
        raise Refusal(_("Card %(card)s has no such purse with a balance. Pick another.") % {"card": card})

    def _desk(self, given: Given) -> Terminal:
        if given.desk:
            return self._find(Terminal, given.desk.upper())
        desks = ordering.desks(self.organisation)
        if len(desks) > 1:
            raise Refusal(_("Say which desk, with --desk: %(desks)s.") % {"desks": ", ".join(map(str, desks))})
        if not desks:
            raise Refusal(_("Add a desk first."))
        return desks[0]

    def _find(self, model: type[Row], number: str) -> Row:
        return search.own(model, self.organisation, number.strip())


def _amount(given: Given, *, is_counted: bool = False) -> int:
    try:
        return (values.integer(-(10**6), 10**6) if is_counted else values.yuan)(Cell(given.amount))
    except BadCell as fault:
        raise Refusal(f"{given.amount} {fault}") from None
