"""The record of backups. It is the whole installation's, so it is in no organisation's journal."""

from django.db import models


class Backup(models.Model):
    """A backup that was made or, while it has no `sha256`, one of a series that was begun.

    `series` is the folder in which only the latest few are kept. It is empty for a backup that is never deleted.
    """

    made_at = models.DateTimeField()
    folder = models.TextField()
    series = models.TextField(default="")
    sha256 = models.TextField(default="")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.folder
