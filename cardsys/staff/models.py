"""Members of staff, and the secrets of their authenticator apps."""

from django.contrib.auth.models import User
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils.translation import gettext_lazy as _
from django_otp.plugins.otp_totp.models import TOTPDevice

from cardsys.journal.models import Organisation
from cardsys.registry.models import Merchant
from cardsys.staff.roles import Role
from keys.vault.services import Vault

# Accounts are the installation's, and the operator's is older than any organisation.
_VAULT = Vault("staff")
# In place of a device's key. It is not hex, so django-otp's own model fails on it, and accepts no code.
_IN_THE_VAULT = "locked"


class Member(models.Model):
    """An account's place in one organisation. A superuser needs none: that is the operator, who may enter any."""

    user = models.OneToOneField(User, models.CASCADE, primary_key=True, related_name="member")
    organisation = models.ForeignKey(Organisation, models.PROTECT, verbose_name=_("organisation"), related_name="+")
    roles = ArrayField(models.TextField(choices=Role), verbose_name=_("roles"), default=list)
    merchant = models.ForeignKey(
        Merchant, models.DO_NOTHING, verbose_name=_("merchant"), null=True, related_name="+", db_constraint=False
    )
    must_change_password = models.BooleanField(db_default=False, default=False)

    class Meta:
        verbose_name = _("member of staff")
        verbose_name_plural = _("staff")

    def __str__(self) -> str:
        return self.user.get_username()


class DeviceSecret(models.Model):
    """The secret of an authenticator app, encrypted under the vault's wrapping key."""

    device = models.OneToOneField(TOTPDevice, models.CASCADE, primary_key=True, related_name="+")
    locked = models.BinaryField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        """Return the name under which it is locked, which ties it to its device."""
        return f"second-step:{self.pk}"


class LockedDevice(TOTPDevice):  # type: ignore[misc]
    """django-otp's device, with its key in a `DeviceSecret`."""

    class Meta:
        proxy = True
        default_permissions = ()

    @classmethod
    def model_label(cls) -> str:
        """Return the label by which sessions name a device: that of django-otp's own model."""
        return str(TOTPDevice.model_label())

    @property
    def bin_key(self) -> bytes:
        """The secret, decrypted. A device that no upgrade has locked yet has it in clear."""
        if self.key != _IN_THE_VAULT:
            return bytes(super().bin_key)
        secret = DeviceSecret.objects.get(pk=self.pk)
        return _VAULT.unlock(str(secret), bytes(secret.locked))
