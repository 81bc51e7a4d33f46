"""How much of a doubtful credit is provided for: by days late, or by the committee's judgement."""

from collections.abc import Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any, ClassVar

from pydantic import field_validator

from instruments.debtors import CPF_LENGTH, document_in_words, parse_document
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from mam.core.parsing import bare_number
from pricing.models import Policy
from pricing.policies.content import Adjustment, Concern, Content, Fact, entry, register
from pricing.policies.ladder_study import Study, band_names, ladder_chart
from pricing.policies.subjects import (
    fund_name,
    fund_names,
    issuer_name,
    issuer_names,
    key_of_issuer,
)

ALL = Decimal(100)
# The first day late of each step, and its percentage.
CUSTOMARY = tuple(
    (days, Decimal(percent))
    for days, percent in (
        *((0, "0.5"), (15, "1"), (31, "3"), (61, "10")),
        *((91, "30"), (121, "50"), (151, "70"), (181, "100")),
    )
)


def _in_fund(title: Message, fund_id: int | None) -> Message:
    if fund_id is None:
        return title
    return msg("%(title)s, in %(fund)s", title=title, fund=fund_name(fund_id))


@register
class Ladder(Content):
    kind: ClassVar[str] = "ladder"
    label: ClassVar[str] = noop("Provision ladder")
    purpose: ClassVar[str] = noop(
        "Maps days late to a percentage. A fund's own ladder prevails over the house's."
    )
    draft_route: ClassVar[str] = "provisions:ladder_draft"
    evidence_template: ClassVar[str] = "provisions/ladder_evidence.html"

    fund: int | None = entry(
        noop("Fund"), None, choices=fund_names, help=noop("Leave it blank for every fund.")
    )
    wagon: bool = entry(
        noop("Efeito vagão"),
        True,
        help=noop("A debtor's worst delay governs all its receivables in a FIDC."),
    )
    by_group: bool = entry(noop("Extend it to the economic group"), False)
    steps: tuple[tuple[int, Decimal], ...] = CUSTOMARY

    def percent(self, days_late: int) -> Decimal:
        """The percentage at so many days late. What is not yet due counts as 0 days late."""
        return next((p for days, p in reversed(self.steps) if days <= days_late), self.steps[0][1])

    def bands(self) -> list[tuple[Message, Decimal]]:
        """Each step's days in words, and its percentage."""
        names = band_names([days for days, _ in self.steps])
        return [(name, percent) for name, (_, percent) in zip(names, self.steps, strict=True)]

    def key(self) -> str:
        return str(self.fund or "")

    def title(self) -> Message:
        return _in_fund(Message(self.label), self.fund)

    def check(self) -> None:
        if not self.steps or self.steps[0][0] != 0:
            raise Refused(msg("The first step starts at 0 days late."))
        if not all(0 <= percent <= ALL for _, percent in self.steps):
            raise Refused(msg("Each percentage lies from 0 to 100."))
        if any(a[0] >= b[0] or a[1] > b[1] for a, b in pairwise(self.steps)):
            raise Refused(
                msg("Each step starts later than the one before, and provides at least as much.")
            )
        if self.by_group and not self.wagon:
            raise Refused(msg("The economic group counts only with efeito vagão."))

    def facts(self) -> list[Fact]:
        steps = (Fact(msg("%(days)s late (%%)", days=name), p) for name, p in self.bands())
        return [*super().facts(), *steps]

    def chart(self, policy: Policy, before: Policy | None) -> bytes:
        study = Study.kept_in(policy.evidence)
        current = Ladder.model_validate(before.data).steps if before else ()
        return ladder_chart(study, current or (study.current if study else ()), self.steps)

    def adjustment(self, evidence: Mapping[str, Any]) -> Adjustment | None:
        if not (evidence.get("adjustment") and (study := Study.kept_in(evidence))):
            return None
        heading, unit = msg("Days late"), msg("Provision (%)")
        return Adjustment(evidence["adjustment"], heading, unit, self.departures(study))

    def departures(self, study: Study) -> list[tuple[Message, Decimal, Decimal]]:
        """Each band in which it is not what the study suggests, with the two percentages."""
        suggested = Ladder(steps=tuple(study.suggested) or self.steps)
        firsts = sorted({days for days, _ in (*self.steps, *suggested.steps)})
        lines = zip(
            band_names(firsts),
            map(suggested.percent, firsts),
            map(self.percent, firsts),
            strict=True,
        )
        return [(name, computed, typed) for name, computed, typed in lines if computed != typed]


