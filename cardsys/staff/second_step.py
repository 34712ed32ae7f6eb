"""The optional code from an authenticator app (TOTP). An account has at most one device."""

import logging
import secrets

from django.contrib.auth.models import User
from django.db import transaction
from django.http import HttpRequest
from django.utils.translation import gettext as _
from django_otp import DEVICE_ID_SESSION_KEY
from django_otp.plugins.otp_totp.models import TOTPDevice

from cardsys.errors import Refusal
from cardsys.staff.models import _IN_THE_VAULT, _VAULT, DeviceSecret, LockedDevice
from keys.vault.errors import VaultError
from keys.vault.lockers import Locker

logger = logging.getLogger(__name__)

_SECRET_BYTES = 20  # RFC 4226, section 4
_LOCKER = Locker(DeviceSecret.objects.all(), "locked", lambda secret: _VAULT.envelope(str(secret)))


def device_of(user: User, *, confirmed: bool = True) -> TOTPDevice | None:
    return LockedDevice.objects.filter(user=user, confirmed=confirmed).first()


def is_due(request: HttpRequest, user: User) -> bool:
    device = device_of(user)
    return device is not None and request.session.get(DEVICE_ID_SESSION_KEY) != device.persistent_id


@transaction.atomic  # A rotation of the wrapping key waits for it.
def offer(user: User) -> TOTPDevice:
    """A new device, which counts once it has given a right code."""
    remove(user)
    device = LockedDevice.objects.create(user=user, name="app", confirmed=False, key=_IN_THE_VAULT)
    _store(device, secrets.token_bytes(_SECRET_BYTES))
    return device


def take(request: HttpRequest, device: TOTPDevice, code: str) -> bool:
    """A code works once, and each wrong one doubles the wait before the next is looked at."""
    with transaction.atomic():
        device = LockedDevice.objects.select_for_update().get(pk=device.pk)
        if not device.verify_is_allowed()[0]:
            raise Refusal(_("That was too soon after a wrong code. Wait a little, and try again."))
        if is_right := _verify(device, "".join(code.split())):
            TOTPDevice.objects.filter(pk=device.pk).update(confirmed=True)
    if not is_right:
        raise Refusal(_("That code is wrong or used. Check the phone's clock, and give the next one."))
    request.session.cycle_key()
    request.session[DEVICE_ID_SESSION_KEY] = device.persistent_id
    return True


def remove(user: User) -> None:
    TOTPDevice.objects.filter(user=user).delete()


@transaction.atomic
def _lock_plain_secrets() -> None:
    """Encrypt the secrets that an earlier release stored in clear. Their apps go on working."""
    for device in TOTPDevice.objects.select_for_update().exclude(key=_IN_THE_VAULT):
        _store(device, device.bin_key)
        TOTPDevice.objects.filter(pk=device.pk).update(key=_IN_THE_VAULT)


def _store(device: TOTPDevice, plain: bytes) -> None:
    secret = DeviceSecret(pk=device.pk)
    secret.locked = _VAULT.lock(str(secret), plain)
    secret.save()


def _verify(device: TOTPDevice, code: str) -> bool:
    try:
        return bool(device.verify_token(code))
    except VaultError as error:
        logger.error("A two-step code cannot be checked: %s", error)
        raise Refusal(_("The server cannot check codes now. Ask the operator to run cardsys doctor.")) from None
