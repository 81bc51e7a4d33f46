"""Requests that may come a second time."""

from django.db import models


class Submission(models.Model):
    """A form or an API call under way, or the answer that it got. It is no record, and expires."""

    # Keyed digests: of what names the request, of the page that it came from, and of its content.
    key = models.CharField(max_length=64, unique=True)
    page = models.CharField(max_length=64, db_index=True)
    content = models.CharField(max_length=64)
    # Null while the request is under way.
    answer = models.BinaryField(null=True)
    expires_at = models.DateTimeField(db_index=True)

    def __str__(self) -> str:
        return self.key
