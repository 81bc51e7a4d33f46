"""One download, bounded in time, size and tries."""

import asyncio
import re
import ssl
from collections.abc import Mapping
from functools import cache
from http import HTTPStatus

import httpx
from django.conf import settings

from mam.core.errors import Refused
from mam.core.messages import msg

_WEB_PAGE = re.compile(
    rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)", re.I
)
# An archive's closing record with nothing before it: B3's answer for a file it does not have.
_EMPTY_ZIP = b"PK\x05\x06"
# SND says so in a sentence, with HTTP 200.
_NOTHING_FOUND = re.compile(rb"N.{1,2}o existe consulta")


class Absent(Refused):
    """The publisher answered, but does not have what was asked."""


class Failed(Refused):
    """No usable answer came."""


class _Passing(Failed):
    """A failure that may be gone in a moment."""


def download(address: str, form: Mapping[str, str] | None = None) -> bytes:
    """GET, or POST if there is a form. The deadline covers every try."""
    try:
        # httpx times each read, so only cancelling stops a server that drips bytes.
        data = asyncio.run(asyncio.wait_for(_with_retries(address, form), settings.FETCH_SECONDS))
    except TimeoutError:
        cause = msg("The download took longer than %(limit)s s.", limit=str(settings.FETCH_SECONDS))
        raise Failed(cause) from None
    if data[:100].strip() in (b"", b"[]") and len(data) <= 100:
        raise Absent(msg("The answer was empty."))
    if len(data) < 1000 and _NOTHING_FOUND.search(data):
        raise Absent(msg("The publisher found nothing for this request."))
    if data.startswith(_EMPTY_ZIP):
        raise Absent(msg("The answer was an archive with no file in it."))
    if _WEB_PAGE.match(data[:1000]):
        raise Failed(msg("The answer was a web page, not the file."))
    return data


async def _with_retries(address: str, form: Mapping[str, str] | None) -> bytes:
    for pause in settings.FETCH_PAUSES:
        try:
            return await _once(address, form)
        except _Passing:
            await asyncio.sleep(pause)
    return await _once(address, form)


async def _once(address: str, form: Mapping[str, str] | None) -> bytes:
    async def stay_on_the_site(request: httpx.Request) -> None:
        asked, sent = httpx.URL(address), request.url
        if (sent.host, sent.port) != (asked.host, asked.port) or sent.scheme < asked.scheme:
            place = f"{sent.scheme}://{sent.netloc.decode()}"
            raise Failed(msg("The server pointed to another site, %(site)s.", site=place))

    client = httpx.AsyncClient(
        timeout=httpx.Timeout(None, connect=15),
        verify=trusted_roots(),
        follow_redirects=True,
        headers={"User-Agent": "MaM"},
        event_hooks={"request": [stay_on_the_site]},
    )
    try:
        async with client, client.stream("POST" if form else "GET", address, data=form) as answer:
            _check_status(answer.status_code)
            return await _body(answer)
    except (httpx.RemoteProtocolError, httpx.ReadError, httpx.DecodingError):
        raise _Passing(msg("The answer was cut short.")) from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        cause = str(error) or type(error).__name__
        raise _Passing(msg("The server could not be reached: %(cause)s", cause=cause)) from None


@cache
def trusted_roots() -> ssl.SSLContext:
    """Reading them takes longer than a small download."""
    return httpx.create_ssl_context()


def _check_status(status: int) -> None:
    if status == HTTPStatus.OK:
        return
    if status in (HTTPStatus.NOT_FOUND, HTTPStatus.NO_CONTENT):
        raise Absent(msg("The publisher does not have it (HTTP %(status)s).", status=status))
    passing = status >= HTTPStatus.INTERNAL_SERVER_ERROR or status == HTTPStatus.TOO_MANY_REQUESTS
    failure = _Passing if passing else Failed
    raise failure(msg("The server answered with an error (HTTP %(status)s).", status=status))


async def _body(answer: httpx.Response) -> bytes:
    data = bytearray()
    async for piece in answer.aiter_bytes():
        data += piece
        if len(data) > settings.FETCH_MEGABYTES * 1024**2:
            raise Failed(msg("The file is larger than %(size)s MB.", size=settings.FETCH_MEGABYTES))
    return bytes(data)
