"""The tables that a timeline draws on. Each gives its newest lines through its index on the holder or the card."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Model, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from cardsys.bank_refunds._terms import State as BankState
from cardsys.bank_refunds.models import BankRefund
from cardsys.card_office.models import Restitution
from cardsys.clearing import terms as clearing
from cardsys.desk import methods
from cardsys.desk.models import CardChange, Entry
from cardsys.desk.terms import Change, EntryKind
from cardsys.holders._lines import Act, Kind, Line, Mark, Source
from cardsys.holders.ownership import Tenure
from cardsys.journal import bulk
from cardsys.journal.models import StoredEvent
from cardsys.ledger import accounts
from cardsys.ledger.models import ROUTINE, StoredBooking
from cardsys.online.models import OnlineTransaction, PlatformCredit
from cardsys.online.terms import OnlineState, OnlineType
from cardsys.payer_refunds._terms import State as RefundState
from cardsys.payer_refunds.models import PayerRefund
from cardsys.registry import lookups
from cardsys.registry.facts import KnownCard
from cardsys.registry.models import Holder, Purse
from cardsys.registry.terms import PASSBOOK, first_purse
from cardsys.restricted.models import Returned
from cardsys.subsidies.models import Batch
from cardsys.takeover.models import OldBalance
from cardsys.tills.models import RefundRequest


class Asked(NamedTuple):
    """What each source is asked for: the newest `most` lines before a time and an id."""

    holder: Holder
    tenures: list[Tenure]
    kinds: frozenset[Kind]
    before_at: datetime
    before_id: int
    most: int

    def newest(self, rows: "QuerySet[Any]", time: str) -> "QuerySet[Any]":
        older = Q(**{f"{time}__lt": self.before_at}) | Q(**{time: self.before_at}, id__lt=self.before_id)
        return rows.filter(older, organisation=self.holder.organisation_id).order_by(f"-{time}", "-id")[: self.most]

    def of_cards(self, model: type[Model]) -> "QuerySet[Any]":
        held = Q(pk__in=[])
        for tenure in self.tenures:
            end = Q(id__lt=tenure.end_event) if tenure.end_event else Q()
            held |= Q(end, card=tenure.card_id, id__gte=tenure.first_event)
        return model._default_manager.filter(held).select_related("card")


_BOOKINGS = {
    clearing.PURCHASE: (Kind.PURCHASE, Act.PURCHASE),
    clearing.LOAD: (Kind.LOAD, Act.LOAD),
    clearing.PAYOUT: (Kind.LOAD, Act.TAKE_OFF),
    clearing.OVERDRAFT: (Kind.LOAD, Act.OVERDRAFT),
    clearing.SUBSIDY: (Kind.SUBSIDY, Act.SUBSIDY),
    clearing.DEDUCTION: (Kind.SUBSIDY, Act.DEDUCTION),
}

# Sorted before the join, so that only a page's bookings are fetched. OFFSET 0 keeps a subquery an index probe.
_RECORDS = """
    SELECT * FROM (
        SELECT record.id, moment, card, terminal, type, purse, subsidy, balance_fen, debit, credit,
               coalesce(booking.amount_fen, record.amount_fen), overdraft_fen > record.amount_fen AS lowers,
               coalesce(booking.kind, CASE
                   WHEN type = ANY(%(sales)s) THEN 'purchase' WHEN type <> ALL(%(loads)s) THEN 'payout'
                   WHEN subsidy IS NULL THEN 'load' ELSE 'subsidy' END) AS kind,
               status = 'held' AS is_held
        FROM (
            SELECT found.* FROM unnest(%(cards)s::text[], %(sinces)s::timestamptz[], %(untils)s::timestamptz[])
                AS tenure (number, since, until),
            LATERAL (SELECT * FROM clearing_record WHERE card = tenure.number OFFSET 0) AS found
            WHERE organisation_id = %(organisation)s AND (moment, id) < (%(at)s, %(id)s)
                AND moment >= coalesce(since, '-infinity') AND moment < coalesce(until, 'infinity')
                AND (status = 'booked' OR status = 'held' AND reason = 'grey' AND type <> '07')
            ORDER BY moment DESC, id DESC OFFSET 0
        ) AS record
        LEFT JOIN LATERAL (SELECT * FROM ledger_booking WHERE id = record.booking_id OFFSET 0) AS booking ON true
    ) AS line
    WHERE kind = ANY(%(kinds)s) ORDER BY moment DESC, id DESC LIMIT %(most)s
