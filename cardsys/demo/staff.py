"""The office's staff, named by their jobs."""

from typing import TypedDict
from uuid import UUID, uuid4

from django.contrib.auth.models import User

from cardsys.journal.models import Organisation
from cardsys.registry.models import Merchant
from cardsys.staff import services
from cardsys.staff.roles import Role

CASHIER = "user:cashier"
FINANCE = "user:finance"
DIRECTOR = "user:director"

ACCOUNTS = {
    "director": Role.ADMINISTRATOR,
    "finance": Role.FINANCE,
    "cashier": Role.CASHIER,
    "keys": Role.KEY_OFFICER,
    "auditor": Role.AUDITOR,
    "merchant": Role.MERCHANT,
}


class Signature(TypedDict):
    request: UUID
    actor: str


def by(actor: str) -> Signature:
    """Who does an operation, with the new id that their form would carry."""
    return {"request": uuid4(), "actor": actor}


def give_accounts(organisation: Organisation, password_hash: str) -> None:
    merchant = Merchant.objects.filter(organisation=organisation).earliest("code")
    for name, role in ACCOUNTS.items():
        if not User.objects.filter(username=name).update(password=password_hash):
            user = User(username=name, password=password_hash)
            services.add(organisation, user, [role], merchant if role == Role.MERCHANT else None, DIRECTOR)
