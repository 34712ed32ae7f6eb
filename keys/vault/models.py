from django.db import models


class WrappedKey(models.Model):
    scope = models.TextField()
    purpose = models.TextField()
    version = models.PositiveSmallIntegerField()
    levels = models.PositiveSmallIntegerField()
    check_value = models.TextField()
    wrapped = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["scope", "purpose", "version"], name="one_key_for_each_version")]

    def __str__(self) -> str:
        return f"{self.purpose}/{self.version}"
