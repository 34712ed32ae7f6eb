"""Clearing's tables: uploads, records, swipes, authorisations, grants, cases, the review queue and checkpoints."""

import zlib
from datetime import timedelta
from typing import Self

from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models import Q
from django.db.models.functions import Coalesce
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from cardsys.approvals.models import Approval
from cardsys.cards.gates import Gate
from cardsys.clearing import _time_slots
from cardsys.clearing.events import Claim, SwipeClaim
from cardsys.clearing.terms import (
    ONLINE_TYPES,
    PASSBOOK_TYPES,
    CaseKind,
    CaseState,
    Outcome,
    Reason,
    Status,
    UploadState,
)
from cardsys.journal.models import Organisation, Owned, Projected, Shortcut, position_of
from cardsys.registry.models import Holder, Purse
from cardsys.registry.terms import PASSBOOK


class Review(Owned):
    """An entry of the review queue: a card or terminal that has changed since the rules last judged its records."""

    CARD = "card"
    TERMINAL = "terminal"

    pk = models.CompositePrimaryKey("organisation_id", "kind", "number")
    kind = models.TextField()
    number = models.TextField(db_collation="C")
    since = models.BigIntegerField()  # the id of the first event that it has not seen
    renewed = models.BigIntegerField(null=True)  # of the latest that has asked for it, other than a new record

    def __str__(self) -> str:
        return f"{self.kind} {self.number}"


class CardCheckpoint(Shortcut):
    """A card's `review.checkpoints.Kept`: its checkpoints as JSON, and the ids of the records after the earlier."""

    pk = models.CompositePrimaryKey("organisation_id", "card")
    card = models.TextField(db_collation="C")
    state = models.TextField()
    records = ArrayField(models.BigIntegerField())

    def __str__(self) -> str:
        return self.card


class TerminalCheckpoint(Shortcut):
    """A terminal's runs of consecutive sequence numbers before `since`, each as a range's start and stop."""

    pk = models.CompositePrimaryKey("organisation_id", "terminal")
    terminal = models.TextField(db_collation="C")
    since = models.DateTimeField()
    starts = ArrayField(models.BigIntegerField())
    stops = ArrayField(models.BigIntegerField())
    recent = models.TextField(null=True)  # its later runs as JSON, unless a review must read them from the records

    def __str__(self) -> str:
        return self.terminal


_REST = timedelta(hours=1)


class Uploads(models.QuerySet["Upload"]):
    """Queries of uploads by how far they are cleared."""

    def waiting(self, organisation: Organisation) -> Self:
        """Select the organisation's uploads that are not yet taken into the journal."""
        return self.filter(organisation=organisation, event_id=None)

    def due(self, organisation: Organisation) -> Self:
        """Select the waiting uploads to take in now: all but those that were set aside in the last hour."""
        return self.waiting(organisation).exclude(failed_at__gt=timezone.now() - _REST)

    def set_aside(self, organisation: Organisation) -> Self:
        """Select the waiting uploads on which the intake has failed."""
        return self.waiting(organisation).exclude(failed_at=None)

    def with_state(self) -> Self:
        """Add each upload's `state`, and leave its bytes unloaded.

        An upload is `cleared` once it is taken in, and no review waits that was queued by then. Before that it is
        `received`.
        """
        unreviewed = Review.objects.filter(
            organisation=models.OuterRef("organisation"), since__lte=models.OuterRef("event_id")
        )
        state = models.Case(
            models.When(Q(event_id=None) | models.Exists(unreviewed), then=models.Value(UploadState.RECEIVED)),
            default=models.Value(UploadState.CLEARED),
        )
        return self.defer("deflated").annotate(state=state)


