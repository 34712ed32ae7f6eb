"""How each terminal stands: whether it is heard from, how its clock runs, and which downloads it has."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.db.models import OuterRef, Subquery, TextChoices
from django.db.models.functions import Greatest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from cardsys.journal.models import Organisation, StoredEvent, local_time
from cardsys.registry.models import Acknowledgement, Terminal
from cardsys.registry.policies import policy_of
from cardsys.registry.rules import in_force
from cardsys.registry.terms import Download, TerminalKind
from cardsys.reports.report import Field, Report, Rows, term


class Health(TextChoices):
    SILENT = "silent", _("silent")
    NEW = "new", _("not heard from yet")
    IN_CONTACT = "in_contact", _("in contact")
    REVOKED = "revoked", _("revoked")


@dataclass(frozen=True)
class Status:
    """`quiet_since` is the last contact or, failing that, the registration. `versions` are those it acknowledged."""

    terminal: Terminal
    kind: TerminalKind
    health: Health
    heard_at: datetime | None
    quiet_since: datetime
    drift_seconds: int | None
    versions: dict[Download, int | None]


def statuses(organisation: Organisation, **chosen: object) -> list[Status]:
    now, patience = timezone.now(), timedelta(hours=policy_of(organisation).silent_after_hours)
    acknowledged = Acknowledgement.objects.filter(terminal=OuterRef("pk")).order_by("-version").values("version")
    terminals = Terminal.objects.filter(organisation=organisation, **chosen).annotate(
        # A desk's polls are noted more finely, for the page that shows whether its bridge runs.
        heard_at=Greatest("last_contact__at", "contact__at"),
        registered_at=Subquery(StoredEvent.objects.filter(pk=OuterRef("pk")).values("at")),
        **{download.value: Subquery(acknowledged.filter(download=download)[:1]) for download in Download},
    )
    found = []
    for terminal in terminals.select_related("last_contact").prefetch_related("placements").order_by("number"):
        quiet_since = terminal.heard_at or terminal.registered_at
        signs = {
            Health.REVOKED: terminal.revoked_at,
            Health.SILENT: now - quiet_since > patience,
            Health.IN_CONTACT: terminal.heard_at,
        }
        found.append(
            Status(
                terminal,
                TerminalKind(in_force(list(terminal.placements.all()), now).kind),
                next((health for health, sign in signs.items() if sign), Health.NEW),
                terminal.heard_at,
                quiet_since,
                terminal.last_contact.drift_seconds if hasattr(terminal, "last_contact") else None,
                {download: getattr(terminal, download.value) for download in Download},
            )
        )
    return found


def silent_count(organisation: Organisation) -> int:
    return sum(status.health == Health.SILENT for status in statuses(organisation))


def _terminals(organisation: Organisation, day: date | None) -> Rows:
    for status in statuses(organisation):
        yield (
            *(status.terminal.number, status.terminal.name, status.kind.value, status.health.value),
            *(local_time(status.heard_at, organisation), status.drift_seconds, *status.versions.values()),
        )


TERMINALS = Report(
    "terminals",
    _("terminals"),
    [
        Field("number", _("terminal number")),
        Field("name", _("terminal name")),
        Field("kind", _("kind"), term(TerminalKind)),
        Field("state", _("state"), term(Health)),
        Field("last_contact", _("last contact")),
        Field("drift", _("clock ahead, in seconds")),
        *(Field(download.value, download.label) for download in Download),
    ],
    _terminals,
)
