"""A credit spread for each term, for one family of paper and one bucket, issuer or asset."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any, ClassVar, Self

from instruments.products import FAMILY_LABELS, PRODUCTS, Family
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from mam.core.rounding import round_half_up
from pricing.models import Policy
from pricing.policies.content import Adjustment, Concern, Content, Fact, entry, joined, register
from pricing.policies.curve_evidence import Vertex, adjustments_of, curve_chart
from pricing.policies.kinds.ratings import SCHEMES, bucket_label
from pricing.policies.subjects import issuer_name, issuer_names

FAMILIES = {family.value: label for family, label in FAMILY_LABELS.items()}
CURVE_PRODUCTS = {code: product.label for code, product in PRODUCTS.items() if product.family}
PLACES = 4
LONGEST_TERM = 50 * 252
SPREAD_LIMITS = (Decimal(-20), Decimal(100))
PERCENT_LIMITS = (Decimal(50), Decimal(1000))

SPREAD, PERCENT = "spread", "percent"
UNITS = {SPREAD: noop("CDI + spread"), PERCENT: noop("% of CDI")}
FLOATING, FIXED, INFLATION = "floating", "fixed", "inflation"
INDEX_FAMILIES = {
    FLOATING: noop("CDI or Selic"),
    FIXED: noop("Fixed rate"),
    INFLATION: noop("Inflation"),
}
EXEMPTIONS = {True: noop("Tax-exempt"), False: noop("Taxed")}
OTHER_FAMILY = msg("That product is not of this family.")


def spread_at(vertices: Sequence[Vertex], du: int | Decimal) -> Decimal:
    """Linear between vertices, and flat beyond the first and the last."""
    after = bisect_left(vertices, du, key=lambda vertex: vertex[0])
    if after in (0, len(vertices)):
        return vertices[-1 if after else 0][1]
    (start, low), (end, high) = vertices[after - 1], vertices[after]
    return round_half_up(low + (high - low) * (du - start) / (end - start), PLACES)


def curve_key(
    family: str,
    commodity: str = "",
    scheme: str = "",
    bucket: str = "",
    issuer: int | None = None,
    index: str = "",
    exempt: bool | None = None,
    product: str = "",
) -> str:
    key = f"{family}:{commodity}:{scheme}:{bucket}:{issuer or ''}"
    if index or exempt is not None:
        key += f":{index}:{'' if exempt is None else int(exempt)}"
    return f"{key}:{product}" if product else key


def is_of_family(product: str, family: str) -> bool:
    """A bank's senior product may also be issued as subordinated."""
    own = PRODUCTS[product].family if product in PRODUCTS else None
    return family == own or (own, family) == (Family.BANK_SENIOR, Family.BANK_SUBORDINATED)


def key_of_asset(code: str) -> str:
    return f"asset:{code}"


