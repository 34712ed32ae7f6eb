"""Cases that are decided together: the decisions that fit them all, and who would then pay whom.

Thousands of cases take hardly more queries than one.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from django.db.models import F, OuterRef, Q, QuerySet, Subquery
from msgspec.structs import replace

from cardsys.clearing import history
from cardsys.clearing.cases._bills import bills
from cardsys.clearing.cases.choices import Choice, choices_for
from cardsys.clearing.history import _PASSED_CHECKS
from cardsys.clearing.models import Case, StoredRecord
from cardsys.clearing.review import dossiers, reviews
from cardsys.clearing.rules.cards import Judgement
from cardsys.clearing.rules.dossier import EMPTY, Decision
from cardsys.clearing.rules.records import Record, change_of
from cardsys.clearing.terms import (
    _BILL_OUTCOMES,
    CARD_SIDE_CASES,
    GREY_CASES,
    LOAD_TYPES,
    CaseKind,
    CaseState,
    Outcome,
    Status,
)
from cardsys.journal import bulk
from cardsys.journal.models import Organisation
from cardsys.ledger import accounts
from cardsys.ledger.models import StoredBooking
from cardsys.registry import lookups
from cardsys.registry.models import Card
from cardsys.registry.rules import in_force

# A proposal lists its cases in one event, and decides them in one transaction.
MOST_CASES = 10_000
# A choice that only a selection has: each case is booked to the account of its own card's holder.
EACH_HOLDER = Choice(Outcome.REBOOKED, "holder")
FINAL = frozenset({Outcome.ACCEPTED, *_BILL_OUTCOMES})

_Transfer = tuple[str, str, int]  # a booking's debit, credit and amount


class Flow(NamedTuple):
    """What a decision books from one account to another. Several purses, or holders' accounts, count as one."""

    debit: str
    credit: str
    bookings: int
    amount: int


class Forecast(NamedTuple):
    """What a decision would book. The two lists have the ids of cases whose greys staff say have happened."""

    flows: list[Flow]
    void: Sequence[int] = ()  # A signed record has the counter and the balance, and overrules staff.
    doubled: Sequence[int] = ()  # It is booked, but so is another record at its counter, which a card uses once.


def with_ids(organisation: Organisation, ids: Collection[int]) -> QuerySet[Case]:
    """Select the organisation's cases with these ids, which are sent as one parameter."""
    return Case.objects.filter(bulk.AnyOf(F("id"), list(ids)), organisation=organisation)


def decidable(replaces: int | None) -> Q:
    """Build the filter for the cases that a proposal may decide: the open ones, or those of the approval it `replaces`.

    An acceptance is final, and so are a decision about a bill and a grey's signed copy or rival.
    """
    if replaces is None:
        return Q(state=CaseState.OPEN)
    is_final = Q(outcome__in=FINAL) | Q(kind__in=GREY_CASES, record__status=Status.DUPLICATE)
    is_final |= Q(outcome=Outcome.HAPPENED, record__status=Status.VOID)
    return Q(~is_final, approval=replaces)


def common_choices(organisation: Organisation, cases: QuerySet[Case]) -> list[Choice]:
    """Return the decisions that every one of these cases allows, the likeliest first."""
    each_allows = [list(_with_each_holder(choices_for(case))) for case in _one_of_each_sort(organisation, cases)]
    if not each_allows:
        return []
    cards = Card.objects.filter(organisation=organisation, number__in=cases.values("card"))

    def is_for_all(account: str) -> bool:
        """A holder's account or a purse never bears another's transaction."""
        if account.startswith(accounts.HOLDER_PREFIX):
            return not cards.exclude(holder__number=account.removeprefix(accounts.HOLDER_PREFIX)).exists()
        if account.startswith(accounts.PURSE_PREFIX):
            card = account.removeprefix(accounts.PURSE_PREFIX).partition("/")[0]
            its_records = Case.objects.filter(organisation=organisation, kind__in=CARD_SIDE_CASES, card=card)
            return not cases.exclude(record__in=its_records.values("record")).exists()
        return True

    shared = (choice for choice in each_allows[0] if all(choice in allowed for allowed in each_allows))
    return [choice for choice in shared if is_for_all(choice.account or "")]


def accounts_for(organisation: Organisation, cases: QuerySet[Case], choice: Choice) -> dict[int, str | None]:
    """Return the account that a decision names for each case, by the cases' ids in order."""
    cards = dict(cases.order_by("id").values_list("id", "card"))
    if choice != EACH_HOLDER:
        return dict.fromkeys(cards, choice.account)
    known = Card.objects.filter(organisation=organisation, number__any=list(cards.values()))
    holders = dict(known.values_list("number", "holder__number"))
    return {case_id: accounts.holder(holders[str(card)]) for case_id, card in cards.items()}


