from cardsys.jobs import dispatch
from cardsys.journal.models import Organisation
from terminals import contacts


@dispatch.job("terminals.tasks.alert_silent_terminals")
def alert_silent_terminals(organisation_id: int) -> None:
    contacts.alert_silent(Organisation.objects.get(pk=organisation_id))
