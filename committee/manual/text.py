"""The sections that the house writes and its logo, which are a dated policy like any other."""

import re
import tomllib
from pathlib import Path
from typing import Any

from committee.manual import logos
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from pricing.policies.content import Content, Fact, entry, register

DEFAULTS = tomllib.loads(Path(__file__).with_name("default_text.toml").read_text(encoding="utf-8"))
# What is still to be filled in.
GAP = re.compile(r"\[preencher[^\]\n]*\]?", re.IGNORECASE)
LONGEST = 10_000
LOGO = noop("Logo")


def _section(name: str, label: str) -> Any:
    return entry(label, DEFAULTS.get(name, ""))


@register
class ManualText(Content):
    kind = "manual_text"
    label = noop("Text of the manual")
    purpose = noop("The house's own sections of the pricing manual, and its logo.")
    affects_prices = False
    draft_route = "manual:text"
    figures_template = "manual/text_figures.html"
    evidence_template = "manual/preview_link.html"

    scope: str = _section("scope", noop("Purpose and scope"))
    principles: str = _section("principles", noop("Principles"))
    structure: str = _section("structure", noop("Structure and responsibilities"))
    segregation: str = _section("segregation", noop("Separation from portfolio management"))
    default: str = _section("default", noop("Assets in default"))
    crisis: str = _section("crisis", noop("Market crises"))
    contingency: str = _section("contingency", noop("Contingency"))
    review: str = _section("review", noop("Review and disclosure"))
    further: str = _section("further", noop("Further provisions"))
    # A PNG in base64. Kept here, it is sealed, voted on and packed with the text.
    logo: str = ""

    def check(self) -> None:
        for name, spec in self.entries().items():
            text, label = getattr(self, name), Message(spec.label)
            if name in DEFAULTS and not text.strip():
                raise Refused(msg("The section “%(name)s” cannot be empty.", name=label))
            if len(text) > LONGEST:
                said = msg("“%(name)s” has over %(most)s characters.", name=label, most=LONGEST)
                raise Refused(said)
        if self.logo:
            logos.check_stored(self.logo)

    def facts(self) -> list[Fact]:
        sections = [Fact(fact.label, fact.value or None) for fact in super().facts()]
        return [*sections, Fact(Message(LOGO), logos.in_words(self.logo) if self.logo else None)]

    def unfinished(self) -> list[Message]:
        """The sections that still have something to fill in."""
        entries = self.entries().items()
        return [Message(spec.label) for name, spec in entries if GAP.search(getattr(self, name))]

    @property
    def logo_address(self) -> str:
        return f"data:image/png;base64,{self.logo}" if self.logo else ""
