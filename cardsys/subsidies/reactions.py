from cardsys.clearing.events import GrantCollected
from cardsys.journal.events import Event, Logged
from cardsys.journal.subscribers import Subscribers
from cardsys.registry.events import CardClosed, CardReassigned, CardWiped, PurseOpened
from cardsys.subsidies.models import CardsChanged

reactors = Subscribers()


@reactors.of(CardClosed, CardReassigned, CardWiped, PurseOpened, GrantCollected)
def have_the_sweep_follow_holders(batch: list[Logged[Event]]) -> None:
    """A collection counts only if it is undone, for its grant then waits again, perhaps on a closed card."""
    if not all(isinstance(logged.event, GrantCollected) and logged.event.record for logged in batch):
        CardsChanged.objects.bulk_create([CardsChanged(batch[0].organisation_id)], ignore_conflicts=True)
