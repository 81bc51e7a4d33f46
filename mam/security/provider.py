"""The conversation with the identity provider: OpenID Connect's code flow, through Authlib."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from ssl import SSLContext
from typing import Any

from django.conf import settings
from django.urls import reverse
from django.views.decorators.debug import sensitive_variables

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.parsing import excerpt

logger = logging.getLogger(__name__)

# How far the provider's clock may be from ours.
LEEWAY_SECONDS = 60


@dataclass(frozen=True, kw_only=True)
class Identity:
    """What the provider says of whoever just authenticated."""

    subject: str
    email: str = ""
    email_is_verified: bool = False
    username: str = ""
    name: str = ""
    groups: frozenset[str] = frozenset()
    authenticated_at: datetime | None = None
    # How they authenticated, in the words of RFC 8176, such as `pwd` and `mfa`.
    methods: tuple[str, ...] = ()


def begin(*, anew: bool = False, hint: str = "") -> dict[str, Any]:
    """The `url` to send the browser to, with the `state` and the secrets that `finish` needs.

    `anew` asks the provider to authenticate the person even if it has a session of theirs.
    """
    fresh = {"prompt": "login", "max_age": "0", "login_hint": hint or None} if anew else {}
    with _failures():
        flow = _client().create_authorization_url(_return_address(), **fresh)
    return {**flow, "started": time.time()}


@sensitive_variables()
def finish(flow: Mapping[str, Any], answer: Mapping[str, Any]) -> Identity:
    """Trade the code for an ID token, whose signature, issuer, audience and nonce are checked."""
    if "error" in answer or not answer.get("code"):
        cause = answer.get("error_description") or answer.get("error") or "—"
        raise Refused(msg("The identity provider refused: %(cause)s", cause=excerpt(cause, 200)))
    with _failures():
        client = _client()
        token = client.fetch_access_token(
            _return_address(), code=answer["code"], code_verifier=flow["code_verifier"]
        )
        signed = client.parse_id_token(token, flow["nonce"], leeway=LEEWAY_SECONDS)
        if signed is None:
            raise ValueError("no ID token")
        claims = dict(signed)
        is_short = _groups_in(claims) is None or not {"email", "email_verified"} <= claims.keys()
        if is_short and client.server_metadata.get("userinfo_endpoint"):
            more = client.userinfo(token={**token, "userinfo": signed})
            if more.get("email") != claims.get("email", more.get("email")):
                more.pop("email_verified", None)
            claims = {**more, **claims}
        return _identity(claims, signed)


def _identity(claims: Mapping[str, Any], signed: Mapping[str, Any]) -> Identity:
    if settings.OIDC_GROUPS_CLAIM in claims.get("_claim_names", ()):
        raise Refused(
            msg(
                "The identity provider left your groups out, as they are too many. An "
                "administrator must have it send only the groups assigned to MaM."
            )
        )
    if not (isinstance(subject := signed["sub"], str) and 0 < len(subject) <= 255):
        raise ValueError("sub")
    verified = claims.get("email_verified", settings.OIDC_TRUST_EMAIL)
    parts = (_text(claims, "given_name"), _text(claims, "family_name"))
    moment = signed.get("auth_time")
    return Identity(
        subject=subject,
        email=_text(claims, "email"),
        # Some providers send it as text.
        email_is_verified=verified is True or verified == "true",
        username=_text(claims, "preferred_username"),
        name=_text(claims, "name") or " ".join(parts).strip(),
        groups=_groups_in(claims) or frozenset(),
        authenticated_at=datetime.fromtimestamp(moment, UTC) if moment else None,
        methods=tuple(map(str, signed.get("amr") or ())),
    )


def _text(claims: Mapping[str, Any], name: str) -> str:
    value = claims.get(name)
    return "".join(filter(str.isprintable, value)).strip() if isinstance(value, str) else ""


def _groups_in(claims: Mapping[str, Any]) -> frozenset[str] | None:
    """The claim's name may be an address, with dots of its own, or a path such as `a.b`."""
    name, value = settings.OIDC_GROUPS_CLAIM, claims
    for key in [name] if name in claims else name.split("."):
        if not isinstance(value, Mapping) or key not in value:
            return None
        value = value[key]
    return frozenset(map(str, value if isinstance(value, list) else [value]))


def _return_address() -> str:
    return settings.MAM_BASE_URL + reverse("security:callback")


def _client() -> Any:
    """Made anew for each use, so that the provider's new keys and addresses count at once."""
    from authlib.common.security import is_secure_transport
    from authlib.integrations.base_client import (
        BaseApp,
        FrameworkIntegration,
        OAuth2Mixin,
        OpenIDMixin,
    )
    from authlib.integrations.httpx_client import OAuth2Client

    class Client(OAuth2Mixin, OpenIDMixin, BaseApp):
        client_cls = OAuth2Client

    issuer = settings.OIDC_ISSUER
    client = Client(
        FrameworkIntegration("mam"),
        client_id=settings.OIDC_CLIENT_ID,
        client_secret=settings.OIDC_CLIENT_SECRET or None,
        issuer=issuer,
        server_metadata_url=f"{issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={
            "scope": settings.OIDC_SCOPES,
            "code_challenge_method": "S256",
            "timeout": settings.OIDC_SECONDS,
            "verify": _trusted_authorities(),
        },
    )
    known = client.load_server_metadata()
    for name in ("authorization_endpoint", "token_endpoint", "jwks_uri", "userinfo_endpoint"):
        if name in known and not is_secure_transport(known[name]):
            raise ValueError(f"{name} does not use HTTPS")
    ways = known.get("token_endpoint_auth_methods_supported") or ["client_secret_basic"]
    if settings.OIDC_CLIENT_SECRET and "client_secret_basic" not in ways:
        client.client_kwargs["token_endpoint_auth_method"] = "client_secret_post"
    return client


@cache
def _trusted_authorities() -> SSLContext:
    """Loaded once, where Authlib would load them for each of a login's calls."""
    from httpx2 import create_ssl_context

    return create_ssl_context()


@contextmanager
def _failures() -> Iterator[None]:
    from httpx2 import HTTPError

    try:
        yield
    except Refused:
        raise
    except HTTPError as error:
        logger.warning("The identity provider failed: %r", error)
        raise Refused(
            msg("The identity provider is not answering. Try again in a few minutes.")
        ) from error
    except Exception as error:  # A malformed answer can fail anywhere in Authlib.
        logger.warning("The identity provider's answer was refused: %r", error)
        raise Refused(
            msg(
                "The identity provider's answer could not be accepted (%(cause)s). If it happens "
                "again, tell an administrator.",
                cause=excerpt(str(error) or type(error).__name__, 200),
            )
        ) from error
