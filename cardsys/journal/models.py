from datetime import date, datetime
from zoneinfo import ZoneInfo

from django.db import models
from django.utils import timezone as clock
from django.utils.translation import gettext_lazy as _

# An event's id is its organisation's id followed by its 12-digit position, so one index orders every log.
POSITIONS = 10**12


def position_of(event_id: int) -> int:
    return event_id % POSITIONS


class Organisation(models.Model):
    name = models.TextField(_("name"), unique=True)
    timezone = models.TextField(_("time zone"))
    added_at = models.DateTimeField(_("added"))

    class Meta:
        verbose_name = _("organisation")
        verbose_name_plural = _("organisations")

    def __str__(self) -> str:
        return self.name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def vault_scope(self) -> str:
        return f"organisation:{self.pk}"

    def event_id(self, position: int) -> int:
        return int(self.pk) * POSITIONS + position

    def local_day(self, moment: datetime) -> date:
        return moment.astimezone(self.zone).date()

    def today(self) -> date:
        return self.local_day(clock.now())


class Head(models.Model):
    """The end of an organisation's log. Whoever has locked this row is the log's one writer."""

    organisation = models.OneToOneField(Organisation, models.PROTECT, primary_key=True)
    position = models.BigIntegerField()
    hash = models.BinaryField()

    def __str__(self) -> str:
        return str(self.position)


class Owned(models.Model):
    """A row of one organisation. These are written in bulk, where a foreign key would cost a query a row."""

    organisation = models.ForeignKey(
        Organisation,
        models.DO_NOTHING,
        verbose_name=_("organisation"),
        related_name="+",
        db_constraint=False,
        db_index=False,
    )

    class Meta:
        abstract = True


class StoredEvent(Owned):
    id = models.BigIntegerField(primary_key=True)
    type = models.TextField(_("type"))
    version = models.SmallIntegerField(_("version"))
    at = models.DateTimeField(_("time"))
    actor = models.TextField(_("actor"))
    device = models.TextField(_("device"), blank=True)
    # Text, because jsonb would reorder the keys that were hashed.
    body = models.TextField(_("content"))
    hash = models.BinaryField(_("hash"))

    class Meta:
        db_table = "journal_event"
        verbose_name = _("event")
        verbose_name_plural = _("events")
        # Both leave out what clearing writes for every record, so they cost it nothing.
        indexes = [
            models.Index(
                fields=["type", "id"], condition=~models.Q(type="clearing.record_received"), name="event_by_type"
            ),
            models.Index(fields=["actor", "id"], condition=~models.Q(actor="system"), name="event_by_actor"),
        ]

    def __str__(self) -> str:
        return f"{position_of(self.id)} {self.type}"


class Projection(Owned):
    """A table that holds nothing but what the log says. `rebuild` empties and refills it."""

    class Meta:
        abstract = True


class Shortcut(Owned):
    """A table that only saves work. It is made from projections, so `rebuild` empties it."""

    class Meta:
        abstract = True


class Projected(Projection):
    """A projection's row whose id is that of the event that made it, and so outlasts a rebuild."""

    id = models.BigIntegerField(primary_key=True)

    class Meta:
        abstract = True


class Operation(Projected):
    request = models.TextField(db_collation="C")
    sha256 = models.TextField()
    result = models.BigIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["organisation", "request"], name="one_operation_a_request")]

    def __str__(self) -> str:
        return self.request


def local_time(moment: datetime | None, organisation: Organisation) -> str | None:
    return None if moment is None else f"{moment.astimezone(organisation.zone):%Y-%m-%d %H:%M:%S}"
