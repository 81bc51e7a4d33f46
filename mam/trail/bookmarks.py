"""What an integrity check leaves for the next one.

It is signed with the installation's secret, which the database does not hold. One that was edited
counts as none, and an old one put back only makes the next check read more.
"""

from datetime import datetime, timedelta
from typing import Self

from django.core import signing
from django.utils import timezone
from pydantic import BaseModel, ValidationError

from mam.core.models import AuditEvent, AuditHead
from mam.core.rotation import NIGHTS, Part, Place

_SALT = "mam.trail.bookmarks"


class Bookmark(BaseModel):
    began_at: datetime
    head_number: int
    head_hash: str
    # When each share was last read, supposing that this check passes.
    read_at: list[datetime]
    # None for a full check.
    part: Part | None = None
    # None once the check has passed.
    place: Place | None = None

    @classmethod
    def full(cls) -> Self:
        now, head = timezone.now(), AuditHead.objects.first() or AuditHead()
        return cls(
            began_at=now,
            head_number=head.number,
            head_hash=head.hash,
            read_at=[now] * NIGHTS,
            place=Place(),
        )

    def next_night(self) -> Self:
        """Today's share, and those of the days that were missed. The calendar chooses them."""
        new = self.full()
        then, today = (timezone.localdate(one.began_at).toordinal() for one in (self, new))
        shares = {day % NIGHTS for day in range(min(then + 1, today), today + 1)}
        if len(shares) < NIGHTS:
            new.part = Part(
                after_event=self.head_number, after_time=self.began_at, shares=sorted(shares)
            )
            new.read_at = [new.began_at if i in shares else at for i, at in enumerate(self.read_at)]
        return new

    @property
    def is_in_chain(self) -> bool:
        return AuditEvent.objects.filter(pk=self.head_number, hash=self.head_hash).exists()

    @property
    def age(self) -> timedelta:
        return timezone.now() - self.began_at

    def signed(self) -> str:
        return signing.Signer(salt=_SALT).sign(self.model_dump_json())

    @classmethod
    def from_signed(cls, text: str) -> Self | None:
        try:
            found = cls.model_validate_json(signing.Signer(salt=_SALT).unsign(text))
        except (signing.BadSignature, ValidationError):
            return None
        return found if len(found.read_at) == NIGHTS else None
