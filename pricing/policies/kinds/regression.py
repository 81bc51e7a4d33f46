"""An asset's rate or PU as a straight line of others', with its coefficients frozen."""

from datetime import date
from decimal import Decimal
from typing import Any, ClassVar

from django.utils.translation import gettext

from mam.core import charts
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from mam.core.rounding import round_half_up
from pricing.models import Policy
from pricing.policies.content import Concern, Content, Fact, entry, register

MEASURES = {"rate": noop("Rate (%)"), "pu": noop("PU")}


@register
class Regression(Content):
    kind: ClassVar[str] = "regression"
    gives_a_price: ClassVar[bool] = True
    label: ClassVar[str] = noop("Regression")
    purpose: ClassVar[str] = noop(
        "The last resort: prices an asset by least squares on one or more correlated assets."
    )
    draft_route: ClassVar[str] = "pricing:regression_draft"
    evidence_template: ClassVar[str] = "pricing/parts/regression_sample.html"

    asset: str = entry(noop("Asset"), asset=True)
    measure: str = entry(noop("Figure regressed"), "rate", choices=MEASURES)
    intercept: Decimal
    # Each regressor's code and coefficient.
    slopes: tuple[tuple[str, Decimal], ...]
    r_squared: Decimal
    standard_error: Decimal
    observations: int
    first_day: date
    last_day: date

    @property
    def codes(self) -> list[str]:
        return [code for code, _ in self.slopes]

    def codes_named(self) -> list[str]:
        return [self.asset, *self.codes]

    def key(self) -> str:
        return self.asset

    def concerns(self) -> Concern:
        return Concern(self.asset)

    def title(self) -> Message:
        return msg(
            "Regression of %(asset)s on %(codes)s", asset=self.asset, codes=", ".join(self.codes)
        )

    def check(self) -> None:
        check_regressors(self.asset, self.codes)

    def estimate(self, figures: list[Decimal]) -> Decimal:
        """From one figure for each regressor, in their order."""
        terms = (slope * x for (_, slope), x in zip(self.slopes, figures, strict=True))
        return round_half_up(sum(terms, self.intercept), 6)

    def facts(self) -> list[Fact]:
        return [
            *super().facts(),
            Fact(msg("Intercept"), self.intercept),
            *(Fact(msg("Coefficient of %(code)s", code=c), slope) for c, slope in self.slopes),
            *self.fit_facts(),
        ]

    def fit_facts(self) -> list[Fact]:
        span = msg("%(first)s to %(last)s", first=self.first_day, last=self.last_day)
        return [
            Fact(Message("R²"), self.r_squared),
            Fact(msg("Standard error"), self.standard_error),
            Fact(msg("Observations"), self.observations),
            Fact(msg("Period"), span),
        ]

    def rows(self, sample: list[list[Any]]) -> list[tuple[date, list[Decimal], Decimal, Decimal]]:
        """Each stored day of a sample, with its regressors and its observed and fitted figures."""
        rows = []
        for day, observed, *texts in sample:
            figures = list(map(Decimal, texts))
            rows.append(
                (date.fromisoformat(day), figures, Decimal(observed), self.estimate(figures))
            )
        return rows

    def chart(self, policy: Policy, before: Policy | None) -> bytes | None:
        sample = policy.evidence.get("sample")
        return self.chart_of(sample) if sample else None

    def chart_of(self, sample: list[list[Any]]) -> bytes:
        days, _, observed, fitted = zip(*self.rows(sample), strict=True)
        series = [
            charts.Series(gettext("Observed"), days, observed, "dots"),
            charts.Series(gettext("Fitted"), days, fitted),
        ]
        return charts.chart(series, y_label=gettext(MEASURES[self.measure]))


def check_regressors(asset: str, codes: list[str]) -> None:
    if not codes or asset in codes or len(set(codes)) < len(codes):
        raise Refused(msg("Name at least one other asset to regress on, each once."))