@register
class ProvisionOverride(Content):
    kind: ClassVar[str] = "provision_override"
    label: ClassVar[str] = noop("Committee's provision")
    purpose: ClassVar[str] = noop(
        "A percentage or an expected loss in place of the ladder, even with nothing late."
    )

    asset: str = entry(noop("Asset"), "", asset=True)
    issuer: int | None = entry(noop("Or all of an issuer's paper"), None, choices=issuer_names)
    debtor: str = entry(noop("Or a FIDC debtor's CPF or CNPJ"), "")
    fund: int | None = entry(
        noop("Fund"), None, choices=fund_names, help=noop("Leave it blank for every fund.")
    )
    percent: Decimal | None = entry(
        noop("Provision (%)"),
        None,
        limits=(0, 100),
        help=noop("Of the gross value. Use 0 where the price already reflects the loss."),
    )
    default_probability: Decimal | None = entry(
        noop("Or an expected loss: probability of default (%)"), None, limits=(0, 100)
    )
    loss_given_default: Decimal | None = entry(
        noop("And the loss given default (%)"), None, limits=(0, 100)
    )
    guarantees: str = entry(noop("Guarantees and FGC cover"), "")
    issuer_answer: str = entry(noop("The debtor's answer"), "")
    legal_steps: str = entry(noop("Legal steps"), "")

    @field_validator("debtor")
    @classmethod
    def _bare(cls, text: str) -> str:
        return bare_number(text)

    @property
    def applied_percent(self) -> Decimal:
        if self.percent is not None:
            return self.percent
        return (self.default_probability or 0) * (self.loss_given_default or 0) / ALL

    @property
    def debtor_shown(self) -> str:
        """Policies reach atas and the manual, so a CPF is always masked."""
        return document_in_words(self.debtor) if self.debtor else ""

    def key(self) -> str:
        return override_key(self.fund, self.asset, self.issuer, self.debtor)

    def concerns(self) -> Concern:
        return Concern(self.asset, self.issuer)

    def title(self) -> Message:
        scope = issuer_name(self.issuer) if self.issuer else self.asset or self.debtor_shown
        return _in_fund(msg("Provision on %(scope)s", scope=scope), self.fund)

    def check(self) -> None:
        if sum(map(bool, (self.asset, self.issuer, self.debtor))) != 1:
            raise Refused(msg("Give one asset, one issuer or one debtor."))
        if self.debtor and parse_document(self.debtor) != self.debtor:
            raise Refused(msg("Name the debtor by a CPF or a CNPJ."))
        parts = (self.default_probability, self.loss_given_default)
        if sum(part is not None for part in parts) != (2 if self.percent is None else 0):
            raise Refused(msg("Give either a percentage or both parts of an expected loss."))

    def facts(self) -> list[Fact]:
        return Content.facts(self.model_copy(update={"debtor": self.debtor_shown}))

    def masks(self) -> dict[str, str]:
        return {"debtor": self.debtor_shown} if len(self.debtor) == CPF_LENGTH else {}


def override_key(
    fund_id: int | None, asset: str = "", issuer: int | None = None, debtor: str = ""
) -> str:
    scope = f"asset:{asset}" if asset else key_of_issuer(issuer) if issuer else f"debtor:{debtor}"
    return f"{fund_id or ''}:{scope}"