@register
class SpreadCurve(Content):
    kind: ClassVar[str] = "spread_curve"
    label: ClassVar[str] = noop("Spread curve")
    purpose: ClassVar[str] = noop(
        "The credit spread by term of one family of paper, for a rating bucket or an issuer."
    )
    draft_route: ClassVar[str] = "credit:calibrate"
    evidence_template: ClassVar[str] = "credit/evidence.html"

    family: str = entry(noop("Family"), choices=FAMILIES)
    commodity: str = ""
    # With neither a bucket nor an issuer, it serves the buckets that have no curve of their own.
    bucket: str = ""
    # The classification that `bucket` belongs to: group A is not rating A.
    scheme: str = ""
    # Whoever must pay: the paper's debtor, else its issuer.
    issuer: int | None = None
    asset: str = entry(noop("Asset"), "", asset=True)
    # Left blank, each of these three takes in any paper.
    product: str = entry(noop("Product"), "", choices=CURVE_PRODUCTS)
    index: str = entry(noop("Index"), "", choices=INDEX_FAMILIES)
    exempt: bool | None = None
    # Of the vertices. It is no part of the key, so a new version may change it.
    unit: str = entry(noop("Unit"), SPREAD, choices=UNITS)
    # A subordinated curve in CDI + spread is a premium over the senior one, unless this is set.
    whole: bool = False
    vertices: tuple[Vertex, ...]
    # The last day of its sample. None if the vertices were typed without one.
    sampled_on: date | None = None

    @property
    def is_premium(self) -> bool:
        """Subordinated paper takes the senior curve plus these vertices."""
        is_whole = self.whole or self.asset or self.unit == PERCENT
        return self.family == Family.BANK_SUBORDINATED and not is_whole

    def at(self, du: int | Decimal) -> Decimal:
        """In the curve's own unit. `pricing.market.credit.curves.spread_on` gives a spread."""
        return spread_at(self.vertices, du)

    def in_words(self, du: int | Decimal) -> Message:
        figure = next((given for term, given in self.vertices if term == du), self.at(du))
        if self.unit == PERCENT:
            return msg("%(percent)s%% of CDI", percent=figure)
        return msg("%(spread)s%% a year", spread=figure)

    def key(self) -> str:
        if self.asset:
            return key_of_asset(self.asset)
        holder = (self.scheme, self.bucket, self.issuer)
        return curve_key(
            self.family, self.commodity, *holder, self.index, self.exempt, self.product
        )

    def concerns(self) -> Concern | None:
        return Concern(asset=self.asset) if self.asset else None

    def codes_named(self) -> list[str]:
        return [self.asset] if self.asset else []

    def family_name(self) -> Message:
        """With whatever narrows it, as in "Corporate, Inflation, Tax-exempt"."""
        return joined([Message(FAMILIES[self.family]), *self.narrowing()])

    def narrowing(self) -> list[Message | str]:
        parts: list[Message | str] = [self.product, self.commodity]
        if self.index:
            parts.append(Message(INDEX_FAMILIES[self.index]))
        if self.exempt is not None:
            parts.append(Message(EXEMPTIONS[self.exempt]))
        return list(filter(None, parts))

    def holder(self) -> Message | str:
        if self.asset:
            return self.asset
        if self.issuer:
            return issuer_name(self.issuer)
        return bucket_label(self.bucket) or msg("Any bucket")

    def title(self) -> Message:
        names = {"family": self.family_name(), "holder": self.holder()}
        if self.is_premium:
            return msg("Premium over the senior curve: %(family)s, %(holder)s", **names)
        return msg("Spread curve: %(family)s, %(holder)s", **names)

    def check(self) -> None:
        if self.issuer and (self.bucket or self.issuer not in issuer_names()):
            raise Refused(msg("A curve is of a bucket or of a registered issuer, not of both."))
        if self.asset and curve_key(self.family) != self.model_copy(update={"asset": ""}).key():
            raise Refused(msg("An asset's own curve has no bucket, issuer, index or exemption."))
        if self.scheme not in (SCHEMES if self.bucket else ("",)):
            raise Refused(msg("A bucket and its classification go together."))
        if self.commodity and self.family != Family.AGRIBUSINESS:
            raise Refused(msg("Only agribusiness curves have a commodity."))
        if self.product and not is_of_family(self.product, self.family):
            raise Refused(OTHER_FAMILY)
        terms = [0, *(du for du, _ in self.vertices), LONGEST_TERM + 1]
        if not self.vertices or any(first >= second for first, second in pairwise(terms)):
            raise Refused(
                msg(
                    "Give at least one vertex, each at its own term, from 1 to %(last)s du.",
                    last=LONGEST_TERM,
                )
            )
        if self.unit == PERCENT:
            (low, high), why = PERCENT_LIMITS, noop("A %% of CDI is from %(low)s to %(high)s.")
        else:
            (low, high) = SPREAD_LIMITS
            why = noop("A spread is in %% a year, from %(low)s to %(high)s.")
        if not all(low <= figure <= high for _, figure in self.vertices):
            raise Refused(Message(why, {"low": low, "high": high}))

    def facts(self) -> list[Fact]:
        label = noop("At %(du)s du (%% a year)")
        if self.unit == PERCENT:
            label = noop("At %(du)s du (%% of CDI)")
        vertices = (Fact(Message(label, {"du": du}), figure) for du, figure in self.vertices)
        return [*self._scope(), *vertices]

    def facts_beside(self, other: Self) -> list[Fact]:
        """At the terms of both curves. An asterisk marks a term that is no vertex of this one."""
        if PERCENT in (self.unit, other.unit) or self.is_premium != other.is_premium:
            # The difference between two such figures is no number of basis points.
            return self.facts()
        own, facts = dict(self.vertices), self._scope()
        for du in sorted(own | dict(other.vertices)):
            # The sum pads with zeros, so that the digits line up.
            spread = own.get(du, self.at(du)) + Decimal(0).scaleb(-PLACES)
            shown = spread if du in own else Message("*%(spread)s", {"spread": spread})
            facts.append(Fact(Message("%(du)s", {"du": du}), shown, spread))
        return facts

    def _scope(self) -> list[Fact]:
        return [
            Fact(msg("Family"), self.family_name()),
            Fact(msg("Asset") if self.asset else msg("Bucket or issuer"), self.holder()),
            Fact(msg("Last day of the sample"), self.sampled_on),
        ]

    def adjustment(self, evidence: Mapping[str, Any]) -> Adjustment | None:
        if not evidence.get("adjustment"):
            return None
        unit = msg("% of CDI") if self.unit == PERCENT else msg("% a year")
        lines = adjustments_of(evidence, self.vertices)
        return Adjustment(evidence["adjustment"], msg("Term to maturity (du)"), unit, lines)

    def chart(self, policy: Policy, before: Policy | None) -> bytes:
        old = SpreadCurve.model_validate(before.data) if before else None
        is_alike = old and (old.unit, old.is_premium) == (self.unit, self.is_premium)
        current = old.vertices if old and is_alike else ()
        in_percent = self.unit == PERCENT
        return curve_chart(policy.evidence, self.vertices, current, self.is_premium, in_percent)
