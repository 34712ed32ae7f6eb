"""Keeping a draft between its preview and its approval, and proposing a turn or its undoing."""

from collections.abc import Sequence
from datetime import timedelta
from hashlib import sha256
from uuid import UUID

import msgspec
from django.utils import timezone

from cardsys.approvals import _waiting
from cardsys.approvals import services as approvals
from cardsys.approvals.models import Approval
from cardsys.journal.models import Organisation
from cardsys.journal.operations import RequestId
from cardsys.years import _planning
from cardsys.years._entries import Entry
from cardsys.years._events import Plan
from cardsys.years._proposals import TurnYear, UndoTurn
from cardsys.years.models import Draft, Turn

_DRAFT_LIFE = timedelta(days=7)


def draft(organisation: Organisation, plan: Plan, intake: Sequence[Entry]) -> TurnYear:
    """Keep a plan that could be carried out, and return its proposal. Old drafts that nothing waits for are dropped."""
    outcome = _planning.outcome_of(organisation, plan, intake)
    plan_json, intake_json = (msgspec.json.encode(each).decode() for each in (plan, intake))
    digest = sha256(f"{organisation.pk}\n{plan_json}\n{intake_json}".encode()).digest()
    content = {"organisation": organisation, "plan_json": plan_json, "intake_json": intake_json}
    kept = Draft.objects.update_or_create(id=UUID(bytes=digest[:16]), defaults=content | {"made_at": timezone.now()})[0]
    awaited = [proposal.draft for _approval, proposal in _waiting.of_kind(organisation, TurnYear)]
    old = Draft.objects.filter(organisation=organisation, made_at__lt=timezone.now() - _DRAFT_LIFE)
    old.exclude(id__in=awaited).delete()
    return TurnYear.of(kept.id, plan, outcome)


def propose(
    organisation: Organisation, plan: Plan, intake: Sequence[Entry], reason: str, *, request: RequestId, actor: str
) -> Approval:
    return approvals.propose(organisation, draft(organisation, plan, intake), reason, request=request, actor=actor)


def propose_undoing(turn: Turn, reason: str, *, request: RequestId, actor: str) -> Approval:
    return approvals.propose(turn.organisation, UndoTurn(turn.id), reason, request=request, actor=actor)