"""


class _Record(NamedTuple):
    id: int
    moment: datetime
    card: str
    terminal: str
    type: str
    purse: int | None
    subsidy: int | None
    balance_fen: int
    debit: str | None
    credit: str | None
    amount_fen: int
    lowers_overdraft: bool | None
    booking_kind: str
    is_held: bool


def _records(asked: Asked) -> Iterator[Line]:
    organisation, numbers = asked.holder.organisation, [tenure.card for tenure in asked.tenures]
    rows = bulk.fetch(
        _RECORDS,
        {
            "organisation": organisation.pk,
            "cards": numbers,
            "sinces": [tenure.since for tenure in asked.tenures],
            "untils": [tenure.until for tenure in asked.tenures],
            "sales": list(clearing.SALE_TYPES),
            "loads": list(clearing.LOAD_TYPES),
            "kinds": [name for name, (kind, _act) in _BOOKINGS.items() if kind in asked.kinds],
            "at": asked.before_at,
            "id": asked.before_id,
            "most": asked.most,
        },
    )
    records = [_Record(*row) for row in rows]
    cards = lookups.cards(organisation, numbers)
    batches = Batch.objects.filter(organisation=organisation, number__in={record.subsidy or 0 for record in records})
    titles: dict[int | None, str] = {batch.number: batch.title for batch in batches}
    return (_record_line(record, cards[record.card], titles.get(record.subsidy, "")) for record in records)


def _record_line(record: _Record, card: KnownCard, batch: str) -> Line:
    kind, act = _BOOKINGS[record.booking_kind]
    is_reversal = record.type == clearing.REVERSAL_TYPE
    is_raised = record.type == clearing.OVERDRAFT_TYPE and not record.lowers_overdraft
    is_gain = is_reversal or is_raised or record.type in clearing.LOAD_TYPES
    amount_fen = record.amount_fen if is_gain else -record.amount_fen
    sides = [(side or "").removeprefix(accounts.COUNT_PREFIX) for side in (record.debit, record.credit)]
    other_side, card_side = sides if is_gain else reversed(sides)

    index = first_purse(card.purses) if record.purse is None else record.purse
    purse = card.purses.get(PASSBOOK if record.type in clearing.PASSBOOK_TYPES else index)
    is_merchant = other_side.startswith(accounts.MERCHANT_PREFIX)
    card_marks = {accounts.LOSSES: Mark.BORNE, accounts.SUSPENSE: Mark.UNDECIDED}
    return Line(
        record.id,
        record.moment,
        Source.RECORD,
        kind,
        Act.GIVEN_BACK if is_reversal and kind == Kind.PURCHASE else act,
        amount_fen,
        is_counted=bool(purse and purse.is_counted),
        balance_fen=record.balance_fen + amount_fen if purse and purse.is_limited and not record.is_held else None,
        card=record.card,
        merchant=other_side.removeprefix(accounts.MERCHANT_PREFIX) if is_merchant else "",
        terminal=record.terminal,
        detail=batch if kind == Kind.SUBSIDY else "",
        mark=Mark.UNDECIDED if record.is_held else card_marks.get(card_side),
    )


def _online_sales(asked: Asked) -> Iterator[Line]:
    """A load that the server has allowed shows when its record comes."""
    approved = OnlineTransaction.objects.filter(holder=asked.holder.number, reason=None, amount_fen__gt=0)
    marks = {OnlineState.UNDONE: Mark.REVERSED, OnlineState.PARTLY_UNDONE: Mark.PARTLY_REVERSED}
    for sale in asked.newest(approved.exclude(type=OnlineType.LOAD), "decided_at"):
        is_purchase = sale.type == OnlineType.PURCHASE
        yield Line(
            sale.id,
            sale.decided_at,
            Source.ONLINE,
            Kind.PURCHASE,
            Act.ONLINE_PURCHASE if is_purchase else Act.GIVEN_BACK,
            -sale.amount_fen if is_purchase else sale.amount_fen,
            card=sale.card or "",
            merchant=sale.merchant or "",
            terminal=sale.terminal,
            mark=Mark.BORNE if sale.payer == accounts.LOSSES else marks.get(sale.state),
        )


def _refunds(asked: Asked) -> Iterator[Line]:
    """Those that the office has granted at a till's request. A line has the id of the request's event."""
    account = accounts.holder(asked.holder.number)
    refunds = RefundRequest.objects.filter(credit__in=[account, accounts.counted(account)])
    for refund in asked.newest(refunds, "answered_at"):
        payee = accounts.in_unit(refund.debit, is_counted=False)
        yield Line(
            refund.id,
            refund.answered_at,
            Source.EVENT,
            Kind.PURCHASE,
            Act.GIVEN_BACK,
            refund.amount_fen,
            is_counted=accounts.is_counted(refund.credit),
            card=refund.card,
            merchant=payee.removeprefix(accounts.MERCHANT_PREFIX) if accounts.AccountKind.MERCHANT.has(payee) else "",
            terminal=refund.terminal,
        )


def _credits(asked: Asked) -> Iterator[Line]:
    credits = PlatformCredit.objects.filter(holder=asked.holder.number).select_related("platform")
    for credit in asked.newest(credits, "booked_at"):
        what = Source.CREDIT, Kind.TOP_UP, Act.ONLINE_TOP_UP
        yield Line(credit.id, credit.booked_at, *what, credit.amount_fen, detail=credit.platform.name)


def _payer_refunds(asked: Asked) -> Iterator[Line]:
    """One that the platform did not make is back in the account, and so counts as reversed."""
    marks: dict[str, Mark | None] = {RefundState.PAID: None, RefundState.UNDER_WAY: Mark.UNDECIDED}
    for refund in asked.newest(PayerRefund.objects.of_holder(asked.holder).select_related("credit__platform"), "at"):
        what, mark = (Source.EVENT, Kind.TOP_UP, Act.PAYER_REFUND), marks.get(refund.state, Mark.REVERSED)
        yield Line(refund.id, refund.at, *what, -refund.amount_fen, detail=refund.credit.platform.name, mark=mark)


def _bank_refunds(asked: Asked) -> Iterator[Line]:
    marks: dict[str, Mark] = {BankState.UNDER_WAY: Mark.UNDECIDED, BankState.BOUNCED: Mark.REVERSED}
    for refund in asked.newest(BankRefund.objects.filter(holder=asked.holder), "at"):
        what = Source.EVENT, Kind.DESK, Act.BANK_REFUND
        yield Line(refund.id, refund.at, *what, -refund.amount_fen, mark=marks.get(refund.state))


def _entries(asked: Asked) -> Iterator[Line]:
    entries = Entry.objects.filter(holder=asked.holder).select_related("reversal")
    if Kind.DESK not in asked.kinds:
        entries = entries.filter(kind=EntryKind.TOP_UP)
    if Kind.TOP_UP not in asked.kinds:
        entries = entries.exclude(kind=EntryKind.TOP_UP)
    for entry in asked.newest(entries, "at"):
        yield Line(
            entry.id,
            entry.at,
            Source.ENTRY,
            Kind.TOP_UP if entry.kind == EntryKind.TOP_UP else Kind.DESK,
            EntryKind(entry.kind),
            entry.amount_fen if _is_gain(entry, asked.holder) else -entry.amount_fen,
            entry.is_counted,
            note=entry.note,
            mark=Mark.REVERSAL if entry.reverses_id else Mark.REVERSED if hasattr(entry, "reversal") else None,
            paid_apart=_paid_apart(entry, asked.holder),
        )


def _paid_apart(entry: Entry, holder: Holder) -> str:
    method = methods.of_accounts(entry.debit, entry.credit)
    if not method or entry.is_counted or accounts.holder(holder.number) in (entry.debit, entry.credit):
        return ""
    return _("%(method)s, balance unchanged") % {"method": method.label}


def _is_gain(entry: Entry, holder: Holder) -> bool:
    """A fee or a deposit in cash passes the holder's account by."""
    account = accounts.in_unit(accounts.holder(holder.number), is_counted=entry.is_counted)
    if account in (entry.debit, entry.credit):
        return account == entry.credit
    return (entry.kind == EntryKind.DEPOSIT_RETURNED) != bool(entry.reverses_id)