class Upload(models.Model):
    """The bytes that a terminal sent, or that came as a file. They are kept for ever."""

    state: str  # from `with_state`

    id = models.UUIDField(_("id"), primary_key=True)
    organisation = models.ForeignKey(Organisation, models.PROTECT, verbose_name=_("organisation"))
    terminal = models.TextField(_("terminal"), db_collation="C", blank=True)
    file_name = models.TextField(_("file"), blank=True)
    # The actor who brought it as a file. A terminal's own upload has none.
    sent_by = models.TextField(_("sent by"), blank=True, db_default="", default="")
    received_at = models.DateTimeField(_("received at"), db_index=True)
    record_count = models.IntegerField(_("records"))
    size = models.IntegerField(_("bytes"))
    # zlib at its fastest is several times quicker than the compression that PostgreSQL would apply.
    deflated = models.BinaryField()
    event_id = models.BigIntegerField(null=True)  # of its `UploadTakenIn`
    failed_at = models.DateTimeField(null=True)  # when it was last set aside
    # It came while the server doubted its clock, so `received_at` is set anew before it is taken in.
    is_date_doubted = models.BooleanField(db_default=False, default=False)

    objects = Uploads.as_manager()

    class Meta:
        verbose_name = _("upload")
        verbose_name_plural = _("uploads")
        indexes = [
            models.Index(fields=["organisation", "received_at"], condition=Q(event_id=None), name="upload_waiting"),
            models.Index(fields=["terminal", "received_at"], name="upload_by_terminal"),
            models.Index(fields=["received_at"], condition=~Q(file_name=""), name="upload_of_file"),
        ]

    def __str__(self) -> str:
        return str(self.id)

    @property
    def is_set_aside(self) -> bool:
        """Whether the intake has failed on it, and it still waits."""
        return self.event_id is None and self.failed_at is not None

    @property
    def why_set_aside(self) -> str:
        """The message for whoever brought an upload that is set aside."""
        message = _("%(name)s is stored, but cardsys failed to clear it, and has set it aside. Report the log.")
        return message % {"name": self.file_name or self.id}

    @property
    def body(self) -> bytes:
        """The bytes as they were received, decompressed."""
        return zlib.decompress(self.deflated)


class StoredRecords(models.QuerySet["StoredRecord"]):
    """Queries of stored records."""

    def with_unit(self) -> Self:
        """Add `is_counted`: whether the amount is a count, as the purse that it names or defaults to is counted."""
        purses = Purse.objects.exclude(index=PASSBOOK).filter(
            card__organisation=models.OuterRef("organisation"),
            card__number=models.OuterRef("card"),
            index=Coalesce(models.OuterRef("purse"), "index"),
        )
        is_counted = models.Case(
            models.When(type__in=PASSBOOK_TYPES, then=False),
            default=Coalesce(models.Subquery(purses.order_by("id").values("is_counted")[:1]), False),
        )
        return self.annotate(is_counted=is_counted)


class StoredRecord(Projected):
    """One record of one upload, with its present verdict and booking. What could not be read of it is null."""

    is_counted: bool  # from `with_unit`

    upload = models.ForeignKey(
        Upload, models.DO_NOTHING, verbose_name=_("upload"), related_name="records", db_constraint=False
    )
    terminal = models.TextField(_("terminal"), db_collation="C", blank=True)
    seq = models.BigIntegerField(_("sequence number"), null=True)
    record_number = models.BigIntegerField(null=True)
    card = models.TextField(_("card"), db_collation="C", null=True)
    type = models.TextField(_("type"), null=True)
    amount_fen = models.BigIntegerField(null=True)
    balance_fen = models.BigIntegerField(null=True)
    counter = models.IntegerField(_("counter"), null=True)
    at = models.TextField(_("signed time"), db_collation="C", null=True)
    key_version = models.SmallIntegerField(_("key version"), null=True)
    tac = models.TextField("TAC", null=True)
    purse = models.SmallIntegerField(_("purse"), null=True)
    pin = models.BooleanField(_("PIN entered"), null=True)
    subsidy = models.BigIntegerField(_("subsidy batch"), null=True)
    random = models.TextField(null=True)
    overdraft_fen = models.BigIntegerField(null=True)
    faulty_field = models.TextField(_("faulty field"), null=True)
    moment = models.DateTimeField(_("time"))
    clock_ok = models.BooleanField(null=True)
    status = models.TextField(_("status"), choices=Status)
    reason = models.TextField(_("reason"), choices=Reason, null=True)
    shared_key = models.BooleanField(null=True)
    booking_id = models.BigIntegerField(null=True)

    objects = StoredRecords.as_manager()

    class Meta:
        db_table = "clearing_record"
        verbose_name = _("record")
        verbose_name_plural = _("records")
        indexes = [
            models.Index(models.F("card"), _time_slots.CARDS_SLOT, name="record_by_card"),
            # Every TAC covers these two, so the index finds a record's copies, and it grows at its ends.
            models.Index(models.F("terminal"), _time_slots.SLOT, name="record_by_terminal"),
            models.Index(fields=["organisation", "reason"], condition=Q(status=Status.HELD), name="record_held"),
            models.Index(fields=["organisation", "subsidy"], condition=~Q(subsidy=None), name="record_by_subsidy"),
            models.Index(fields=["status", "id"], condition=~Q(status=Status.BOOKED), name="record_by_status"),
            models.Index(fields=["reason", "id"], condition=Q(reason__isnull=False), name="record_by_reason"),
        ]

    def __str__(self) -> str:
        return f"{self.terminal} #{'?' if self.seq is None else self.seq}"

    @property
    def is_readable(self) -> bool:
        """Whether all its fields could be parsed."""
        return self.faulty_field is None

    @property
    def claim(self) -> Claim:
        """What the record says, as a `Claim`. Only a readable record has one."""
        return Claim(*(getattr(self, name) for name in Claim.__struct_fields__))

    def copies(self) -> list["StoredRecord"]:
        """Return all records of its transaction in order of arrival, itself and forged ones included, `with_unit`."""
        same = ["terminal", "type", "amount_fen", "counter" if self.type in ONLINE_TYPES else "seq"]
        alike = Q(Q(card=self.card) | Q(shared_key=True), **{name: getattr(self, name) for name in same})
        alike &= _time_slots.signed_at(self.at or "")
        found = StoredRecord.objects.with_unit().filter(organisation=self.organisation_id)
        return list(found.filter(Q(alike, faulty_field=None) if self.is_readable else Q(id=self.id)).order_by("id"))


