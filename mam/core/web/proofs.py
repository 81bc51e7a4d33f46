"""For a page whose act takes a proof of identity from the provider. See `parts/proof.html`."""

from typing import Any

from django.http import HttpRequest
from django.urls import reverse

from mam.core import proofs
from mam.core.models import IdentityProof
from mam.core.web.access import actor_of

SESSION_KEY = "identity_proof"


def held(request: HttpRequest, act: str) -> IdentityProof | None:
    """Only the browser that gave a proof can use it."""
    return (
        proofs.live(actor_of(request), act).filter(pk=request.session.get(SESSION_KEY, 0)).first()
    )


def context(request: HttpRequest, act: str) -> dict[str, Any]:
    url = reverse("security:prove", query={"act": act, "next": request.path})
    return {"proof_url": url, "proof": held(request, act)}
