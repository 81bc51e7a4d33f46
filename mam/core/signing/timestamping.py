"""The RFC 3161 timestamp authority, if one is set. Never ask it inside a transaction."""

import asyncio
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

import httpx
from asn1crypto import cms, tsp
from django.conf import settings
from pyhanko.sign import timestamps
from pyhanko.sign.timestamps.common_utils import set_tsp_headers

from mam.core.errors import Refused
from mam.core.messages import Message, msg

# For the whole exchange, so that an answer that comes a byte at a time also ends.
TSA_SECONDS = 10
# A PDF keeps this much room for a timestamp. To measure one would cost a second request.
TOKEN_BYTES = 20_000


class _TimestampAuthority(timestamps.TimeStamper):
    async def async_request_tsa_response(self, req: tsp.TimeStampReq) -> tsp.TimeStampResp:
        url = httpx.URL(settings.TSA_URL)
        async with (
            asyncio.timeout(TSA_SECONDS),
            httpx.AsyncClient(verify=ssl.create_default_context(), timeout=None) as client,
        ):
            reply = await client.post(
                # httpx logs the address, so the password goes apart.
                url.copy_with(userinfo=b""),
                auth=(url.username, url.password) if url.userinfo else httpx.USE_CLIENT_DEFAULT,
                content=req.dump(),
                headers=set_tsp_headers({}),
            )
        return tsp.TimeStampResp.load(reply.raise_for_status().content)

    async def async_timestamp(self, message_digest: bytes, md_algorithm: str) -> cms.ContentInfo:
        try:
            token = await super().async_timestamp(message_digest, md_algorithm)
            stamped = token["content"]["encap_content_info"]["content"].parsed["message_imprint"]
            fits = len(token.dump()) <= TOKEN_BYTES
        except Exception as error:
            # A server can fail in more ways than the libraries name.
            raise Refused(_cause(error)) from error
        if stamped["hashed_message"].native != message_digest or not fits:
            raise Refused(_cause(None))
        return token


def _cause(error: Exception | None) -> Message:
    status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return msg(
            "The timestamp authority refused our credentials (HTTP %(status)s), so nothing was "
            "signed. An administrator must check the user and password in MAM_TSA_URL.",
            status=str(status),
        )
    if status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED or isinstance(error, httpx.ProxyError):
        return msg(
            "The proxy refused the connection to the timestamp authority (%(answer)s), so nothing "
            "was signed. An administrator must check the proxy's credentials and rules.",
            answer=str(status or error),
        )
    if isinstance(error, TimeoutError):
        return msg(
            "The timestamp authority gave no timestamp in %(seconds)s seconds, so nothing was "
            "signed. Try again.",
            seconds=TSA_SECONDS,
        )
    return msg("The timestamp authority gave no timestamp, so nothing was signed. Try again.")


@contextmanager
def timestamper() -> Iterator[timestamps.TimeStamper | None]:
    """If an authority is set and gives no timestamp, signing fails."""
    yield _TimestampAuthority() if settings.TSA_URL else None
