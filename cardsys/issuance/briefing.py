"""Building the order that tells a bridge how to do a job, and sealing RFID-SIM commands for it."""

from django.conf import settings
from django.utils.translation import gettext as _
from msgspec.structs import replace

from cardsys.cards import orders
from cardsys.cards.cardkeys import Purpose
from cardsys.cards.families import FAMILIES
from cardsys.cards.orders import FamilyName, JobKind, Order
from cardsys.cards.rfidsim import sealing
from cardsys.cards.rfidsim.steps import Step
from cardsys.errors import Refusal
from cardsys.issuance import history, keysets, pins, rules
from cardsys.issuance.events import Setup
from cardsys.issuance.models import Job
from cardsys.issuance.terms import MONEY_JOBS, UNFINISHED_STATES, JobState
from cardsys.journal.models import position_of
from cardsys.registry.models import Holder, Terminal

_STAND_IN_NUMBERS = {FamilyName.MIFARE: "0" * 8, FamilyName.FMCOS: "0" * 20, FamilyName.RFIDSIM: "0" * 16}


def draft(kind: JobKind, family: FamilyName, holder: Holder, setup: Setup) -> Order:
    """An order with a stand-in card number and no keys or PINs, by which a job is checked before it has a card."""
    organisation = holder.organisation
    return Order(
        job="",
        kind=kind,
        family=family,
        number=_STAND_IN_NUMBERS[family],
        profile=settings.CARD_PROFILE,
        today=organisation.today(),
        holder=orders.Holder(holder.number, holder.person.name, position_of(holder.id) % 10**8, setup.limits),
        issued_on=setup.issued_on,
        expires_on=setup.expires_on,
        key_version=setup.key_version,
        new_key_version=setup.key_version or 0,
        enterprise=settings.CARD_PROFILE.rfidsim.enterprise(organisation.pk),
        enterprise_name=organisation.name,
        parts=setup.parts,
    )


def order_of(job: Job, desk: Terminal) -> Order:
    """The full order for a job that has started. It has only the keys of that one card that the job needs."""
    kind, family, number, secret = JobKind(job.kind), FamilyName(job.family), str(job.number), pins.of(job)
    is_issued_again = kind == JobKind.ISSUE and family == FamilyName.MIFARE
    return replace(
        draft(kind, family, job.holder, job.setup),
        job=str(job.id),
        number=number,
        new_key_version=job.new_key_version,
        keys=keysets.card_keys(job.organisation, number, FAMILIES[family].purposes[kind]),
        pin=secret.new,
        old_pin=secret.old,
        part=job.terms.part,
        counters=history.counters_at_wipe(job.organisation, number) if is_issued_again else (0, 0),
        ask=rules.ask_of(kind, family, job.terms, desk.number, job.organisation.today())
        if kind in MONEY_JOBS
        else None,
        attempt=job.attempt,
        undo=job.undo,
    )


def seal(job: Job, desk: Terminal, step: Step) -> bytes:
    """Build one step's command for an RFID-SIM, under keys that the bridge never gets. The job must be unfinished."""
    if job.state not in UNFINISHED_STATES or job.family != FamilyName.RFIDSIM:
        raise Refusal(_("This job is no longer open. Take the card off, and lay it down again."))
    number = str(job.number)
    management, air, air_mac = keysets.installation_keys(number)
    keys = keysets.card_keys(job.organisation, number, Purpose)
    return sealing.seal(order_of(job, desk), step, sealing.Secrets(keys, management, air, air_mac, _is_unclaimed(job)))


def _is_unclaimed(job: Job) -> bool:
    """Whether no other job, of any organisation, can have given this card its management key."""
    others = Job.objects.filter(number=job.number, family=job.family, kind=JobKind.ISSUE).exclude(pk=job.pk)
    return not others.filter(state__in=[*UNFINISHED_STATES, JobState.DONE]).exists()
