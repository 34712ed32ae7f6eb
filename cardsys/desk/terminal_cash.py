"""Cash collected from top-up terminals, and how it compares with their records."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import starmap

from django.db import models
from django.db.models import Exists, F, OuterRef, Q, QuerySet, Sum, Value, When
from django.utils.translation import gettext as _

from cardsys.clearing.models import Case, StoredRecord, Upload
from cardsys.clearing.terms import CaseKind, CaseState, Status
from cardsys.desk import methods
from cardsys.desk.daybook import Daybook, require_amount
from cardsys.desk.methods import Method, Use
from cardsys.desk.models import Entry
from cardsys.desk.terms import EntryKind
from cardsys.errors import Refusal
from cardsys.issuance.ordering import desks
from cardsys.journal.log import Log
from cardsys.journal.models import Organisation
from cardsys.journal.operations import RequestId, once
from cardsys.ledger import accounts, books
from cardsys.ledger.events import Booking
from cardsys.ledger.models import StoredBooking
from cardsys.registry.models import Acknowledgement, Terminal
from cardsys.registry.terms import TerminalKind


@dataclass(frozen=True)
class CashBox:
    """`difference_fen` is what was collected less what the records say, up to the last collection. Short is negative.

    It can still change until the terminal `has_reported` all that it did before then.
    """

    terminal: Terminal
    owed_fen: int
    collection: Entry | None = None
    difference_fen: int = 0
    has_reported: bool = True


def terminals_with_cash(organisation: Organisation) -> QuerySet[Terminal]:
    booked = [code.removeprefix(accounts.CASH_PREFIX) for code in books.balances(organisation.pk, accounts.CASH_PREFIX)]
    takes_cash = Q(placements__kind=TerminalKind.TOPUP) | Q(number__in=booked)
    own = Terminal.objects.filter(takes_cash, organisation=organisation)
    return own.select_related("organisation").distinct().order_by("number")


def cash_box(terminal: Terminal) -> CashBox:
    return cash_boxes(terminal.organisation, [terminal])[0]


def cash_boxes(organisation: Organisation, terminals: Iterable[Terminal]) -> list[CashBox]:
    """In a fixed number of queries."""
    by_account = {accounts.cash(terminal.number): terminal for terminal in terminals}
    balances = books.balances(organisation.pk, accounts.CASH_PREFIX)
    entries = Entry.objects.filter(
        organisation=organisation, kind=EntryKind.COLLECTION, credit__in=by_account, reversal=None
    )
    lasts = {by_account[each.credit]: each for each in entries.order_by("credit", "-id").distinct("credit")}
    desk_numbers = [desk.number for desk in desks(organisation)]
    taken, reported = _taken_since(organisation, lasts, desk_numbers), _reported(organisation, lasts, desk_numbers)

    def box(account: str, terminal: Terminal) -> CashBox:
        owed_fen = -balances.get(account, 0)
        if terminal not in lasts:
            return CashBox(terminal, owed_fen)
        return CashBox(terminal, owed_fen, lasts[terminal], taken[terminal.number] - owed_fen, terminal.pk in reported)

    return list(starmap(box, by_account.items()))


def collect(
    terminal: Terminal, counted_fen: int, method: Method, note: str = "", *, request: RequestId, actor: str
) -> Entry:
    """Book all that was in the box, even if that is nothing. No difference is booked: records may be on their way."""

    def work(log: Log) -> int:
        methods.require(method, Use.COLLECTION)
        require_amount(counted_fen, least_fen=0)
        if not terminals_with_cash(log.organisation).filter(pk=terminal.pk).exists():
            raise Refusal(_("Terminal %(terminal)s takes no cash. Pick a top-up terminal.") % {"terminal": terminal})
        daybook = Daybook(log)
        sides = daybook.account_for(method), accounts.cash(terminal.number)
        return daybook.enter(Booking(EntryKind.COLLECTION.value, *sides, counted_fen, daybook.day), None, note)

    content = EntryKind.COLLECTION, terminal.id, counted_fen, method, note
    return Entry.objects.get(pk=once(terminal.organisation, request, content, actor, work))


def _taken_since(organisation: Organisation, lasts: dict[Terminal, Entry], desk_numbers: list[str]) -> dict[str, int]:
    """By the records' own times. A desk's job can be finished at another desk, so the account finds them."""
    if not lasts:
        return {}
    sums = {}
    for terminal, collection in lasts.items():
        sources = desk_numbers if terminal.number in desk_numbers else [terminal.number]
        later = StoredRecord.objects.filter(organisation=organisation, terminal__in=sources, moment__gt=collection.at)
        signed = When(debit=collection.credit, then="amount_fen"), When(credit=collection.credit, then=-F("amount_fen"))
        sums[terminal.number] = Sum(models.Case(*signed), filter=Q(id__in=later.values("booking_id")), default=0)
    codes = [collection.credit for collection in lasts.values()]
    first_day = organisation.local_day(min(collection.at for collection in lasts.values()))
    bookings = StoredBooking.objects.filter(Q(debit__in=codes) | Q(credit__in=codes), organisation=organisation)
    return {number: int(fen) for number, fen in bookings.filter(day__gte=first_day).aggregate(**sums).items()}


def _reported(organisation: Organisation, lasts: dict[Terminal, Entry], desk_numbers: list[str]) -> set[int]:
    """A later record or an empty outbox says so, unless something earlier is missing or undecided."""
    its_own = {"organisation": organisation, "terminal": OuterRef("number")}
    records, at = StoredRecord.objects.filter(**its_own), OuterRef("collected_at")
    is_past = (
        Q(number__in=desk_numbers)
        | Exists(records.filter(moment__gt=at, clock_ok=True, status=Status.BOOKED))
        | Exists(Acknowledgement.objects.filter(terminal=OuterRef("pk"), at__gte=at, unsent=0))
    )
    is_open = (
        Exists(Upload.objects.filter(**its_own, event_id=None))
        | Exists(records.filter(status=Status.HELD, moment__lte=at))
        | Exists(Case.objects.filter(**its_own, kind=CaseKind.TERMINAL_GAP, state=CaseState.OPEN))
    )
    times = models.Case(*(When(pk=terminal.pk, then=Value(last.at)) for terminal, last in lasts.items()))
    collected = Terminal.objects.filter(pk__in=[terminal.pk for terminal in lasts]).annotate(collected_at=times)
    return set(collected.filter(is_past, ~is_open).values_list("pk", flat=True)) if lasts else set()
