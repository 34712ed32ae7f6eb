"""The setup and the purses that a card has now, as they follow from the jobs that were done on it."""

from collections.abc import Iterable

from cardsys.cards.orders import FamilyName, JobKind
from cardsys.issuance import rules
from cardsys.issuance.events import Setup
from cardsys.issuance.models import Job
from cardsys.issuance.terms import SETUP_JOBS, JobState
from cardsys.journal.models import Organisation
from cardsys.registry.models import Card, Holder, Purse


def setup_of(card: Card) -> Setup | None:
    """The card's present key version, dates, limits and sub-applications. None for a card that has been wiped."""
    job = card.job_set.filter(state=JobState.DONE, kind__in=SETUP_JOBS).order_by("ended_by").last()
    if job is None:
        return rules.unknown_setup(card.organisation.today())
    return rules.setup_after(JobKind(job.kind), job.setup, job.terms.part, job.new_key_version)


def purses_on(card: Card) -> list[Purse]:
    """The purses that the card has now, by index. `card.purses` also has those that were deleted from it."""
    setup, purses = setup_of(card), list(card.purses.order_by("index"))
    if setup is None:
        return []
    if setup.key_version is None:
        return purses
    indexes = {part.index for part in rules.purses_of(FamilyName(card.kind), setup)}
    return [purse for purse in purses if purse.index in indexes]


def highest_index(organisation: Organisation, number: str) -> int:
    """The highest sub-application index that the organisation has put on this RFID-SIM, or has tried to."""
    jobs = Job.objects.filter(organisation=organisation, number=number, kind__in=SETUP_JOBS)
    purses = Purse.objects.filter(organisation=organisation, card__number=number)
    meant = [part.index for job in jobs for part in job.setup.parts]
    return max([*purses.values_list("index", flat=True), *meant], default=0)


def holders_with_cards(holders: Iterable[Holder]) -> set[int]:
    """The ids of those holders who have a card that is not lost, retired or wiped."""
    cards = Card.objects.filter(holder__in=holders, lost_at=None, retired_at=None, is_wiped=False)
    return set(cards.values_list("holder", flat=True))
