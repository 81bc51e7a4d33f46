"""The method of a kind of asset that the product does not know."""

from typing import ClassVar

from instruments.products import AssetClass, normal_code
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from pricing.policies.catalogue import listed_sources
from pricing.policies.content import Concern, Content, entry, register


def _sources() -> dict[str, str]:
    return {
        key: source.label
        for key, source in listed_sources().items()
        if AssetClass.OTHER in source.classes and key != "unapproved"
    }


@register
class NewKind(Content):
    kind: ClassVar[str] = "new_kind"
    label: ClassVar[str] = noop("New kind of asset")
    purpose: ClassVar[str] = noop("Approves the method and the sources of assets of type OUTRO.")

    species: str = entry(
        noop("Kind of asset"),
        help=noop("As in the assets' terms. For an asset that names no kind, its code."),
    )
    method: str = entry(noop("Method"), help=noop("How the figure is arrived at, and by whom."))
    first: str = entry(noop("First source"), choices=_sources)
    second: str = entry(noop("Second source"), "", choices=_sources)
    third: str = entry(noop("Third source"), "", choices=_sources)

    def sources(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.first, self.second, self.third)))

    def key(self) -> str:
        return normal_code(self.species)

    def concerns(self) -> Concern:
        return Concern(classes=[AssetClass.OTHER])

    def title(self) -> Message:
        return msg("Method for %(kind)s", kind=self.species)

    def check(self) -> None:
        if not (self.key() and self.method.strip()):
            raise Refused(msg("Name the kind of asset, and describe its method."))
        keys = self.sources()
        if not keys or len(set(keys) & _sources().keys()) < len(keys):
            text = msg("%(scope)s needs at least one source, each once.", scope=self.species)
            raise Refused(text)
