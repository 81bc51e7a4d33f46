"""The RFC 3161 timestamp authority, if one is set."""

from collections.abc import Iterator
from contextlib import contextmanager

from asn1crypto import cms
from django.conf import settings
from pyhanko.sign import timestamps

from mam.core.errors import Refused
from mam.core.messages import msg

TSA_SECONDS = 10


class _TimestampAuthority(timestamps.HTTPTimeStamper):
    async def async_timestamp(self, message_digest: bytes, md_algorithm: str) -> cms.ContentInfo:
        try:
            return await super().async_timestamp(message_digest, md_algorithm)
        except Exception as error:
            # A server can fail in more ways than pyHanko names.
            raise timestamps.TimestampRequestError from error


@contextmanager
def timestamper() -> Iterator[timestamps.TimeStamper | None]:
    """If an authority is set and gives no timestamp, signing fails."""
    url = settings.TSA_URL
    try:
        yield _TimestampAuthority(url, timeout=TSA_SECONDS) if url else None
    except timestamps.TimestampRequestError as error:
        raise Refused(
            msg("The timestamp authority gave no timestamp, so nothing was signed. Try again.")
        ) from error