def cards_of(organisation: Organisation, cases: QuerySet[Case]) -> set[str]:
    """Return the cards whose reviews book a decision on these cases: their own, and any that dispute their records."""
    disputes = Case.objects.filter(organisation=organisation, kind=CaseKind.PAYER_DISPUTED)
    rivals = disputes.filter(record__in=cases.values("record"))
    return {card for each in (cases, rivals) for card in each.values_list("card", flat=True) if card}


def forecast(organisation: Organisation, cases: QuerySet[Case], choice: Choice) -> Forecast:
    """Work out what a decision on these cases would book, and store nothing."""
    if choice.account:
        return Forecast(_flows([*_rebooked(organisation, cases, choice), *_online(cases, choice)]))
    if choice.outcome == Outcome.ACCEPTED:
        return Forecast([])
    if choice.outcome in _BILL_OUTCOMES:
        return Forecast(_flows(list(bills().transfers(cases, choice.outcome))))
    by_record = dict(cases.values_list("record", "id"))
    transfers, void, doubled = list[_Transfer](), list[int](), list[int]()
    for judgement in _judged_greys(organisation, cases, choice.outcome):
        places = {
            move.lead.id: (move.purse, move.is_online, move.counter)
            for move in judgement.moves
            if move.counter is not None and judgement.status_of(move) == Status.BOOKED
        }
        claims = Counter(places.values())
        for ruling in (each for each in judgement.rulings if each.record.id in by_record):
            record = ruling.record
            if record.booking and not ruling.is_in_force:
                transfers.append((record.booking.credit, record.booking.debit, record.booking.amount_fen))
            if ruling.entry and not ruling.is_in_force:
                transfers.append(ruling.entry[1:])
            if choice.outcome == Outcome.HAPPENED and ruling.status == Status.VOID:
                void.append(by_record[record.id])
            if record.id in places and claims[places[record.id]] > 1:
                doubled.append(by_record[record.id])
    return Forecast(_flows(transfers), sorted(void), sorted(doubled))


def booked_for(cases: QuerySet[Case], choice: Choice) -> list[Flow]:
    """Return who pays whom in the bookings that stand for these cases, which have been decided by this choice."""
    if choice.outcome == Outcome.ACCEPTED:
        return []
    if choice.outcome in _BILL_OUTCOMES:
        return _flows(list(bills().transfers(cases, choice.outcome)))
    query = """
        SELECT debit, credit, amount_fen FROM unnest(%s::bigint[]) AS wanted (id),
        LATERAL (SELECT booking_id FROM clearing_record WHERE id = wanted.id OFFSET 0) AS record,
        LATERAL (SELECT * FROM ledger_booking WHERE id = record.booking_id OFFSET 0) AS booking
    """
    records = set(cases.exclude(record=None).values_list("record", flat=True))
    return _flows([*bulk.fetch(query, [sorted(records)]), *_online(cases, choice)])


def _flows(transfers: Sequence[_Transfer]) -> list[Flow]:
    """Add the transfers up by their accounts, the largest amount first."""
    sides = Counter(_summed(account) for account in {account for each in transfers for account in each[:2]})
    counts, amounts = Counter[tuple[str, ...]](), Counter[tuple[str, ...]]()
    for *pair, amount in transfers:
        shown = tuple(_summed(account) if sides[_summed(account)] > 1 else account for account in map(str, pair))
        counts[shown] += 1
        amounts[shown] += amount
    return [Flow(pair[0], pair[1], counts[pair], amount) for pair, amount in amounts.most_common()]


def _with_each_holder(choices: list[Choice]) -> Iterator[Choice]:
    for choice in choices:
        yield choice
        if choice.code.startswith(accounts.HOLDER_PREFIX):
            yield EACH_HOLDER


def _one_of_each_sort(organisation: Organisation, cases: QuerySet[Case]) -> QuerySet[Case]:
    """Select one of the cases that are alike in all that their choices depend on, except their card and holder."""
    booking = StoredBooking.objects.filter(id=OuterRef("record__booking_id"))
    rows = cases.annotate(debit=Subquery(booking.values("debit")), credit=Subquery(booking.values("credit")))
    columns = "id", "terminal", "record__moment", "debit", "credit", "kind", "record__type", "record__status"
    posts, sorts = lookups.posts(organisation), dict[object, int]()
    for case_id, terminal, moment, debit, credit, *rest in rows.order_by("id").values_list(*columns):
        merchant = in_force(posts[terminal], moment).merchant if moment and terminal in posts else None
        sorts.setdefault((terminal, merchant, _summed(debit or ""), _summed(credit or ""), *rest), case_id)
    return with_ids(organisation, sorts.values()).select_related("organisation", "record").order_by("id")


