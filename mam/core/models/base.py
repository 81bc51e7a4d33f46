"""What every record that must not change extends."""

from typing import ClassVar

from django.db import models


class Frozen(models.Model):
    """A row that the database itself refuses to change or delete (`mam.core.triggers`)."""

    # An SQL condition on OLD, valid on both databases, under which a row is frozen.
    frozen_when: ClassVar[str] = "1 = 1"
    # Fields that may still change on a frozen row.
    mutable_fields: ClassVar[tuple[str, ...]] = ()
    # An SQL condition on OLD and NEW, which may query, under which those too are refused.
    refused_when: ClassVar[str] = ""

    class Meta:
        abstract = True