def _restitutions(asked: Asked) -> Iterator[Line]:
    made_at = Subquery(StoredEvent.objects.filter(id=OuterRef("id")).values("at"))
    for made in asked.newest(asked.of_cards(Restitution).annotate(at=made_at), "at"):
        what = Source.EVENT, Kind.DESK, Act.RESTITUTION
        yield Line(made.id, made.at, *what, made.amount_fen, made.is_counted, card=made.card.number)


def _returns(asked: Asked) -> Iterator[Line]:
    """What left the account for the funds. A forfeited card's return is within the line of its balance."""
    made_at = Subquery(StoredEvent.objects.filter(id=OuterRef("id")).values("at"))
    returns = Returned.objects.filter(holder=asked.holder).exclude(account=accounts.LOSSES)
    for made in asked.newest(returns.annotate(at=made_at), "at"):
        yield Line(made.id, made.at, Source.EVENT, Kind.SUBSIDY, Act.RETURNED, -made.amount_fen)


def _openings(asked: Asked) -> Iterator[Line]:
    """What imported cards held when they were taken over. A line has the id of the event that opened the purse."""
    opened_at = Subquery(StoredEvent.objects.filter(id=OuterRef("id")).values("at"))
    purses = asked.of_cards(Purse).filter(is_limited=True, opening_fen__gt=0).annotate(at=Coalesce("as_of", opened_at))
    for purse in asked.newest(purses, "at"):
        what, fen = (Source.EVENT, Kind.CARD, Act.OPENING), purse.opening_fen
        yield Line(purse.id, purse.at, *what, fen, purse.is_counted, balance_fen=fen, card=purse.card.number)


