"""A generated campus, taken through the same services as a real one."""

import secrets
from datetime import timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext as _

from cardsys.clearing import services as clearing
from cardsys.clearing.uploads import open_new_envelope
from cardsys.errors import Refusal
from cardsys.journal.models import Organisation
from cardsys.journal.services import add_organisation
from cardsys.ledger import accounts, books
from cardsys.registry.importing.services import import_file
from cardsys.registry.terms import DEFAULT_PURSE
from cardsys.settlement.services import close_through
from terminals.virtual.campus import Campus

NAME = "Generated campus 演示校园"
USER = "demo"

_DAYS = 3
_ACTOR = "demo"


@transaction.atomic
def organisation() -> Organisation:
    """The demo's organisation, generated on first use. A journal is for ever, so it joins no real one."""
    if Organisation.objects.exclude(name=NAME).exists():
        raise Refusal(
            _("This database has a real organisation. Unset DATABASE_URL, and set CARDSYS_HOME to a new folder.")
        )
    return Organisation.objects.first() or _generate(add_organisation(NAME, None, _ACTOR))


def new_password() -> str:
    password = secrets.token_urlsafe(12)
    user = User.objects.filter(username=USER).first() or User(username=USER, is_staff=True, is_superuser=True)
    user.set_password(password)
    user.save()
    return password


def _generate(organisation: Organisation) -> Organisation:
    campus = Campus(seed=1, cards=300, tills=8, first_day=organisation.today() - timedelta(days=_DAYS))
    for kind, data in campus.import_files().items():
        import_file(organisation, kind, data, f"{kind}.csv", _ACTOR)
    for days_left in reversed(range(_DAYS)):
        day = campus.next_day
        for upload in campus.run_day(purchases=600) + ([] if days_left else campus.flush()):
            body = upload.body()
            clearing.receive(organisation, body, open_new_envelope(body))
        close_through(organisation, day, _ACTOR)

    proved = {accounts.purse(card, DEFAULT_PURSE): fen for card, fen in campus.provable_balances().items()}
    if books.balances(organisation.pk, accounts.PURSE_PREFIX) != proved:
        raise RuntimeError("The books differ from what the virtual cards truly did.")
    return organisation
