"""The kinds of desk entry and of change to a card, with their labels. Payment methods are in `methods`."""

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _


class EntryKind(TextChoices):
    """What a desk entry is for. The entry's booking in the ledger has the same kind."""

    TOP_UP = "top_up", _("top-up")
    REFUND = "refund", _("refund")
    FEE = "card_fee", _("card fee")
    DEPOSIT = "deposit", _("deposit")
    DEPOSIT_RETURNED = "deposit_returned", _("deposit returned")
    ADJUSTMENT = "adjustment", _("adjustment")
    WRITE_OFF = "write_off", _("debt written off")
    FLOAT = "float", _("opening float")
    DRAWER_DIFFERENCE = "drawer_difference", _("drawer difference")
    HANDOVER = "handover", _("cash handed over")
    COLLECTION = "collection", _("cash collected")
    CASH_DIFFERENCE = "cash_difference", _("terminal's cash difference")


# The entries that open and close a shift. They cannot be reversed, because the count of the drawer settles them.
SHIFT_KINDS = frozenset({EntryKind.FLOAT, EntryKind.DRAWER_DIFFERENCE, EntryKind.HANDOVER})


class Change(TextChoices):
    """What can happen to a card's standing."""

    ISSUED = "issued", _("card issued")
    LOST = "lost", _("loss reported")
    FOUND = "found", _("loss report cancelled")
    FROZEN = "frozen", _("card frozen")
    THAWED = "thawed", _("card thawed")
    RETIRED = "retired", _("card retired")
    REPLACED = "replaced", _("card replaced")
    CLOSED = "closed", _("card closed")
    WIPED = "wiped", _("card wiped")
