"""An account is named as it signs in, which is how it appears as an actor too."""

from django.utils.translation import gettext_lazy as _

from cardsys.journal.events import Event, declared


@declared("staff.member_set", label=_("staff member's roles set"))
class MemberSet(Event, frozen=True):
    """All that the account may do from now on."""

    account: str
    roles: tuple[str, ...]
    merchant: int | None = None
    is_active: bool = True


@declared("staff.password_reset", label=_("staff member's password reset"))
class PasswordReset(Event, frozen=True):
    account: str


@declared("staff.second_step_reset", label=_("staff member's second step reset"))
class SecondStepReset(Event, frozen=True):
    account: str
