"""Idempotent operations: work is done once, however often it is asked for under one id.

The caller makes the id before it first asks.
"""

from collections.abc import Callable
from hashlib import sha256
from uuid import UUID

import msgspec
from django.utils.translation import gettext as _

from cardsys.errors import Refusal
from cardsys.journal.events import OperationDone
from cardsys.journal.log import Log, writing
from cardsys.journal.models import Operation, Organisation

RequestId = UUID | str


class ReusedId(Refusal):
    """The request id was used before, for an operation with other content."""


def once(
    organisation: Organisation, request: RequestId, content: object, actor: str, work: Callable[[Log], int]
) -> int:
    """Run `work` as the log's writer, unless this request id has been served already.

    Returns what `work` returned the first time: an event's id. The request id commits with the work, or not at all.
    `content` names the operation and all its arguments. Only its hash is kept, and a repeat with other content raises
    `ReusedId`.
    """
    digest = sha256(msgspec.json.encode(content, order="deterministic")).hexdigest()
    with writing(organisation, actor) as log:
        done = Operation.objects.filter(organisation=organisation, request=str(request)).first()
        if done is None:
            result = work(log)
            log.append(OperationDone(str(request), digest, result))
            return result
        if done.sha256 != digest:
            raise ReusedId(_("This id was used for another operation. Use a new id, or open the form again."))
        return done.result
