"""Jobs and desks in words."""

from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext as _

from cardsys.cards.orders import JobKind
from cardsys.issuance.models import Job
from cardsys.issuance.terms import CONTACT_STEP, JobState
from cardsys.registry import purses
from cardsys.registry.models import Card, Holder, Terminal
from cardsys.ui import pages

RELATED = ["organisation", "desk", "card", "holder__person", "note"]

_COLOURS = {
    JobState.WAITING: "info",
    JobState.STARTED: "warning",
    JobState.DONE: "success",
    JobState.FAILED: "danger",
    JobState.IN_DOUBT: "danger",
}


def explanation(kind: JobKind) -> str:
    return {
        JobKind.READ: _("Reads the card, and compares it with the journal."),
        JobKind.LOAD: _("Puts money on the card. It is booked as cash that this desk has taken."),
        JobKind.PAY_OUT: _("Takes money off the card. It is booked as cash that this desk has paid to the holder."),
        JobKind.CHANGE_PIN: _("For a holder who knows the present PIN."),
        JobKind.RESET_PIN: _("For a PIN that is forgotten or locked. Check who the holder is first."),
        JobKind.UPDATE: _("Writes the holder's present number and name, and these settings."),
        JobKind.REKEY: _("Gives the card the keys of the current version. The tills must have that version."),
        JobKind.RELOAD_KEYS: _("Restores this organisation's master keys on the card, where they are lost or locked."),
        JobKind.PAUSE: _("Terminals refuse the card until it is resumed. Its money stays on it."),
        JobKind.RESUME: _("Terminals accept the card again."),
        JobKind.REPAIR: _("Restores torn blocks from their backups."),
        JobKind.WIPE: _("Removes what this organisation has put on the card. Pay out its balance first."),
    }[kind]


def name(job: Job) -> str:
    if job.terms.batch:
        return _("subsidy") if job.kind == JobKind.LOAD else _("deduction")
    return job.get_kind_display()


def state(job: Job) -> str:
    is_undoing = job.undo and job.state == JobState.STARTED
    return pages.badge(_("to be undone") if is_undoing else job.get_state_display(), _COLOURS.get(JobState(job.state)))


def is_in_hand(job: Job) -> bool:
    """A bridge has been given the job, and has not yet said how it went."""
    return job.state == JobState.STARTED and not hasattr(job, "note")


def note(job: Job) -> str:
    if is_in_hand(job):
        return _("Leave the card on the reader, or put it back.")
    said = job.note.text if hasattr(job, "note") else ""
    return said or (_("Put the card back to finish.") if job.state == JobState.STARTED else "")


def details(job: Job) -> str:
    terms = job.terms
    if job.card and terms.purse is not None and terms.amount_fen is not None:
        purse = job.card.purses.get(index=terms.purse)
        amount = purses.amount_text(terms.amount_fen, is_counted=purse.is_counted)
        other_side = _("holder's account") if terms.on_account else _("cash")
        if terms.batch:
            other_side = _("subsidy batch %(code)s") % {"code": terms.batch}
        return f"{_('purse')} {purse} · {amount} · {other_side}"
    return "" if terms.part is None else f"{_('sub-application')} {terms.part}"


def holder_link(holder: Holder) -> str:
    return pages.link(reverse("holder", args=[holder.id]), holder.label)


def card_link(job: Job) -> str | None:
    return pages.link(reverse("issuance:card", args=[job.card.id]), job.card.number) if job.card else job.number


def counter_link(holder: Holder) -> str:
    return pages.link(reverse("holder", args=[holder.id]), _("top up, load or refund at the counter"))


def card_line(card: Card) -> str:
    card_page = pages.row_link("registry_card", card.id, card.number)
    return pages.joined([card.get_kind_display(), card_page, holder_link(card.holder)])


def is_running(desk: Terminal) -> bool:
    return hasattr(desk, "contact") and timezone.now() - desk.contact.at <= 3 * CONTACT_STEP


def desk_line(desk: Terminal) -> str:
    return format_html("{} {} {}", desk.name, desk.number, connection(desk))


def connection(desk: Terminal, *, with_trouble: bool = True) -> str:
    """The trouble with a card may name its holder."""
    if not is_running(desk):
        return pages.badge(_("bridge not running"), "danger")
    return format_html("{} {}", pages.badge(_("bridge running"), "success"), desk.contact.trouble * with_trouble)
