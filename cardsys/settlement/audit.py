"""Checking the seals of closed days.

Someone with SQL access can rewrite the log and its hashes, but cannot sign the result.
"""

from collections.abc import Iterable, Iterator

from django.utils.translation import gettext as _

from cardsys.journal.models import Organisation, StoredEvent, position_of
from cardsys.ledger.models import ClosedDay
from cardsys.registry import keyring
from cardsys.settlement.models import Seal
from cardsys.settlement.rules import seal_message


def faults(organisation: Organisation) -> Iterator[str]:
    """Sign each day close again, and yield a message for the first whose stored seal is wrong or missing."""
    vault = keyring.vault_of(organisation)
    seals = {seal.day: seal for seal in Seal.objects.filter(organisation=organisation)}
    last_good = 0
    for closed in ClosedDay.objects.filter(organisation=organisation).order_by("day"):
        position, seal = position_of(closed.id), seals.get(closed.day)
        message = seal_message(organisation.pk, closed.day, position, bytes(StoredEvent.objects.get(id=closed.id).hash))
        if seal is None or seal.signature != vault.sign(keyring.SEAL, seal.key_version, message).hex():
            yield _(
                "Event %(position)s closed %(day)s, and its seal is wrong or missing: "
                "the journal was rewritten after event %(last_good)s. Restore a backup."
            ) % {"position": position, "day": closed.day.isoformat(), "last_good": last_good}
            return
        last_good = position


def missing_seals(organisation: Organisation, printed: Iterable[str]) -> Iterator[str]:
    """Yield a message for each seal, as printed on a statement, that the journal does not have.

    Nobody can alter paper with SQL, so this finds a journal that was cut short. Once `faults` finds nothing, a printed
    seal that the journal has vouches for all events before it.
    """
    held = {str(seal) for seal in Seal.objects.filter(organisation=organisation)}
    for seal in printed:
        if seal not in held:
            yield _(
                "The journal has no seal %(seal)s, and ends at event %(end)s. Check how it is typed. "
                "If it is right, the journal was cut short or rewritten: restore a backup that has it."
            ) % {"seal": seal, "end": organisation.head.position}
