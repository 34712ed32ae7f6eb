from datetime import datetime

from django.utils.translation import gettext_lazy as _

from cardsys.cards.spending import Terms
from cardsys.journal.events import Event, declared


@declared("limits.rule_set", label=_("spending rule set"))
class RuleSet(Event, frozen=True):
    """For one holder, for a category, or with neither for everyone. Its times are in whole seconds."""

    terms: Terms
    since: datetime
    until: datetime | None = None
    category: str = ""
    holder: int | None = None
    reason: str = ""


@declared("limits.rule_withdrawn", label=_("spending rule withdrawn"))
class RuleWithdrawn(Event, frozen=True):
    """It is as if the rule had never been set."""

    rule: int
