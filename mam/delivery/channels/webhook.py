"""One signed POST, to a host that the operator allows."""

import asyncio
import base64
import json
import time
from contextlib import suppress
from ipaddress import ip_address

import httpx
from django.conf import settings
from django.views.decorators.debug import sensitive_variables

from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.delivery import secret
from mam.delivery.channels.parcel import Parcel, excerpt
from mam.delivery.models import MANIFEST
from marketdata.fetching.download import trusted_roots

ANSWER_BYTES = 2048


def checked(address: str) -> str:
    """Read by the library that sends, so that the host checked is the host called."""
    if not (allowed := settings.WEBHOOK_HOSTS):
        raise Refused(msg("No host is allowed. The operator must set MAM_WEBHOOK_HOSTS."))
    try:
        url = httpx.URL(address)
        host, place = url.host, url.netloc.decode()
    except (httpx.InvalidURL, UnicodeError):
        raise Refused(msg("Give an address that starts with https://.")) from None
    if not host or not (url.scheme == "https" or (url.scheme == "http" and _is_loopback(host))):
        raise Refused(msg("Give an address that starts with https://."))
    if url.userinfo or url.query or url.fragment:
        # Staff and the trail see the address, so it must hold no credential.
        raise Refused(
            msg("The address may have no password, ? or #. The signature proves who sends.")
        )
    port = url.port or (443 if url.scheme == "https" else 80)
    if place not in allowed and not (url.port is None and f"{place}:{port}" in allowed):
        raise Refused(
            msg(
                "%(host)s is not among the hosts that the operator allows: %(hosts)s.",
                host=place,
                hosts=", ".join(allowed),
            )
        )
    return str(url)


@sensitive_variables()
def send(parcel: Parcel) -> Message:
    address, secrets = checked(parcel.destination.address), secret.in_use(parcel.destination)
    body, now = _body(parcel), str(int(time.time()))
    headers = {
        "User-Agent": "MaM",
        "Content-Type": "application/json",
        "Accept-Encoding": "identity",
        "Idempotency-Key": parcel.key,
        "Webhook-Id": parcel.key,
        "Webhook-Timestamp": now,
        "Webhook-Signature": " ".join(secret.signature(s, parcel.key, now, body) for s in secrets),
    }
    limit = settings.DELIVERY_SECONDS
    try:
        # httpx times each read, so only cancelling stops a server that drips bytes.
        status, answer = asyncio.run(asyncio.wait_for(_post(address, headers, body), limit))
    except TimeoutError:
        raise Refused(msg("No answer came within %(limit)s s.", limit=str(limit))) from None
    except httpx.HTTPError as error:
        cause = excerpt(_without(secrets, str(error))) or type(error).__name__
        raise Refused(msg("The server could not be reached: %(cause)s", cause=cause)) from None
    if httpx.codes.is_success(status):
        return msg("%(address)s answered HTTP %(status)s.", address=address, status=status)
    if httpx.codes.is_redirect(status):
        raise Refused(
            msg("The server redirected (HTTP %(status)s), which is never followed.", status=status)
        )
    said = excerpt(_without(secrets, answer.decode(errors="replace")))
    raise Refused(msg("The server answered HTTP %(status)s. %(said)s", status=status, said=said))


def _body(parcel: Parcel) -> bytes:
    files = {
        n: base64.b64encode(data).decode() for n, data in parcel.files.items() if n != MANIFEST
    }
    return json.dumps({"manifesto": parcel.manifest, "conteudo": files}).encode()


async def _post(address: str, headers: dict[str, str], body: bytes) -> tuple[int, bytes]:
    """The status and, of an error, the start of its text."""
    # Without `trust_env`, no proxy of the environment's stands between us and the allowed host.
    client = httpx.AsyncClient(
        timeout=None, verify=trusted_roots(), follow_redirects=False, trust_env=False
    )
    async with client, client.stream("POST", address, headers=headers, content=body) as answer:
        text = b""
        if answer.is_error:
            # Raw, so that nothing is decompressed.
            async for piece in answer.aiter_raw():
                if len(text := text + piece) >= ANSWER_BYTES:
                    break
        return answer.status_code, text[:ANSWER_BYTES]


def _without(secrets: list[str], text: str) -> str:
    """A receiver's error may quote its own secret."""
    for one in secrets:
        text = text.replace(one.removeprefix(secret.PREFIX).rstrip("="), "***")
    return text


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"
