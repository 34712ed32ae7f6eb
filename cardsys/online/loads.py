"""Letting a terminal load a card from its holder's account. The load is booked when its record comes."""

from django.utils import timezone
from django.utils.translation import gettext as _
from msgspec.structs import replace

from cardsys.clearing import _time_slots, authorisations
from cardsys.clearing.events import Authorisation
from cardsys.clearing.models import StoredAuthorisation, StoredRecord
from cardsys.clearing.terms import Status
from cardsys.journal.log import Log, writing
from cardsys.journal.operations import ReusedId
from cardsys.ledger import accounts
from cardsys.online._room import Room, room_for
from cardsys.online.answering import answer, answer_once, find, forestall, refused
from cardsys.online.events import TransactionDecided, TransactionUndone
from cardsys.online.messages import Answer, Enquiry, Numbered, OnlineLoad
from cardsys.online.models import OnlineTransaction
from cardsys.online.terms import TERMINAL, Denial, OnlineType
from cardsys.registry.models import Purse, Terminal


def enquire(terminal: Terminal, sent: Enquiry) -> Answer:
    """The answer's amount is the most that could be loaded now. Nothing is set aside."""
    room = room_for(terminal, sent, timezone.now())
    if isinstance(room, Denial):
        return answer(room, 0, None)
    available_fen = _available_fen(room.purse)
    return answer(None, max(min(available_fen, room.free_fen), 0), available_fen)


def authorise(terminal: Terminal, sent: OnlineLoad) -> Answer:
    def decide(log: Log, decided: TransactionDecided) -> TransactionDecided:
        decided, room = replace(decided, card=sent.card, amount_fen=sent.amount), room_for(terminal, sent, log.now)
        if isinstance(room, Denial):
            return refused(decided, room)
        holder, available_fen = room.purse.card.holder.number, _available_fen(room.purse)
        decided = replace(decided, holder=holder, is_counted=room.purse.is_counted, available_fen=available_fen)
        if sent.amount > available_fen:
            return refused(decided, Denial.TOO_LITTLE)
        if sent.amount > room.free_fen:
            return refused(decided, Denial.OVER_BALANCE)
        approved = _approved(log, decided, sent, room, accounts.holder(holder))
        return replace(approved, available_fen=available_fen - sent.amount)

    return answer_once(terminal, OnlineType.LOAD, sent, decide)


def release(terminal: Terminal, named: Numbered) -> Answer:
    """The terminal knows that the card did not take the load. If a signed record says otherwise, that counts.

    A till is not believed once it has the load's cryptogram.
    """
    with writing(terminal.organisation, TERMINAL) as log:
        load = find(log, terminal.number, named)
        if load is None:
            forestall(log, terminal.number, OnlineType.LOAD, named)
            return answer(None, 0, None)
        if load.type != OnlineType.LOAD or _is_booked(load):
            raise ReusedId(_("That number is no load that waits for its card. Check the number and the time."))
        if load.authorisation and load.standing_fen:
            if StoredAuthorisation.objects.get(pk=load.authorisation).has_cryptogram:
                return answer(Denial.CRYPTOGRAM_GIVEN, 0, None)
            log.append(TransactionUndone(load.id, 0), load.terminal)
            authorisations.release(log, load.authorisation)
        return answer(None, 0, None)


def note_release(log: Log, given: StoredAuthorisation) -> None:
    """Show that nothing stands of the terminal's load, if any, whose authorisation another has released."""
    loads = OnlineTransaction.objects.filter(organisation=log.organisation, terminal=given.terminal, seq=given.seq)
    if load := loads.filter(authorisation=given.id).first():
        log.append(TransactionUndone(load.id, 0), load.terminal)


def _is_booked(load: OnlineTransaction) -> bool:
    """Where `seq` may repeat, a load's record is known by the counter that it signs."""
    records = StoredRecord.objects.filter(organisation=load.organisation_id, terminal=load.terminal)
    booked = records.filter(_time_slots.signed_at(load.at), card=load.card, type=load.type, status=Status.BOOKED)
    if load.record_number is None:
        return booked.filter(seq=load.seq).exists()
    given = StoredAuthorisation.objects.filter(pk=load.authorisation or 0).first()
    return given is not None and booked.filter(counter=given.counter, amount_fen=given.amount_fen).exists()


def _approved(log: Log, decided: TransactionDecided, sent: OnlineLoad, room: Room, account: str) -> TransactionDecided:
    load = sent.card, room.purse.index, OnlineType.LOAD.value, sent.amount, sent.counter, sent.at
    permit = Authorisation(decided.terminal, sent.seq, *load, account)
    return replace(decided, authorisation=authorisations.authorise(log, permit), standing_fen=sent.amount)


def _available_fen(purse: Purse) -> int:
    holder = purse.card.holder
    return authorisations.available_fen(holder.organisation, holder.number, is_counted=purse.is_counted)
