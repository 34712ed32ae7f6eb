"""How far each terminal's records have come, and whether the sweep still waits for the backlog of an absence."""

from collections.abc import Collection, Sequence
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from django.db.models import Exists, F, OuterRef, QuerySet, Subquery
from django.utils import timezone
from django.utils.translation import gettext as _

from cardsys.clearing import _time_slots
from cardsys.clearing.models import Case, Restore, Review, StoredRecord, Upload
from cardsys.clearing.terms import CaseKind, CaseState, Status
from cardsys.journal import _clock
from cardsys.journal.models import ClockMark, Organisation, local_time
from cardsys.ledger.books import first_open_day
from cardsys.registry.models import Terminal
from cardsys.registry.rules import in_force
from cardsys.registry.terms import TerminalKind

# A terminal that was silent for this long before the server left is not waited for.
_ACTIVE_WITHIN = timedelta(days=7)
_DAY = timedelta(days=1)


class Delivery(NamedTuple):
    """What has come of one terminal's records.

    `reach` is the time of its latest record or, if later, when it last said that it had none left to send. When a file
    or an upload arrived shows nothing, since more may follow. `has_gap` is whether records are missing before that.
    """

    terminal: Terminal
    reach: datetime | None
    has_gap: bool
    heard_at: datetime | None

    def covers(self, day: date) -> bool:
        """Whether all of its records up to the end of that day have come."""
        return day <= self.last_whole_day

    @property
    def last_whole_day(self) -> date:
        """The last day of which all its records have come, or `date.min`."""
        if self.reach is None or self.has_gap:
            return date.min
        return self.terminal.organisation.local_day(self.reach) - _DAY

    @property
    def in_words(self) -> str:
        """How far its records have come, for staff to read."""
        if self.reach is None:
            return _("no record yet")
        message = _("records up to %(time)s, with some missing") if self.has_gap else _("records up to %(time)s")
        return message % {"time": local_time(self.reach, self.terminal.organisation)}


def deliveries(
    organisation: Organisation, kinds: Collection[str] = (TerminalKind.TILL,), since: date = date.max
) -> list[Delivery]:
    """Return the deliveries of the terminals of these kinds that are not revoked, by number.

    A gap or a restore counts if it is of an open day, or of `since` or later. After a restore, a terminal that has
    nothing left to send may still have to resend what was lost, so only its records show how far it has come.
    """
    its_own = {"organisation": organisation, "terminal": OuterRef("number")}
    records = StoredRecord.objects.filter(**its_own, clock_ok=True).exclude(status=Status.REFUSED)
    gaps = Case.objects.filter(**its_own, card=None, kind=CaseKind.TERMINAL_GAP, state=CaseState.OPEN)
    restores = Restore.objects.filter(organisation=organisation)
    if (first_day := min(since, first_open_day(organisation.pk))) > date.min:
        start = datetime.combine(first_day, time.min, organisation.zone)
        gaps, restores = gaps.filter(opened_at__gte=start), restores.filter(until__gte=start)
    terminals = Terminal.objects.filter(organisation=organisation, revoked_at=None).annotate(
        recorded_at=Subquery(records.order_by(*_time_slots.LATEST_FIRST).values("moment")[:1]),
        emptied_at=F("last_contact__emptied_at"),
        heard_at=F("last_contact__at"),
        has_gap=Exists(gaps),
        may_lack_sent=Exists(Upload.objects.filter(**its_own, event_id=None)) | Exists(restores),
    )
    now, found = timezone.now(), []
    for each in terminals.select_related("organisation").prefetch_related("placements").order_by("number"):
        if in_force(list(each.placements.all()), now).kind in kinds:
            signs = each.recorded_at, None if each.may_lack_sent else each.emptied_at
            found.append(Delivery(each, max(filter(None, signs), default=None), each.has_gap, each.heard_at))
    return found


def short_of(organisation: Organisation, days: Sequence[date]) -> list[Delivery]:
    """Return the tills whose records do not reach the end of the days of one close, which are in order."""
    return [each for each in deliveries(organisation, since=days[0]) if not each.covers(days[-1])] if days else []


def warning(day: date) -> str:
    """Word the sentence that introduces the tills which are `short_of` a day."""
    message = _(
        "The records of these tills do not reach the end of %(day)s. Any that come after the close will be late."
    )
    return message % {"day": day.isoformat()}


def is_awaited(organisation: Organisation) -> bool:
    """Whether the sweep, when it last looked, still waited for the backlog of a server's absence."""
    return _awaiting(organisation).exists()


def caught_up_to(organisation: Organisation) -> date | None:
    """While the backlog of a server's absence is awaited, return the last day that has wholly come, or `date.min`.

    Otherwise return None. The wait ends for good once every active terminal has delivered the days before the server
    came back and all is cleared, or those days are closed, or the grace has passed.
    """
    if not ((mark := _awaiting(organisation).first()) and mark.left_at and mark.back_at):
        return None
    last_missed = organisation.local_day(mark.back_at) - _DAY
    if last_missed < first_open_day(organisation.pk):
        reached = date.max
    elif _is_clearing(organisation):
        reached = date.min
    else:
        offline = deliveries(organisation, (TerminalKind.TILL, TerminalKind.TOPUP))
        active = [each for each in offline if each.heard_at and each.heard_at >= mark.left_at - _ACTIVE_WITHIN]
        # In a new office, the backlog will be the first that is heard of any.
        awaited = active or [each for each in offline if not each.heard_at]
        reached = min((each.last_whole_day for each in awaited), default=date.max)
    if reached < last_missed:
        return reached
    _clock.end_catching_up(mark)
    return None


def _awaiting(organisation: Organisation) -> QuerySet[ClockMark]:
    return ClockMark.objects.filter(organisation=organisation, waits_until__gt=timezone.now())


def _is_clearing(organisation: Organisation) -> bool:
    """An upload that waits may be the first word of a terminal, and a review may find a gap."""
    return Upload.objects.due(organisation).exists() or Review.objects.filter(organisation=organisation).exists()
