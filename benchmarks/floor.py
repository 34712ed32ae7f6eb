"""Prints the seconds that one process needs for the least that clearing could do with the records already stored.

That is to check their TACs, and to COPY their rows into a table with no index. Reading them is not timed.
"""

import os
import time

import django


def checking_seconds() -> float:
    from cardsys.clearing import history
    from cardsys.clearing.intake import tac_checks
    from cardsys.journal.models import Organisation

    organisation = Organisation.objects.get()
    seconds, last_id = 0.0, organisation.event_id(0)
    while records := history.signed_after(organisation, last_id):
        sent, last_id = [(record.terminal, record.claim) for record in records], records[-1].id
        started = time.perf_counter()
        tac_checks.check(organisation, sent)
        seconds += time.perf_counter() - started
    return seconds


def copying_seconds() -> float:
    from django.db import connection

    with connection.cursor() as cursor:
        with cursor.copy("COPY clearing_record TO STDOUT (FORMAT BINARY)") as stream:
            rows = b"".join(stream)
        cursor.execute("CREATE TABLE bare (LIKE clearing_record)")
        started = time.perf_counter()
        with cursor.copy("COPY bare FROM STDIN (FORMAT BINARY)") as stream:
            stream.write(rows)
        return time.perf_counter() - started


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "cardsys.site.settings"
    django.setup()
    print(checking_seconds() + copying_seconds())
