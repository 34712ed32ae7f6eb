from django.utils.translation import gettext_lazy as _

from cardsys.journal.events import Event, declared


@declared("portal.codes_made", label=_("activation codes made"))
class CodesMade(Event, frozen=True):
    holders: tuple[int, ...]


@declared("portal.sign_on_set", label=_("single sign-on set up"))
class SignOnSet(Event, frozen=True):
    protocol: str
    address: str
    claim: str
    client_id: str


@declared("portal.sign_on_removed", label=_("single sign-on turned off"))
class SignOnRemoved(Event, frozen=True):
    pass