def _old_balances(asked: Asked) -> Iterator[Line]:
    """What the holder's account got from a system whose cards were not kept."""
    for old in asked.newest(OldBalance.objects.filter(holder=asked.holder), "at"):
        mark = Mark.REVERSED if old.is_reversed else None
        yield Line(old.id, old.at, Source.EVENT, Kind.DESK, Act.TAKEN_OVER, old.account_fen, mark=mark)


def _remainders(asked: Asked) -> Iterator[Line]:
    """What left the holder's closed cards: their balances, and whatever late records changed."""
    still_held = [tenure.card_id for tenure in asked.tenures if tenure.end_event is None]
    closed = Purse.objects.filter(card__in=still_held).exclude(card__closed_to=None).select_related("card")
    purses = {purse.account: purse for purse in closed}
    made_at = Subquery(StoredEvent.objects.filter(id=OuterRef("id")).values("at"))
    carried = StoredBooking.objects.filter(~ROUTINE, Q(debit__in=purses) | Q(credit__in=purses), kind=clearing.CARRY)
    for booking in asked.newest(carried.annotate(at=made_at), "at"):
        purse = purses.get(booking.debit) or purses[booking.credit]
        left_fen = booking.amount_fen if booking.debit in purses else -booking.amount_fen
        act, fen = (Act.FORFEITED, -left_fen) if purse.card.closed_to == accounts.LOSSES else (Act.CARRIED, left_fen)
        yield Line(booking.id, booking.at, Source.EVENT, Kind.CARD, act, fen, purse.is_counted, card=purse.card.number)


def _card_changes(asked: Asked) -> Iterator[Line]:
    for changed in asked.newest(asked.of_cards(CardChange), "at"):
        yield Line(changed.id, changed.at, Source.EVENT, Kind.CARD, Change(changed.change), card=changed.card.number)


SOURCES: list[tuple[Callable[[Asked], Iterator[Line]], set[Kind]]] = [
    (_records, {Kind.PURCHASE, Kind.LOAD, Kind.SUBSIDY}),
    (_online_sales, {Kind.PURCHASE}),
    (_refunds, {Kind.PURCHASE}),
    (_credits, {Kind.TOP_UP}),
    (_payer_refunds, {Kind.TOP_UP}),
    (_entries, {Kind.TOP_UP, Kind.DESK}),
    (_bank_refunds, {Kind.DESK}),
    (_restitutions, {Kind.DESK}),
    (_old_balances, {Kind.DESK}),
    (_returns, {Kind.SUBSIDY}),
    (_openings, {Kind.CARD}),
    (_remainders, {Kind.CARD}),
    (_card_changes, {Kind.CARD}),
]
