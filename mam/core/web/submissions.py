"""Carries out a request once, however often it comes. Forms and the API both use it.

The first request inserts a row under a unique key, which every process sees. A repeat waits for
the answer to appear in that row. An answer may show a secret, so it is encrypted with a key that
only the same request can give.
"""

import base64
import hashlib
import json
import logging
import threading
import time
import zlib
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import timedelta

from cryptography.fernet import Fernet
from django.db import DatabaseError, IntegrityError, connection, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils import timezone
from django.utils.crypto import salted_hmac

from mam.core.database import waiting
from mam.core.models import Submission

# Less than a proxy usually waits.
WAIT_SECONDS = 45.0
POLL_SECONDS = 0.1
SETTLE_SECONDS = 1.0
LATER_ATTEMPTS = 30
TOKEN_FIELD = "csrfmiddlewaretoken"
_FORMS = ("multipart/form-data", "application/x-www-form-urlencoded")

logger = logging.getLogger(__name__)


class UnderWay(Exception):
    """The first request has no answer yet, or its process died."""


class OtherContent(Exception):
    """The key was used for a different request."""


@dataclass(frozen=True)
class Answer:
    status: int
    headers: dict[str, str]
    body: bytes
    # The level and text of each notice that the next page shows.
    notices: list[tuple[int, str]]

    def response(self) -> HttpResponse:
        headers = self.headers | {"Idempotent-Replayed": "true"}
        if self.status == HttpResponseRedirect.status_code:
            return HttpResponseRedirect(headers["Location"], headers=headers)
        return HttpResponse(self.body, status=self.status, headers=headers)


@dataclass
class Claim:
    """One request's right to be carried out. `take` it, and then `keep` or `release` it."""

    # The caller's own name for a form or a call, with who the caller is. It is never stored.
    name: str
    content: str
    # How long the answer is kept, and how long a request that got none holds its repeats back.
    kept_for: timedelta
    held_for: timedelta
    # A page may be sent again with other values, which a key of the API may not.
    may_vary: bool = False
    _row: int = 0

    def take(self) -> Answer | None:
        """The first request's answer, or None if this is the first."""
        key = self._digest("key", self.content if self.may_vary else "")
        content, deadline = self._digest("content", self.content), time.monotonic() + WAIT_SECONDS
        while True:
            first = Submission.objects.filter(key=key, expires_at__gt=timezone.now()).first()
            if first is None:
                if self._insert(key, content):
                    return None
            elif first.content != content:
                raise OtherContent
            elif first.answer is not None:
                return self._opened(bytes(first.answer))
            if time.monotonic() > deadline:
                raise UnderWay
            time.sleep(POLL_SECONDS)

    def keep(self, response: HttpResponse, notices: list[tuple[int, str]]) -> None:
        head = json.dumps([response.status_code, dict(response.items()), notices]).encode()
        sealed = self._cipher().encrypt(zlib.compress(head + b"\n" + response.content))
        self._settle(sealed)

    def release(self) -> None:
        """Nothing was done, so the same request may be tried again."""
        self._settle(None)

    @waiting.bookkeeping()
    def _insert(self, key: str, content: str) -> bool:
        now = timezone.now()
        Submission.objects.filter(expires_at__lte=now).delete()
        with suppress(IntegrityError), transaction.atomic():
            self._row = Submission.objects.create(
                key=key, page=self._digest("page"), content=content, expires_at=now + self.held_for
            ).pk
        return bool(self._row)

    def _settle(self, answer: bytes | None) -> None:
        """The work has ended, and its sender must hear how, even if the database is busy."""
        try:
            # The long writer may be the very import that this request started.
            with waiting.at_most(SETTLE_SECONDS):
                self._write(answer)
        except DatabaseError:
            threading.Thread(target=self._write_later, args=[answer], daemon=True).start()

    def _write_later(self, answer: bytes | None) -> None:
        for _attempt in range(LATER_ATTEMPTS):
            time.sleep(1)
            with suppress(DatabaseError), closing(connection):
                self._write(answer)
                return
        logger.warning("The end of a request was not noted, so its repeats are held back.")

    def _write(self, answer: bytes | None) -> None:
        own = Submission.objects.filter(pk=self._row)
        if answer is None:
            own.delete()
            return
        with transaction.atomic():
            # After "yes" and then "no" from one page, another "yes" is a new decision.
            Submission.objects.filter(page=self._digest("page"), answer__isnull=False).delete()
            own.update(answer=answer, expires_at=timezone.now() + self.kept_for)

    def _opened(self, sealed: bytes) -> Answer:
        head, _, body = zlib.decompress(self._cipher().decrypt(sealed)).partition(b"\n")
        status, headers, notices = json.loads(head)
        return Answer(status, headers, body, notices)

    def _cipher(self) -> Fernet:
        return Fernet(base64.urlsafe_b64encode(bytes.fromhex(self._digest("cipher", self.content))))

    def _digest(self, purpose: str, content: str = "") -> str:
        salt = f"mam.submission.{purpose}"
        return salted_hmac(salt, f"{content}:{self.name}", algorithm="sha256").hexdigest()


def content_of(request: HttpRequest) -> str:
    """A digest of the address and of what was sent, whatever boundary a multipart body has."""
    digest = hashlib.sha256(ascii(request.get_full_path()).encode())
    if request.content_type not in _FORMS:
        digest.update(request.body)
    digest.update(ascii(sorted(f for f in request.POST.lists() if f[0] != TOKEN_FIELD)).encode())
    for field in sorted(request.FILES):
        for file in request.FILES.getlist(field):
            digest.update(ascii((field, file.name, file.size)).encode())
            for chunk in file.chunks():
                digest.update(chunk)
            file.seek(0)
    return digest.hexdigest()
