from functools import cached_property

import msgspec
from django.db import models
from django.utils.translation import gettext_lazy as _

from cardsys.approvals.models import Approval
from cardsys.card_office.models import Batch
from cardsys.journal.models import Organisation, Projected
from cardsys.years._entries import Entry
from cardsys.years._events import Move, Plan


class Turn(Projected):
    year = models.IntegerField()
    at = models.DateTimeField()
    moves_json = models.TextField()
    approval = models.ForeignKey(Approval, models.DO_NOTHING, related_name="+", db_constraint=False, db_index=False)
    batch = models.ForeignKey(
        Batch, models.DO_NOTHING, null=True, related_name="+", db_constraint=False, db_index=False
    )
    is_undone = models.BooleanField(db_default=False)

    class Meta:
        verbose_name = _("turn of the year")
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return str(self.year)

    @cached_property
    def moves(self) -> list[Move]:
        return msgspec.json.decode(self.moves_json, type=list[Move])


class Draft(models.Model):
    """A plan with its file's rows. They have newcomers' names, so the journal has only the id, which is their hash."""

    id = models.UUIDField(primary_key=True)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    made_at = models.DateTimeField()
    plan_json = models.TextField()
    intake_json = models.TextField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.id)

    @cached_property
    def plan(self) -> Plan:
        return msgspec.json.decode(self.plan_json, type=Plan)

    @cached_property
    def intake(self) -> list[Entry]:
        return msgspec.json.decode(self.intake_json, type=list[Entry])
