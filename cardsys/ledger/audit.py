from collections.abc import Iterator

from django.db.models import Sum
from django.utils.translation import gettext as _

from cardsys.journal.models import Organisation
from cardsys.ledger.models import Account
from cardsys.money import yuan


def faults(organisation: Organisation) -> Iterator[str]:
    accounts = Account.objects.filter(organisation=organisation)
    if excess_fen := accounts.aggregate(total=Sum("balance_fen"))["total"]:
        yield _("The books do not balance: credits less debits come to %(amount)s yuan. Run cardsys rebuild.") % {
            "amount": yuan(excess_fen)
        }
