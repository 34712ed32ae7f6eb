from cardsys.journal.subscribers import Projectors
from cardsys.online.events import (
    HolderCredited,
    PayerChanged,
    PlatformPaid,
    PlatformRegistered,
    TransactionDecided,
    TransactionUndone,
)
from cardsys.online.models import OnlineTransaction, Platform, PlatformCredit, PlatformPayment

projectors = Projectors()

projectors.makes_rows(OnlineTransaction, TransactionDecided, stamped="decided_at")
projectors.changes_rows(
    OnlineTransaction, TransactionUndone, lambda it: {"id": it.transaction, "standing_fen": it.standing_fen}
)
projectors.changes_rows(OnlineTransaction, PayerChanged, lambda it: {"id": it.purchase, "payer": it.payer})

projectors.makes_rows(Platform, PlatformRegistered)
projectors.makes_rows(PlatformCredit, HolderCredited, stamped="booked_at")
projectors.makes_rows(PlatformPayment, PlatformPaid, stamped="booked_at")
