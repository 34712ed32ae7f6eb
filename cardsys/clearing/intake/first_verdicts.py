"""The first verdict on a batch of checked records, which needs no card's history.

A signed record is booked at once, unless it is a duplicate. All else is left to the card's review.
"""

from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import chain
from typing import cast

import msgspec

from cardsys.clearing import _alerts, history
from cardsys.clearing.events import RecordReceived, Verdict
from cardsys.clearing.intake import online_copies
from cardsys.clearing.models import Review
from cardsys.clearing.review import dossiers, queue, reviews, sequence_numbers
from cardsys.clearing.rules import bookings
from cardsys.clearing.rules._restores import in_doubt
from cardsys.clearing.rules.bookings import Setting
from cardsys.clearing.rules.grants import match_grants
from cardsys.clearing.rules.moves import Move, move_of
from cardsys.clearing.rules.permits import Permits
from cardsys.clearing.rules.records import Identity, Record, identity, passed_checks, purse_of
from cardsys.clearing.rules.takeover import clock_side
from cardsys.clearing.terms import HOSTED_TYPES, PASSBOOK_TYPES, PURCHASE, PURCHASE_TYPES, CaseKind, Reason, Status
from cardsys.journal import bulk
from cardsys.journal.log import Log
from cardsys.journal.models import POSITIONS, Organisation
from cardsys.ledger import accounts
from cardsys.ledger.events import Booking
from cardsys.registry import lookups
from cardsys.registry.events import OpeningCorrected, PurseOpened, PurseTakenOver
from cardsys.registry.facts import KnownCard, Opening
from cardsys.registry.rules import in_force
from cardsys.registry.terms import PASSBOOK

_PURSE_EVENTS = [each.TYPE for each in (PurseOpened, PurseTakenOver, OpeningCorrected)]
# The second condition on the type is that of its index.
_LATEST = f"""
    SELECT max((
        SELECT max(id) FROM journal_event
        WHERE type = wanted AND type <> '{RecordReceived.TYPE}' AND id > %s AND id < %s
    )) FROM unnest(%s::text[]) AS wanted
"""


def _version(organisation: Organisation) -> int | None:
    """Return the id of the latest event that has changed any purse."""
    [(latest,)] = bulk.fetch(_LATEST, [organisation.event_id(0), organisation.event_id(POSITIONS), _PURSE_EVENTS])
    return cast(int | None, latest)


class _Plan(msgspec.Struct, gc=False):
    """A record's booking if nothing else bears on it. The intake adds the event that would have it, encoded."""

    booking: Booking
    encoded: tuple[RecordReceived, str] | None = None


def _place_of(record: Record) -> tuple[str, str]:
    """What a record's copies share with it, and few other records do. It is quicker to tell than their identity."""
    return record.terminal, record.claim.at


class Draft:
    """A batch's cards and likely bookings, worked out before the log is locked, while another worker may write."""

    def __init__(self, organisation: Organisation, records: Collection[Record]) -> None:
        self.passed = passed = [record for record in records if passed_checks(record.verdict)]
        self.setting = setting = reviews.setting_of(organisation)
        self._version = _version(organisation)
        self.cards = lookups.cards(organisation, {record.claim.card for record in passed})
        self._plans: dict[int, _Plan] = {}  # by the Python id of each record, which has no other yet
        no_permits = Permits(())
        for record in passed:
            if record.claim.type not in HOSTED_TYPES:
                card = self.cards[record.claim.card]
                booking = _usual_sale(card, record, setting) or _booking_of(
                    card, move_of(card, [record], no_permits), None, setting
                )
                self._plans[id(record)] = _Plan(booking)
        self._shared_places = {place for place, count in Counter(map(_place_of, passed)).items() if count > 1}

    @property
    def plans(self) -> dict[int, tuple[Identity, Booking]]:
        """Each record's identity and likely booking, by its Python id."""
        return {id(each): (identity(each), plan.booking) for each in self.passed if (plan := self._plans.get(id(each)))}


