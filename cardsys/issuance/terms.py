"""The names and groups of card jobs, and their states."""

from datetime import timedelta

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from cardsys.cards.orders import JobKind

# The actor of what a bridge does. The event's device is its desk.
BRIDGE = "bridge"

# A bridge calls about once a second. Its last contact is kept no finer than this, to spare the database.
CONTACT_STEP = timedelta(seconds=5)

JOB_NAMES = {
    JobKind.ISSUE: _("issue"),
    JobKind.READ: _("read"),
    JobKind.LOAD: _("load"),
    JobKind.PAY_OUT: _("pay out"),
    JobKind.CHANGE_PIN: _("change PIN"),
    JobKind.RESET_PIN: _("reset PIN"),
    JobKind.UPDATE: _("update"),
    JobKind.REKEY: _("rekey"),
    JobKind.RELOAD_KEYS: _("reload keys"),
    JobKind.PAUSE: _("pause"),
    JobKind.RESUME: _("resume"),
    JobKind.REPAIR: _("repair"),
    JobKind.WIPE: _("wipe"),
}

MONEY_JOBS = frozenset({JobKind.LOAD, JobKind.PAY_OUT})
# On an RFID-SIM, these can be confined to one sub-application.
PART_JOBS = frozenset({JobKind.REKEY, JobKind.PAUSE, JobKind.RESUME, JobKind.WIPE})
# These change the card's setup.
SETUP_JOBS = frozenset({JobKind.ISSUE, JobKind.UPDATE, JobKind.REKEY, JobKind.WIPE})


class JobState(TextChoices):
    """How far a job has come. It waits for its card, starts on meeting it, and then ends or is set aside."""

    WAITING = "waiting", _("waiting for its card")
    STARTED = "started", _("unfinished")
    DONE = "done", _("done")
    FAILED = "failed", _("failed")
    CANCELLED = "cancelled", _("cancelled")
    IN_DOUBT = "in_doubt", _("in doubt")
    NEEDLESS = "needless", _("already on the card")
    SET_ASIDE = "set_aside", _("set aside")


OPEN_STATES = JobState.WAITING, JobState.STARTED
# The job has met its card, and goes on when that is back.
UNFINISHED_STATES = JobState.STARTED, JobState.SET_ASIDE
