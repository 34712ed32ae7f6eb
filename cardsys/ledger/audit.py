"""Checking that the books balance."""

from collections.abc import Iterator

from django.db.models import Q, Sum
from django.utils.translation import gettext as _

from cardsys.journal.models import Organisation
from cardsys.ledger.accounts import COUNT_PREFIX
from cardsys.ledger.models import Account
from cardsys.money import yuan


def faults(organisation: Organisation) -> Iterator[str]:
    """Yield a message if the accounts of money do not add up to zero, and one if the accounts of counts do not."""
    is_counted = Q(code__startswith=COUNT_PREFIX)
    excess = Account.objects.filter(organisation=organisation).aggregate(
        fen=Sum("balance_fen", filter=~is_counted), count=Sum("balance_fen", filter=is_counted)
    )
    if excess["fen"]:
        yield _("The books do not balance: credits less debits come to %(amount)s yuan. Run cardsys rebuild.") % {
            "amount": yuan(excess["fen"])
        }
    if excess["count"]:
        yield _("The counts do not balance: credits less debits come to %(count)s. Run cardsys rebuild.") % {
            "count": excess["count"]
        }
