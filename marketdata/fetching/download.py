"""One download, bounded in time, size and tries."""

import asyncio
import json
import re
import ssl
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import suppress
from functools import cache
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote

import httpx
from django.conf import settings

from mam.core.errors import Refused
from mam.core.messages import msg

_WEB_PAGE = re.compile(
    rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)", re.I
)
# An archive's closing record with nothing before it: B3's answer for a file it does not have.
_EMPTY_ZIP = b"PK\x05\x06"
# SND and ANBIMA's forms say so in a sentence, with HTTP 200, and B3's bulletin under its titles.
_NOTHING_FOUND = re.compile(
    rb"N(.{1,2}|&atilde;|&#227;)o existe(m registros| consulta)|Nenhum resultado", re.I
)
# Bytes. Neither such a sentence nor a token comes in a longer text.
_SHORT = 4000
_ABSENT = (HTTPStatus.NOT_FOUND, HTTPStatus.NO_CONTENT)


class Absent(Refused):
    """The publisher answered, but does not have what was asked."""


class Failed(Refused):
    """No usable answer came."""


class _Passing(Failed):
    """A failure that may be gone in a moment."""


def download(
    address: str,
    form: Mapping[str, str] | None = None,
    *,
    body: Mapping[str, Any] | None = None,
    by_token: bool = False,
    retries_pages: bool = False,
) -> bytes:
    """GET, or POST if there is a form or a JSON body. The deadline covers every step and try."""

    async def ask() -> bytes:
        data = await (_by_token(address) if by_token else _once(address, form, body))
        _check_answer(data, _Passing if retries_pages else Failed)
        return data

    try:
        # httpx times each read, so only cancelling stops a server that drips bytes.
        return asyncio.run(asyncio.wait_for(_with_retries(ask), settings.FETCH_SECONDS))
    except TimeoutError:
        cause = msg("The download took longer than %(limit)s s.", limit=str(settings.FETCH_SECONDS))
        raise Failed(cause) from None


def _check_answer(data: bytes, page_failure: type[Failed]) -> None:
    if data[:100].strip() in (b"", b"[]") and len(data) <= 100:
        raise Absent(msg("The answer was empty."))
    is_page = _WEB_PAGE.match(data[:1000])
    if (is_page or len(data) < _SHORT) and _NOTHING_FOUND.search(data):
        raise Absent(msg("The publisher found nothing for this request."))
    if data.startswith(_EMPTY_ZIP):
        raise Absent(msg("The answer was an archive with no file in it."))
    if is_page:
        raise page_failure(msg("The answer was a web page, not the file."))


async def _with_retries(ask: Callable[[], Awaitable[bytes]]) -> bytes:
    for pause in settings.FETCH_PAUSES:
        try:
            return await ask()
        except _Passing:
            await asyncio.sleep(pause)
    return await ask()


async def _by_token(address: str) -> bytes:
    """B3's two steps. An address that gives the file at once serves too."""
    # B3 answers 400 for a day that has no file yet.
    data = await _once(address, absent=(*_ABSENT, HTTPStatus.BAD_REQUEST))
    if len(data) > _SHORT or not data.lstrip().startswith(b"{"):
        return data
    # Only the token is taken from the answer, so the second request stays on the same site.
    return await _once(str(httpx.URL(address).join("./").copy_with(params={"token": _token(data)})))


def _token(data: bytes) -> str:
    with suppress(ValueError):
        answer = json.loads(data)
        link = str(answer.get("redirectUrl"))
        if token := answer.get("token") or unquote(link.partition("token=")[2]):
            return str(token)
    raise Failed(msg("The answer had no token for the download."))


async def _once(
    address: str,
    form: Mapping[str, str] | None = None,
    body: Mapping[str, Any] | None = None,
    absent: Collection[int] = _ABSENT,
) -> bytes:
    async def stay_on_the_site(request: httpx.Request) -> None:
        asked, sent = httpx.URL(address), request.url
        if (sent.host, sent.port) != (asked.host, asked.port) or sent.scheme < asked.scheme:
            place = f"{sent.scheme}://{sent.netloc.decode()}"
            raise Failed(msg("The server pointed to another site, %(site)s.", site=place))

    client = httpx.AsyncClient(
        timeout=httpx.Timeout(None, connect=15),
        verify=trusted_roots(),
        follow_redirects=True,
        headers={"User-Agent": settings.FETCH_USER_AGENT},
        event_hooks={"request": [stay_on_the_site]},
    )
    method = "POST" if form or body else "GET"
    try:
        async with client, client.stream(method, address, data=form, json=body) as answer:
            _check_status(answer.status_code, absent)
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


def _check_status(status: int, absent: Collection[int]) -> None:
    if status == HTTPStatus.OK:
        return
    if status in absent:
        raise Absent(msg("The publisher does not have it (HTTP %(status)s).", status=status))
    if status == HTTPStatus.FORBIDDEN:
        raise Failed(
            msg(
                "The server turned MaM away (HTTP 403). It may accept another "
                "MAM_FETCH_USER_AGENT, if its terms of use allow that."
            )
        )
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
