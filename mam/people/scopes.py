"""A person's scope in words, for their page, the list and the trail."""

from collections.abc import Collection
from typing import Any

from django.db.models import Model
from django.utils.text import capfirst
from django.utils.translation import gettext

from instruments.models import Firm, Fund
from mam.core import audit, wording
from mam.core.bulk import among
from mam.core.scopes import DATES
from mam.core.web import history


def facts(person: Any) -> dict[str, str]:
    """Of a person or of one of their versions. Only what limits them is told."""
    if person.period_start:
        return history.facts(person, DATES)
    if person.all_funds:
        return {}
    return {
        capfirst(gettext("sees all funds")): wording.say(False),
        capfirst(gettext("managers")): names(Firm, person.managers),
        capfirst(gettext("funds")): names(Fund, person.fund_ids),
    }


def names(model: type[Model], ids: Collection[int]) -> str:
    records = model._default_manager.filter(pk__in=among(ids))
    return wording.say("; ".join(sorted(map(str, records))))


audit.CODED_DETAILS["managers"] = lambda ids: names(Firm, ids)
audit.CODED_DETAILS["fund_ids"] = lambda ids: names(Fund, ids)