class Admission:
    """Gives a batch of checked records their first verdicts and bookings. The caller is the log's writer.

    Call `admit` for each record, and then `finish`. A `draft` is worked out again if the organisation's `Setting` or
    any purse has changed, since a routine card's review leaves the bookings as they are.
    """

    def __init__(self, log: Log, records: Collection[Record], draft: Draft | None = None) -> None:
        self._log = log
        self._since = log.next_id
        self._setting = reviews.setting_of(log.organisation)
        if draft is None or (draft.setting, draft._version) != (self._setting, _version(log.organisation)):
            draft = Draft(log.organisation, records)
        passed, self._cards, self._plans = draft.passed, draft.cards, draft._plans
        self._copies = history.copies_of(log.organisation, passed)
        self._shared_places = draft._shared_places | {_place_of(copies[0]) for copies in self._copies.values()}
        authorisations = history.authorisations_of(log.organisation, self._cards)
        self._permits = Permits(chain.from_iterable(authorisations.values()))
        claimants = {record.claim.card for record in passed if record.claim.subsidy is not None}
        self._grants = dossiers.grants_of(log.organisation, claimants)
        self._answered = online_copies.answered(
            log.organisation, [each for each in passed if each.claim.type in HOSTED_TYPES]
        )
        self._records, self._passed = records, passed
        self._disputed: set[str] = set()
        self._repeats: set[int] = set()  # the ids of the copies that tell nothing new of their terminals' numbers
        self._has_misdated_copy = False
        self._forged: defaultdict[tuple[CaseKind, str], list[int]] = defaultdict(list)
        self._unplanned = {*authorisations, *self._grants, *self._open_passbooks(passed)}

    def admit(self, record: Record) -> tuple[Verdict, Booking | None]:
        """Return the record's verdict and its booking, if any, for the caller to append."""
        verdict = record.verdict
        if not passed_checks(verdict):
            if verdict.reason == Reason.BAD_TAC:
                self._forged[CaseKind.BAD_TAC, record.terminal].append(record.id)
            return verdict, None
        if record.claim.type in HOSTED_TYPES:
            return online_copies.verdict_on(record, self._answered), None

        planned = self._plans[id(record)].booking
        if not (_place_of(record) in self._shared_places or verdict.reason or record.claim.card in self._unplanned):
            return verdict, planned
        copies = self._copies[identity(record)]
        subject, is_duplicate = None, False
        for copy in copies:
            if copy.claim.card != record.claim.card:
                self._disputed |= {copy.claim.card, record.claim.card}
            is_duplicate |= copy.claim.is_signed or not record.claim.is_signed
            if sequence_numbers._repeats(record, copy) and record.id >= self._since:
                self._repeats.add(record.id)
            self._has_misdated_copy |= not copy.clock_ok
            if copy.booking:
                subject = copy.booking.subject
        copies.append(record)

        if is_duplicate:
            return Verdict(Status.DUPLICATE, None, verdict.shared_key), None
        if verdict.reason:
            return verdict, None
        if subject is None and record.claim.card not in self._unplanned:
            return verdict, planned
        return verdict, self._booking(record, subject)

    def finish(self) -> None:
        """Raise the alert of each terminal that sent wrong TACs, and queue the cards and terminals for review."""
        _alerts.raise_for(self._log, self._forged)
        organisation_id, since = self._log.organisation.pk, self._since
        rechecked = {record.claim.card for record in self._passed if record.id < since}
        queue.add(organisation_id, since, Review.CARD, self._cards)
        numbered = [record for record in self._records if record.id not in self._repeats]
        are_new = not (self._has_misdated_copy or any(record.id < since for record in numbered))
        sequence_numbers.note(organisation_id, numbered, are_new=are_new)
        reviews.request(organisation_id, since, rechecked | self._disputed, {each.terminal for each in self._records})

    def _booking(self, record: Record, subject: int | None) -> Booking:
        card = self._cards[record.claim.card]
        move = move_of(card, [record], self._permits)
        if grants := self._grants.get(card.number):
            match_grants(card.number, [move], grants)
        return _booking_of(card, move, subject, self._setting)

    def _open_passbooks(self, records: list[Record]) -> set[str]:
        """Open a passbook for each card that has a verified passbook record but none yet: the type is signed.

        Returns all the cards that have such a record.
        """
        claims = (record.claim for record in records if record.claim.type in PASSBOOK_TYPES)
        numbers = {claim.card for claim in claims if claim.is_signed}
        for number, card in sorted(lookups.cards(self._log.organisation, numbers).items()) if numbers else ():
            self._cards[number] = card
            if PASSBOOK not in card.purses:
                card.purses[PASSBOOK] = Opening(0)
                self._log.append(PurseOpened(card.id, PASSBOOK))
        return numbers


def _usual_sale(card: KnownCard, record: Record, setting: Setting) -> Booking | None:
    """Return what `_booking_of` would for a merchant's sale from a purse of money, in a third of the time."""
    claim, moment = record.claim, record.moment
    purse = purse_of(claim, card)
    opening = card.purses.get(purse)
    if claim.type not in PURCHASE_TYPES or setting.lost_spans or opening is None or opening.is_counted:
        return None
    merchant = in_force(setting.posts[record.terminal], moment).merchant
    if not merchant or (opening.as_of and moment < opening.as_of):
        return None
    entry = PURCHASE, accounts.purse(claim.card, purse), accounts.merchant(merchant), claim.amount_fen
    return bookings.booking_of(record, entry, None, setting)


def _booking_of(card: KnownCard, move: Move, subject: int | None, setting: Setting) -> Booking:
    seems_earlier = move.purse in card.purses and clock_side(move.lead, card.purses[move.purse]) < 0
    card_side = bookings.card_account(card, move.purse, seems_earlier)
    may_be_authorised = setting.lost_spans and in_doubt([move], (), setting)
    other_side = accounts.SUSPENSE if may_be_authorised else bookings.terminal_account(move, setting)
    entry = bookings.entry_of(move, card_side, other_side)
    return bookings.booking_of(move.lead, entry, subject, setting)
