from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

# A purse is known by its sub-application index, which is one byte. The passbook has none, so it takes
# the first number that no sub-application can have.
DEFAULT_PURSE = 1
PASSBOOK = 256


def purse_name(index: int) -> str:
    return str(_("passbook") if index == PASSBOOK else index)


class CardKind(TextChoices):
    FMCOS = "fmcos", "FMCOS"
    RFIDSIM = "rfidsim", "RFID-SIM"
    MIFARE = "mifare", "MIFARE"


class TerminalKind(TextChoices):
    TILL = "till", _("till")
    TOPUP = "topup", _("top-up terminal")
    DESK = "desk", _("desk")
    DOOR = "door", _("door")
    CLOCK = "clock", _("time clock")
