"""A desk has a SIM. It is told which write that is for, asks for the data, and reports."""

from typing import NamedTuple

from django.db.models import F, Q, QuerySet
from django.utils.translation import gettext as _

from cardsys.cards.sim.chipfile import ChipFile
from cardsys.cards.sim.codes import UNTOUCHED, Code, NotWritten
from cardsys.cards.sim.messages import Challenge, SimOrder, SimPermit, SimReport, SimSighting, SimWanted
from cardsys.errors import Refusal
from cardsys.issuance.terms import BRIDGE
from cardsys.journal.log import writing
from cardsys.registry.models import Terminal
from cardsys.simstock import components, papers, rules, stock
from cardsys.simstock.events import WriteEnded, WriteReleased, WriteRun
from cardsys.simstock.models import Papers, Write
from cardsys.simstock.terms import OPEN_STATES, SimState, WriteState


class _Match(NamedTuple):
    write: Write
    serial: str
    component: str


def order_for(desk: Terminal, card: SimSighting) -> SimOrder | None:
    """None where no write concerns the card. Raises `NotWritten` for a card that does not fit the one that waits."""
    match = _match(desk, card)
    return match and SimOrder(str(match.write.id), match.component)


def wanted(desk: Terminal) -> SimWanted | None:
    """Only writes that wait, since an unfinished one's card may never be back."""
    if (write := _open(desk).filter(desk=desk, state=WriteState.WAITING).first()) is None:
        return None
    serial = write.ordered_serial or stock.first_blank(desk.organisation, write.card_class)
    prompt = _("Put in a blank SIM of class %(class)s, for ICCID %(iccid)s.")
    details = {"class": write.card_class, "iccid": write.iccids[0]}
    if sim := stock.find(desk.organisation, write.ordered_serial or ""):
        prompt, details["serial"] = _("Put in the blank SIM %(serial)s, for ICCID %(iccid)s."), sim.serial.printed
    return SimWanted(str(write.id), serial, len(write.iccids), prompt % details)


def permit(write: Write, desk: Terminal, challenge: Challenge) -> SimPermit:
    """The card is bound to the numbers, and that is committed, before the desk gets them."""
    with writing(write.organisation, BRIDGE) as log:
        match = _match(desk, challenge.card)
        if match is None or match.write != write:
            raise Refusal(_("That write is not for this card any more. Take the card out, and put it in again."))
        run = log.append(WriteRun(write.id, match.serial, match.component, not challenge.card.serial), desk.number)
        Papers.objects.filter(write=write).update(runs=F("runs") + 1, last_code=None)
        secrets = papers.secrets_of(write)
        auth_code = components.auth_code(write.organisation, match.component, challenge.random)
    return SimPermit(run, auth_code, secrets.issue_data, f"{write.card_class},,", secrets.adm)


def take(write: Write, desk: Terminal, report: SimReport) -> str:
    """Returns how the write now stands. Only the last run's report counts, and only once."""
    with writing(write.organisation, BRIDGE) as log:
        write.refresh_from_db()
        if write.state in OPEN_STATES and report.run in (None, write.last_run):
            kept = Papers.objects.filter(write=write)
            kept.update(last_code=report.code)
            if report.run and report.code == Code.OK:
                log.append(WriteEnded(write.id, WriteState.DONE), desk.number)
            elif report.run and report.code in UNTOUCHED and kept.filter(runs=1).update(runs=0):
                log.append(WriteReleased(write.id), desk.number)
    write.refresh_from_db()
    standing = _("Write of ICCID %(iccid)s: %(state)s.") % {
        "iccid": write.iccids[0],
        "state": write.get_state_display(),
    }
    return f"{standing} {NotWritten(report.code)}" if report.code else standing


def _open(desk: Terminal) -> QuerySet[Write]:
    return Write.objects.filter(organisation=desk.organisation, state__in=OPEN_STATES).order_by("id")


def _match(desk: Terminal, card: SimSighting) -> _Match | None:
    """First what the card has left unfinished at any desk. Without a serial, only its ICCID tells which it is."""
    is_this_card = Q(serial=card.serial) if card.serial else Q(is_known_by_atr=True, iccids__0=card.iccid or "")
    if write := _open(desk).filter(is_this_card, state=WriteState.STARTED).first():
        if card.iccid not in (None, write.iccids[0]):
            raise NotWritten(Code.FULL)
        return _Match(write, str(write.serial), str(write.component))

    waiting = _open(desk).filter(desk=desk, state=WriteState.WAITING)
    if not waiting.exists():
        return None
    chip_file = ChipFile.decode(bytes.fromhex(card.chip_file)) if card.chip_file else None
    if card.iccid or (chip_file and chip_file.written):
        raise NotWritten(Code.FULL)
    match = (_by_serial if card.serial else _by_atr)(desk, card, waiting, chip_file)
    if chip_file and chip_file.capacity < len(match.write.iccids):
        raise NotWritten(Code.FULL)
    return match


def _by_serial(desk: Terminal, card: SimSighting, waiting: QuerySet[Write], chip_file: ChipFile | None) -> _Match:
    serial = _blank(desk, card.serial).serial
    of_class = waiting.filter(card_class=serial.card_class)
    is_reserved = _open(desk).filter(ordered_serial=serial.stored).exists()
    write = of_class.filter(ordered_serial=serial.stored if is_reserved else None).first()
    if write is None and of_class.exists():
        raise Refusal(_("The write that waits is for another serial. Take that card."))
    if write is None or (chip_file and chip_file.card_class != serial.card_class):
        raise NotWritten(Code.WRONG_CLASS)
    if component := rules.chosen(components.fits(desk.organisation), serial.vendor, serial.card_class, chip_file):
        return _Match(write, serial.stored, component)
    raise NotWritten(Code.NO_COMPONENT)


def _by_atr(desk: Terminal, card: SimSighting, waiting: QuerySet[Write], chip_file: ChipFile | None) -> _Match:
    """The card cannot say its serial, so it is the one that staff read off it."""
    if torn := _open(desk).filter(desk=desk, state=WriteState.STARTED, is_known_by_atr=True).first():
        message = _(
            "The write of ICCID %(iccid)s is unfinished. Put its card back. "
            "If this is that card, it cannot be told from another: scrap the write, and throw the card away."
        )
        raise Refusal(message % {"iccid": torn.iccids[0]})
    fits = {name: fit for name, fit in components.fits(desk.organisation).items() if rules.fits_atr(fit, card.atr)}
    if not fits:
        raise NotWritten(Code.NO_COMPONENT)
    of_class = waiting.filter(card_class__in=[fit.classes[0] for fit in fits.values()])
    if not of_class.exists():
        raise NotWritten(Code.WRONG_CLASS)
    if (write := of_class.exclude(ordered_serial=None).first()) is None:
        raise Refusal(_("This SIM has no serial in it. Order its write with the serial that is printed on it."))
    serial = _blank(desk, write.ordered_serial).serial
    if component := rules.chosen(fits, serial.vendor, serial.card_class, chip_file):
        return _Match(write, serial.stored, component)
    raise NotWritten(Code.NO_COMPONENT)


def _blank(desk: Terminal, stored: str | None) -> stock.Sim:
    sim = stock.find(desk.organisation, stored or "")
    if sim is None or sim.state != SimState.BLANK:
        raise NotWritten(Code.NOT_IN_STOCK)
    return sim
