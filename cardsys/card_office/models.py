from typing import Any, Self

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.utils.translation import gettext_lazy as _

from cardsys.desk.methods import Method
from cardsys.journal.models import Organisation, Projected, position_of
from cardsys.registry.models import Card, Holder


class AboutCard(Projected):
    card = models.ForeignKey(Card, models.DO_NOTHING, related_name="+", db_constraint=False)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return str(self.card)


class Replacement(AboutCard):
    fee_fen = models.BigIntegerField()


class Waiver(AboutCard):
    """Of a lost MIFARE card's forfeit."""


class Restitution(AboutCard):
    amount_fen = models.BigIntegerField()
    is_counted = models.BooleanField()


class Batch(Projected):
    """Holders who leave together."""

    title = models.TextField(_("title"))
    holders = ArrayField(models.BigIntegerField())
    left = models.IntegerField(db_default=0)  # as its latest `BatchAdvanced` has it
    at = models.DateTimeField(_("time"))

    def __str__(self) -> str:
        return f"{position_of(self.id)} {self.title}"


class Closures(models.QuerySet["Closure"]):
    def standing(self, organisation: Organisation) -> Self:
        """A new card opens the account again. One that was wiped and reissued is new under an old id."""
        is_new = Q(id__gt=OuterRef("id")) | Q(retired_at=None, is_wiped=False) | Q(retired_at__gt=OuterRef("at"))
        return self.filter(~Exists(Card.objects.filter(is_new, holder=OuterRef("holder"))), organisation=organisation)


class Closure(Projected):
    holder = models.ForeignKey(Holder, models.DO_NOTHING, related_name="+", db_constraint=False)
    at = models.DateTimeField(_("closed at"))

    objects = Closures.as_manager()

    class Meta:
        verbose_name = _("closed account")
        verbose_name_plural = _("closed accounts")

    def __str__(self) -> str:
        return str(self.holder)


class RefundRun(Projected):
    first_entry = models.BigIntegerField()
    batch = models.ForeignKey(Batch, models.DO_NOTHING, related_name="runs", null=True, db_constraint=False)
    holders = models.IntegerField(_("holders"))
    total_fen = models.BigIntegerField()
    # Any `Method`. These choices are the migration's, and nothing reads them, so that a new method needs no migration.
    method = models.TextField(choices=[(each.value, each.label) for each in (Method.CASH, Method.BANK, Method.ACCOUNT)])
    at = models.DateTimeField(_("time"))

    class Meta:
        verbose_name = _("refund run")
        verbose_name_plural = _("refund runs")

    def __str__(self) -> str:
        return str(position_of(self.id))

    def get_method_display(self) -> str:  # type: ignore[no-redef]  # Django's own would read the choices.
        return str(Method(self.method).label)


def _leavers(organisation: Organisation) -> models.QuerySet[Any, Any]:
    """Return the ids of the holders whose accounts are closed."""
    return Closure.objects.standing(organisation).values("holder")
