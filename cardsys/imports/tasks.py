from cardsys.clearing.tasks import wake
from cardsys.imports import services, work
from cardsys.jobs import dispatch
from cardsys.journal.models import Organisation


@dispatch.job("cardsys.imports.tasks.work_on_imports")
def work_on_imports(organisation_id: int) -> None:
    organisation = Organisation.objects.get(pk=organisation_id)
    services.clear_away(organisation)
    if work.do_what_waits(organisation):
        wake(organisation_id)  # There may be new uploads, or the rows that held records were waiting for.
