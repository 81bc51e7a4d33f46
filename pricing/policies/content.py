"""What a policy says. A new kind is one `Content` class in `pricing.policies.kinds`.

Its fields, declared with `entry`, also give its form and its before-and-after table.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import time
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from mam.core.messages import Message
from pricing.models.policies import KINDS, Policy, policy_kinds

C = TypeVar("C", bound="Content")
Choices = Mapping[Any, str | Message]


@dataclass(frozen=True)
class Entry:
    """How a field is shown and typed. Labels are marked with `noop`."""

    label: str
    help: str = ""
    section: str = ""
    # Values with their labels. A function is called each time, and may query.
    choices: Choices | Callable[[], Choices] | None = None
    # The lowest and highest number allowed.
    limits: tuple[Any, Any] | None = None
    # The text is a registered asset's code.
    asset: bool = False
    # In the methodology and the committee's rules: the house styles that differ from the default.
    styles: Mapping[str, Any] = field(default_factory=dict)

    def options(self) -> dict[Any, Message] | None:
        choices = self.choices() if callable(self.choices) else self.choices
        if choices is None:
            return None
        return {k: v if isinstance(v, Message) else Message(v) for k, v in choices.items()}


def entry(label: str, default: Any = ..., **options: Any) -> Any:
    """A field of a `Content`. One added after a release needs a default that changes no price."""
    info = Field(default)
    info.metadata.append(Entry(label, **options))
    return info


class Fact(NamedTuple):
    """One line of a policy in words. `value` is anything that `say` takes."""

    label: Message
    value: Any
    # At a term of a curve: the spread in % a year, whose change is given in basis points.
    spread: Decimal | None = None


class Adjustment(NamedTuple):
    """Figures that a person typed over those that MaM computed."""

    reason: str
    # What names each line, and the unit of the figures.
    heading: Message
    unit: Message
    # Each line's name, the computed figure and the proposed one.
    lines: list[tuple[Any, Any, Any]]


class Concern(NamedTuple):
    """The assets that a policy is about, or its fund."""

    asset: str = ""
    issuer: int | None = None
    classes: Collection[str] = ()
    fund: int | None = None


class Content(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    # Stored as `Policy.kind`, so it never changes.
    kind: ClassVar[str]
    label: ClassVar[str]
    purpose: ClassVar[str]
    needs_expiry: ClassVar[bool] = False
    affects_prices: ClassVar[bool] = True
    # See `pricing.policies.kinds.bundle.Whole`.
    has_parts: ClassVar[bool] = False
    # It prices the asset or the issuer that it concerns, and so may reach a published day.
    gives_a_price: ClassVar[bool] = False
    # The route of a page that drafts it, where the generated form will not do. It gets `?from=id`.
    draft_route: ClassVar[str] = ""
    # A template that shows a policy's evidence. It gets `policy`.
    evidence_template: ClassVar[str] = ""
    # One that pages and atas show in place of its before and after. It gets this as `figures`.
    figures_template: ClassVar[str] = ""
    # Its `ata_template` gives each part's reason.
    prints_reasons: ClassVar[bool] = False

    @property
    def needs_parts(self) -> bool:
        """Whether a draft of it would decide nothing without any."""
        return self.has_parts

    def key(self) -> str:
        """What it decides about. Versions with the same key supersede each other."""
        return ""

    def concerns(self) -> Concern | None:
        """Narrows a preview. With None, it reaches all that is priced by whatever reads it."""
        return None

    def codes_named(self) -> list[str]:
        """The assets that it names, which it thereby brings into the book."""
        return [getattr(self, name) for name, spec in self.entries().items() if spec.asset]

    def title(self) -> Message:
        return Message(self.label)

    def check(self) -> None:
        """Raise `Refused` if it may not be drafted. Stored policies are not checked again."""

    def facts(self) -> list[Fact]:
        return [
            Fact(Message(spec.label), _in_words(getattr(self, name), spec))
            for name, spec in self.entries().items()
        ]

    def facts_beside(self, other: Self) -> list[Fact]:
        """Its facts, laid out in lines that can be compared with those of another version."""
        return self.facts()

    def adjustment(self, evidence: Mapping[str, Any]) -> Adjustment | None:
        """Where it departs from what its evidence computed. Atas record it."""
        return None

    def masks(self) -> dict[str, str]:
        """For each field that holds a CPF, the masked text shown to those who may not read one."""
        return {}

    def chart(self, policy: Policy, before: Policy | None) -> bytes | None:
        """An SVG of this version against the one that it replaces, if the kind has one."""
        return None

    @classmethod
    def entries(cls) -> dict[str, Entry]:
        return {
            name: spec
            for name, info in cls.model_fields.items()
            for spec in info.metadata
            if isinstance(spec, Entry)
        }

    @classmethod
    def has_presets(cls) -> bool:
        return any(spec.styles for spec in cls.entries().values())

    @classmethod
    def in_style(cls, style: str, /, **more: Any) -> Self:
        """A house style's preset."""
        entries = cls.entries().items()
        return cls(**{k: spec.styles[style] for k, spec in entries if style in spec.styles}, **more)


def _in_words(value: Any, spec: Entry) -> Any:
    options = spec.options()
    if options is None:
        return f"{value:%H:%M}" if isinstance(value, time) and not value.second else value
    if isinstance(value, tuple):
        return joined([options.get(one, one) for one in value])
    return options.get(value, value)


def joined(parts: list[Any], separator: str = ", ") -> Message:
    """A list as one message, whose parts are each translated when shown."""
    names = [f"p{position}" for position in range(len(parts))]
    return Message(
        separator.join(f"%({n})s" for n in names) or "—", dict(zip(names, parts, strict=True))
    )


def register(content: type[C]) -> type[C]:
    KINDS[content.kind] = content
    return content


def all_kinds() -> dict[str, type[Content]]:
    return policy_kinds()
