"""Every background job, in the order in which the sweep queues them for each organisation."""

from cardsys.card_office.tasks import close_due_cards
from cardsys.clearing.tasks import clear_uploads
from cardsys.imports.tasks import work_on_imports
from cardsys.operating.audit_runs import run_asked_audit
from cardsys.settlement.tasks import close_due_days
from cardsys.subsidies.tasks import keep_subsidies
from terminals.tasks import alert_silent_terminals

JOBS = (
    work_on_imports,
    clear_uploads,
    close_due_cards,
    keep_subsidies,
    close_due_days,
    alert_silent_terminals,
    run_asked_audit,
)
