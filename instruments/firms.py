"""Finding, adding and renaming the managers and custodians of funds."""

import re
from collections import defaultdict
from contextlib import suppress

from django.db import transaction
from django.db.models import QuerySet

from instruments.models import Firm, Fund
from instruments.twins import name_words
from mam.core import audit, locks, wording
from mam.core.errors import Refused, Unchanged, require_reason
from mam.core.messages import msg, noop
from mam.core.models import User
from mam.core.parsing import ParseError, fold, parse_cnpj
from mam.core.roles import ANALYSTS, require

FIRM_CHANGED = audit.Action("instruments.firm.changed", noop("Manager or custodian changed"))


def managers() -> QuerySet[Firm]:
    return Firm.objects.filter(pk__in=Fund.objects.values("manager"))


def custodians() -> QuerySet[Firm]:
    return Firm.objects.filter(pk__in=Fund.objects.values("custodian"))


class FirmDirectory:
    """Finds a firm by CNPJ, or by a name that it has or had. To add, hold the register's lock."""

    def __init__(self) -> None:
        self.added: list[Firm] = []
        self._firms = Firm.objects.in_bulk()
        # An old file with a former name must not move the firm's funds to a new one.
        self._former: dict[str, set[int]] = defaultdict(set)
        for pk, name in Firm.history.values_list("id", "name"):
            self._former[_key(name)].add(pk)

    def find(self, text: str, cnpj: str = "") -> Firm | None:
        cnpj = cnpj or _cnpj_in(text)
        firms = self._firms.values()
        if cnpj and (numbered := [firm for firm in firms if firm.cnpj == cnpj]):
            return numbered[0]
        key = _key(text)
        named = [firm for firm in firms if _key(firm.name) == key]
        named = named or [self._firms[pk] for pk in self._former.get(key, ())]
        if len(named) > 1:
            raise Refused(msg("Several firms were once called %(name)s. Give its CNPJ.", name=text))
        if named and cnpj and named[0].cnpj:
            cause = msg(
                "%(firm)s is registered with the CNPJ %(cnpj)s.",
                firm=named[0].name,
                cnpj=wording.cnpj(named[0].cnpj),
            )
            raise Refused(cause)
        return named[0] if named else None

    def get_or_add(self, text: str, cnpj: str = "", *, actor: User, reason: str) -> Firm | None:
        """None for a blank. A known firm keeps its name, and takes a CNPJ that it lacks."""
        if not (cnpj or _key(text)):
            return None
        if numbered := _cnpj_in(text):
            text, cnpj = "", cnpj or numbered
        firm = self.find(text, cnpj)
        if firm and text and (other := self.find(text)) and other != firm:
            raise Refused(msg("This CNPJ belongs to %(issuer)s.", issuer=firm.name))
        if firm is None:
            firm = Firm(name=" ".join(text.split()) or wording.cnpj(cnpj))
            self.added.append(firm)
        if not firm.pk or (cnpj and not firm.cnpj):
            firm.cnpj = cnpj
            audit.save_version(firm, actor=actor, reason=reason)
            self._firms[firm.pk] = firm
        return firm

    def like(self, firm: Firm) -> Firm | None:
        """An older one whose name differs only in such words as S.A. or Ltda."""
        older = (other for other in self._firms.values() if other.pk < firm.pk)
        return next((one for one in older if name_words(one.name) == name_words(firm.name)), None)


@transaction.atomic
def firm_save(*, actor: User, firm: Firm, name: str, cnpj: str = "", reason: str = "") -> Firm:
    """Rename it or correct its CNPJ. Its funds, and who sees them, stay as they are."""
    require(actor, ANALYSTS)
    locks.hold("register")
    saved = Firm.objects.get(pk=firm.pk)
    if (saved.name, saved.cnpj) == (name, cnpj):
        raise Unchanged
    require_reason(reason)
    for other in Firm.objects.exclude(pk=saved.pk):
        if _key(other.name) == _key(name) or (cnpj and other.cnpj == cnpj):
            raise Refused(msg("%(issuer)s already has this name or CNPJ.", issuer=other.name))
    saved.name, saved.cnpj = name, cnpj
    changes = audit.save_version(saved, actor=actor, reason=reason)
    audit.record(FIRM_CHANGED, actor=actor, subject=saved, reason=reason, changes=changes)
    return saved


def _key(name: str) -> str:
    """The same whatever the case, accents, spacing and punctuation."""
    return re.sub(r"[\W_]", "", fold(name))


def _cnpj_in(text: str) -> str:
    """A long number that is no CNPJ is refused, or it would become a new firm's name."""
    if re.fullmatch(r"[0-9][0-9./ -]{6,}", text):
        return parse_cnpj(text)
    with suppress(ParseError):
        return parse_cnpj(text) if len(_key(text)) == 14 else ""
    return ""