def _rebooked(organisation: Organisation, cases: QuerySet[Case], choice: Choice) -> Iterator[_Transfer]:
    """Yield each record's booking, with the chosen account on the side that its cases put in doubt."""
    named, chosen = accounts_for(organisation, cases, choice), dict[tuple[int, bool], str]()
    for case_id, record_id, kind in cases.exclude(record=None).values_list("id", "record", "kind"):
        chosen[record_id, kind in CARD_SIDE_CASES] = named.get(case_id) or choice.code
    for record in _records(organisation, cases):
        if booking := record.booking:
            card_is_paid = record.claim.type in LOAD_TYPES or change_of(record.claim) > 0
            in_unit = partial(accounts.in_unit, is_counted=accounts.is_counted(booking.debit))
            debit = chosen.get((record.id, not card_is_paid), booking.debit)
            credit = chosen.get((record.id, card_is_paid), booking.credit)
            yield in_unit(debit), in_unit(credit), booking.amount_fen


def _online(cases: QuerySet[Case], choice: Choice) -> Iterator[_Transfer]:
    """Yield the transfer for each online purchase with no merchant. Such a case has no record."""
    for amount_fen in cases.filter(kind=CaseKind.NO_MERCHANT, record=None).values_list("expected", flat=True):
        yield accounts.SUSPENSE, choice.code, amount_fen or 0


def _judged_greys(organisation: Organisation, cases: QuerySet[Case], outcome: Outcome) -> Iterator[Judgement]:
    """Yield the rules' judgement of each of the cases' cards, as if staff had decided its greys so."""
    supposed: dict[str, list[Decision]] = {}
    for card, kind, record_id in cases.values_list("card", "kind", "record"):
        supposed.setdefault(str(card), []).append(Decision(CaseKind(kind), record_id, outcome))
    setting, unread = reviews.setting_of(organisation), _evidence(organisation, cases)
    while lot := history.with_ids(organisation, unread):
        cards, known = lookups.cards(organisation, lot), dossiers.of_cards(organisation, lot)
        authorisations = history.authorisations_of(organisation, lot)
        for number, records in lot.items():
            dossier = known.get(number, EMPTY)
            dossier = replace(dossier, decisions=[*dossier.decisions, *supposed[number]])
            yield Judgement(cards[number], records, setting, authorisations.get(number, ()), dossier)
            del unread[number]


def _evidence(organisation: Organisation, cases: QuerySet[Case]) -> dict[str, list[int]]:
    """Fetch, by card, the ids of these cases' greys and of the records that can overrule a decision on them.

    While a case is open, the card's chain does not decide its grey, so only records at the same counter can. After a
    decision, any of the card's may have.
    """
    query = f"""
        SELECT number, array_agg(DISTINCT found.id)
        FROM unnest(%s::text[], %s::integer[], %s::text[]) AS grey (number, counter, state), LATERAL (
            SELECT id FROM clearing_record
            WHERE organisation_id = %s AND card = number AND {_PASSED_CHECKS}
            AND (state = 'closed' OR counter IS NOT DISTINCT FROM grey.counter) OFFSET 0
        ) AS found
        GROUP BY number
    """
    greys = set(cases.values_list("card", "record__counter", "state"))
    columns = [list(column) for column in zip(*greys, strict=True)]
    return dict(bulk.fetch(query, [*columns, organisation.pk])) if greys else {}


def _records(organisation: Organisation, cases: QuerySet[Case]) -> Iterator[Record]:
    ids: dict[str, list[int]] = {}
    for card, record_id in StoredRecord.objects.filter(id__in=cases.values("record")).values_list("card", "id"):
        ids.setdefault(str(card), []).append(record_id)
    for records in history.with_ids(organisation, ids).values():
        yield from records


def _summed(account: str) -> str:
    """Return the line that stands for all accounts like this one, if they are too many to list, or else itself."""
    prefix, colon, _rest = accounts.in_unit(account, is_counted=False).partition(":")
    summed = accounts.SUMMED.get(prefix + colon)
    return accounts.in_unit(summed, is_counted=accounts.is_counted(account)) if summed else account
