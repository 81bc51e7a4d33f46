from typing import Any

from django import template

from committee.models import Ata
from committee.signing import selectors
from mam.core.models import User

register = template.Library()
register.filter("name_on", selectors.name_on)


@register.simple_tag
def signing_state(ata: Ata, user: User) -> dict[str, Any]:
    missing = selectors.missing(ata)
    return {
        "signatures": ata.signatures.order_by("position"),
        "missing": missing,
        "my_turn": selectors.awaits(ata, user),
        "seal_due": selectors.is_open(ata) and not missing,
    }
