"""What a habit means, in words, and the meaning of what an analyst types."""

from collections.abc import Mapping
from difflib import get_close_matches

from instruments.codes import registered_code
from instruments.merges import Merges
from instruments.models import Asset, Issuer
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from mam.core.parsing import excerpt, fold
from marketdata.broker_messages.grids import MEANINGS, OF_BROKER
from marketdata.broker_messages.names import ASSET, ISSUER, NOT_A_NAME, NOT_OURS
from marketdata.models import HabitKind
from marketdata.quotes.pool import Pool

OTHER_NAMES = {NOT_OURS: noop("Not ours: leave its lines out"), NOT_A_NAME: noop("Not a name")}


class Labels:
    def __init__(self) -> None:
        self.pool, self.issuers = Pool(CURRENT), dict(Issuer.objects.values_list("pk", "name"))

    def broker(self, key: str) -> str:
        return known.latest.name if (known := self.pool.find(key)) else key

    def meaning(self, kind: str, meaning: str) -> Message | str:
        fixed: Mapping[str, str] = MEANINGS if kind == HabitKind.COLUMN else OTHER_NAMES
        if kind == HabitKind.SENDER or meaning.startswith(OF_BROKER):
            return self.broker(meaning.removeprefix(OF_BROKER))
        if meaning in fixed:
            return Message(fixed[meaning])
        if meaning.startswith(ISSUER):
            return self.issuers[int(meaning.removeprefix(ISSUER))]
        return meaning.removeprefix(ASSET)


def meaning_of(typed: str) -> str:
    """Of an asset's code or an issuer's whole name. A near name is only suggested."""
    merges, code = Merges.of(), registered_code(typed)
    if Asset.objects.filter(code=code).exists():
        return ASSET + merges.code(code)
    issuers = list(Issuer.objects.values_list("pk", "name", "cnpj"))
    found = {merges.issuer(pk) for pk, *names in issuers if fold(typed) in map(fold, names)}
    if len(found) == 1:
        return f"{ISSUER}{found.pop()}"
    if found:
        raise Refused(msg("Several issuers have this name. Type the CNPJ's digits."))
    cause = msg("“%(name)s” is not a known issuer or asset.", name=excerpt(typed))
    if near := get_close_matches(typed, [name for _, name, _ in issuers]):
        cause = msg("%(cause)s Names like it: %(names)s.", cause=cause, names=", ".join(near))
    raise Refused(cause)
