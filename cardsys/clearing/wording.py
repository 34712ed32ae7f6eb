"""Codes that pages show in words, and that have no `TextChoices`."""

import re

from django.utils.translation import gettext_lazy as _

_TYPES = {
    "01": _("passbook load"),
    "02": _("load"),
    "03": _("passbook unload"),
    "04": _("passbook withdrawal"),
    "05": _("passbook purchase"),
    "06": _("purchase"),
    "07": _("new overdraft limit"),
    "09": _("compound purchase"),
    "21": _("online purchase"),
    "22": _("offline reversal"),
    "23": _("online reversal"),
    "24": _("online refund"),
}
_SIGNED_TIME = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)")


def transaction_type(code: str) -> str:
    """Return the name of a transaction type, or the code itself if it is unknown."""
    return str(_TYPES.get(code, code))


def signed_time(digits: str) -> str:
    """Punctuate a record's 14 digits as a date and time. They may be no real time, so they are not parsed."""
    return _SIGNED_TIME.sub(r"\1-\2-\3 \4:\5:\6", digits)
