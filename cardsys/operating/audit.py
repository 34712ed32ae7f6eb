"""Every part's checks, on one snapshot."""

from collections.abc import Iterable

from cardsys.clearing import audit as clearing
from cardsys.journal import audit as journal
from cardsys.journal.models import Organisation
from cardsys.journal.replay import Progress
from cardsys.ledger import audit as ledger
from cardsys.online import audit as online
from cardsys.settlement import audit as settlement


def audit(organisation: Organisation, progress: Progress | None = None, seals: Iterable[str] = ()) -> list[str]:
    """All faults found. The other checks read the projections, so they wait until those are known good."""
    with journal.snapshot():
        faults = [*journal.faults(organisation, progress), *ledger.faults(organisation)]
        return faults or [
            *settlement.faults(organisation),
            *settlement.missing_seals(organisation, seals),
            *clearing.faults(organisation),
            *online.faults(organisation),
        ]