class Swipe(Projected):
    """One record of a door or a time clock."""

    TYPES = [(Gate.DOOR.value, _("passage")), (Gate.CLOCK.value, _("punch"))]

    upload = models.ForeignKey(
        Upload, models.DO_NOTHING, verbose_name=_("upload"), related_name="swipes", db_constraint=False
    )
    terminal = models.TextField(_("terminal"), db_collation="C")
    seq = models.BigIntegerField(_("sequence number"))
    card = models.TextField(_("card"), db_collation="C")
    type = models.TextField(_("type"), choices=TYPES)
    at = models.TextField(_("signed time"), db_collation="C")
    granted = models.BooleanField(_("let through"))
    random = models.TextField()
    key_version = models.SmallIntegerField(_("key version"))
    tac = models.TextField("TAC")
    moment = models.DateTimeField(_("time"))
    clock_ok = models.BooleanField()
    status = models.TextField(_("status"), choices=Status)
    reason = models.TextField(_("reason"), choices=Reason, null=True)
    holder = models.ForeignKey(
        Holder, models.DO_NOTHING, null=True, related_name="+", db_constraint=False, db_index=False
    )

    class Meta:
        verbose_name = _("swipe")
        verbose_name_plural = _("passages and punches")
        default_permissions = ("view",)
        indexes = [
            models.Index(fields=["card", "moment"], name="swipe_by_card"),
            models.Index(fields=["holder", "moment"], name="swipe_by_holder"),
            models.Index(fields=["terminal", "at"], name="swipe_by_terminal"),
            models.Index(fields=["organisation", "moment", "id"], name="swipe_by_time"),
            models.Index(fields=["status", "id"], condition=~Q(status=Status.BOOKED), name="swipe_by_status"),
            models.Index(fields=["id"], condition=Q(granted=False), name="swipe_turned_away"),
        ]

    def __str__(self) -> str:
        return f"{self.terminal} #{self.seq}"

    @property
    def claim(self) -> SwipeClaim:
        """What the swipe says, as a `SwipeClaim`."""
        return SwipeClaim(*(getattr(self, name) for name in SwipeClaim.__struct_fields__))


class StoredAuthorisation(Projected):
    """An `Authorisation` as a row. It is released once its terminal, or staff, say that it was never used."""

    terminal = models.TextField(db_collation="C")
    seq = models.BigIntegerField()
    card = models.TextField(db_collation="C")
    purse = models.SmallIntegerField()
    type = models.TextField()
    amount_fen = models.BigIntegerField()
    counter = models.IntegerField(null=True)
    at = models.TextField()
    account = models.TextField()
    is_released = models.BooleanField(db_default=False)
    # Set once the server has given a till this load's cryptogram. For a MIFARE card, that is the record's signature.
    has_cryptogram = models.BooleanField(db_default=False)
    is_presigned = models.BooleanField(db_default=False)
    grant = models.BigIntegerField(null=True)  # the id of the subsidy's, if it loads one

    class Meta:
        db_table = "clearing_authorisation"
        indexes = [
            models.Index(fields=["card", "at"], name="authorisation_by_card"),
            models.Index(fields=["terminal", "seq"], name="authorisation_by_terminal"),
            models.Index(fields=["account"], name="authorisation_by_account"),
            models.Index(fields=["grant"], condition=Q(grant__isnull=False), name="authorisation_by_grant"),
        ]

    def __str__(self) -> str:
        return f"{self.terminal} #{self.seq}"


class UsedNumber(Projected):
    """A record number that a till gave to an online request."""

    terminal = models.TextField(db_collation="C")
    record_number = models.BigIntegerField()

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["terminal", "record_number"], name="used_number_by_terminal")]

    def __str__(self) -> str:
        return f"{self.terminal} #{self.record_number}"


class Restore(Projected):
    """A restore from a backup, with the span of time whose events it lost."""

    since = models.DateTimeField()
    until = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.since} {self.until}"


