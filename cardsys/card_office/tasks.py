from cardsys.card_office import card_closing
from cardsys.clearing.models import StoredGrant
from cardsys.clearing.tasks import clear_uploads
from cardsys.jobs import dispatch
from cardsys.journal.log import SYSTEM, writing
from cardsys.journal.models import Organisation


@dispatch.job("cardsys.desk.cards.tasks.close_due_cards")
def close_due_cards(organisation_id: int) -> None:
    organisation = Organisation.objects.get(pk=organisation_id)
    if card_closing.close_due(organisation):
        clear_uploads.run(organisation_id)  # A large batch leaves its reviews in the queue.
    # A file, or a draft from before they left, can still name those whose accounts are closed.
    cardless = (
        StoredGrant.objects.waiting().filter(organisation=organisation, card=None).values_list("holder", flat=True)
    )
    if leavers := card_closing.leavers_among(organisation, cardless):
        with writing(organisation, SYSTEM) as log:
            card_closing.return_subsidies(log, leavers)
