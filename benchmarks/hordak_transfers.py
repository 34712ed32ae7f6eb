"""The yardstick: django-hordak, one transfer a call. Prints transfers a second.

Usage: hordak_transfers.py DATABASE_URL TRANSFERS
"""

import sys
import time

import dj_database_url
import django
from django.conf import settings
from django.core.management import call_command

# Far fewer accounts than cardsys is given, which can only favour hordak.
PURSES = 200
MERCHANTS = 4
WARM_UP = 200


def main(database_url: str, transfers: int) -> None:
    settings.configure(
        DATABASES={"default": dj_database_url.parse(database_url)},
        INSTALLED_APPS=["django.contrib.contenttypes", "django.contrib.auth", "mptt", "hordak"],
        DEFAULT_CURRENCY="CNY",
    )
    django.setup()
    call_command("migrate", verbosity=0)

    from hordak.models import Account
    from moneyed import Money

    purses = [Account.objects.create(name=f"purse {n}", type="LI", currencies=["CNY"]) for n in range(PURSES)]
    merchants = [Account.objects.create(name=f"shop {n}", type="LI", currencies=["CNY"]) for n in range(MERCHANTS)]

    def transfer(count: int) -> None:
        for n in range(count):
            purses[n % PURSES].transfer_to(merchants[n % MERCHANTS], Money("8.50", "CNY"))

    transfer(WARM_UP)
    started = time.perf_counter()
    transfer(transfers)
    print(transfers / (time.perf_counter() - started))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