class Grants(models.QuerySet["StoredGrant"]):
    """Queries of subsidy grants."""

    def waiting(self) -> Self:
        """Select the grants that are neither collected nor ended."""
        return self.filter(record=None, ended_to=None)


# `StoredGrant.offered_as`, for queries.
_OFFERED_AS = Coalesce("later_batches__0", "batch")


class StoredGrant(Projected):
    """One holder's share of a subsidy batch: the card that may collect it, and whether it is collected or ended."""

    batch = models.IntegerField(_("subsidy batch"))
    holder = models.ForeignKey(
        Holder, models.DO_NOTHING, verbose_name=_("holder"), related_name="grants", db_constraint=False
    )
    card = models.TextField(_("card"), db_collation="C", null=True)
    purse = models.SmallIntegerField(_("purse"), null=True)
    former_cards = ArrayField(models.TextField(), null=True)  # all that it has moved from, if it has moved
    amount_fen = models.BigIntegerField()
    is_deduction = models.BooleanField()
    is_counted = models.BooleanField()
    ended_to = models.TextField(null=True)
    record = models.ForeignKey(
        StoredRecord, models.DO_NOTHING, verbose_name=_("record"), null=True, db_constraint=False, db_index=False
    )
    collected_by = models.TextField(db_collation="C", null=True)  # the record's card
    changed_by = models.BigIntegerField()  # the id of its latest event
    is_withdrawn = models.BooleanField(db_default=False)  # It waits, but is not offered.
    later_batches = ArrayField(models.IntegerField(), null=True)  # the numbers that it was given since, the last first

    objects = Grants.as_manager()

    class Meta:
        db_table = "clearing_grant"
        verbose_name = _("grant")
        verbose_name_plural = _("grants")
        indexes = [
            models.Index(fields=["organisation", "batch"], name="grant_by_batch"),
            models.Index(fields=["card"], name="grant_by_card"),
            GinIndex(fields=["former_cards"], condition=Q(former_cards__isnull=False), name="grant_by_former_cards"),
            models.Index(fields=["changed_by"], name="grant_by_change"),
            models.Index(fields=["id"], condition=Q(record=None, ended_to=None), name="grant_waiting"),
            models.Index(fields=["id"], condition=Q(ended_to__isnull=False), name="grant_ended"),
        ]

    def __str__(self) -> str:
        return f"{self.batch} {self.holder}"

    @property
    def offered_as(self) -> int:
        """The batch number that a card stores as it collects the grant."""
        return int(self.later_batches[0]) if self.later_batches else self.batch


class Case(Projected):
    """An anomaly for staff to look at: a `Finding`, whether it is still open, and any decision on it."""

    kind = models.TextField(_("kind"), choices=CaseKind)
    card = models.TextField(_("card"), db_collation="C", null=True)
    terminal = models.TextField(_("terminal"), db_collation="C", null=True)
    record = models.ForeignKey(
        StoredRecord, models.DO_NOTHING, verbose_name=_("record"), null=True, db_constraint=False, db_index=False
    )
    purse = models.SmallIntegerField(_("purse"), null=True)
    expected = models.BigIntegerField(null=True)
    found = models.BigIntegerField(null=True)
    is_counted = models.BooleanField(default=False)
    state = models.TextField(_("state"), choices=CaseState)
    opened_at = models.DateTimeField(_("opened at"))
    closed_at = models.DateTimeField(_("closed at"), null=True)
    outcome = models.TextField(_("decision"), choices=Outcome, null=True)
    account = models.TextField(_("account"), null=True)
    approval = models.ForeignKey(Approval, models.DO_NOTHING, null=True, db_constraint=False, db_index=False)
    decided_by = models.BigIntegerField(null=True)  # the id of its latest `CaseDecided`
    counted_by = models.BigIntegerField(null=True)  # the id of its latest `AlertCounted`
    # While an accepted finding stands, it opens no new case.
    is_accepted = models.BooleanField(db_default=False)

    class Meta:
        verbose_name = _("case")
        verbose_name_plural = _("cases")
        indexes = [
            models.Index(fields=["card"], condition=Q(state=CaseState.OPEN), name="case_open_by_card"),
            models.Index(fields=["card"], condition=~Q(outcome=None), name="case_decided_by_card"),
            models.Index(fields=["id"], condition=Q(state=CaseState.OPEN), name="case_open"),
            models.Index(fields=["card"], name="case_by_card"),
            models.Index(fields=["terminal", "id"], name="case_by_terminal"),
            models.Index(fields=["kind", "id"], name="case_by_kind"),
        ]

    def __str__(self) -> str:
        return f"{position_of(self.id)} {self.get_kind_display()}"
