"""One day's inputs as a snapshot sees them, loaded once and handed to the engine."""

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any, Generic, NamedTuple, Self, TypeVar

from django.db.models import Model, QuerySet
from django.utils import timezone

from instruments.masters import masters_by_asset
from instruments.models import AssetTerms
from instruments.products import AssetClass, normal_code
from instruments.products.appraised import SPECIES
from mam.core import bulk
from mam.core.batches import CURRENT, Snapshot
from mam.core.memo import Memo
from marketdata.models import Curve, PublishedPrice
from pricing import engine
from pricing.market.day_curves import RateCurves, curves_of, ntn_b_set_aside
from pricing.market.day_papers import DayPapers
from pricing.market.index_series import IndexSeries
from pricing.market.papers import Paper
from pricing.models import Policy, PolicyStatus, Run
from pricing.models.published import publication_of
from pricing.models.selectors import finished_runs
from pricing.policies.content import Content, all_kinds
from pricing.policies.default_style import DefaultStyles
from pricing.policies.kinds.methodology import Methodology
from pricing.policies.kinds.new_kind import NewKind
from pricing.policies.kinds.overrides import CrisisDay, SetAside
from pricing.policies.kinds.provisions import Ladder
from pricing.policies.origins import decided_on, with_origins
from pricing.policies.outlook import outlook_of, turning_day
from pricing.policies.timeline import ids_in_force

C = TypeVar("C", bound=Content)
M = TypeVar("M", bound=Model)
T = TypeVar("T")
QUOTAS_DUE = time(11)
_UNKNOWN = object()
_WHATEVER_THE_CODES = ("calendar", "curves", "market", "merges", "portfolios", "series")
_WHATEVER_THE_DAY = {"merges", "changed"}
_of_runs: "Memo[Inputs]" = Memo()


class Rule(NamedTuple, Generic[C]):
    """A policy in force, as a source uses it."""

    id: int
    # Its first day or, if it was taken over from before MaM, the day on which it was decided.
    since: date
    decision: str
    content: C


class LentFit(NamedTuple):
    """A run whose stored fit stands for a snapshot, unless a rule that the fit reads differs."""

    run_id: int
    snapshot: Snapshot


@dataclass(frozen=True)
class Inputs(DayPapers):
    # The run that stood for the business day before: opening quotas and checks start from it.
    previous_run: int | None = None
    # Kept for the same reason as the methodology.
    customary_ladder: Ladder = field(default_factory=Ladder)
    # Whether late fund quotas could not yet repeat, by the clock when this was frozen.
    awaits_quotas: bool = False
    # For a page about a few assets: the only codes whose quotes and published prices are read.
    only_codes: frozenset[str] | None = None
    # The policies that had taken effect, in force or not: the first and last of each range of ids.
    past_policies: tuple[tuple[int, int], ...] = ()
    # See `masters`. Kept because a fund's CNPJ is no observation, and may be edited later.
    frozen_masters: Mapping[int, int] | None = None
    # For an earlier day that had no approved methodology, and for a preview without this one.
    default_styles: DefaultStyles = field(default_factory=DefaultStyles)
    # The run that stood for the last day priced before this one, however long ago that was.
    last_run: int | None = None
    # Without it, estimates come from a fit that is made in memory.
    run_fit: LentFit | None = field(default=None, compare=False)
    _derived: dict[Hashable, Any] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def freeze(cls, day: date) -> Self:
        """What is stored and in force now, named so that it can be read again years later."""
        inputs = cls._in_force(day, Snapshot.freeze())
        past = _ranges(_taken_effect(day))
        return replace(inputs, past_policies=past, frozen_masters=inputs.masters)

    @classmethod
    def current(cls, day: date) -> Self:
        """The inputs as they are now, for pages. Unlike `freeze`, it cannot be read again later."""
        return cls._in_force(day, CURRENT)

    @classmethod
    def _in_force(cls, day: date, snapshot: Snapshot) -> Self:
        kinds = _pricing_kinds()
        ids = ids_in_force(day, Policy.objects.filter(kind__in=kinds))
        earlier = finished_runs().filter(day__lt=day).order_by("day", "pk")
        last = earlier.values_list("day", "pk").last()
        last_run = previous = None
        if last:
            publication = publication_of(last[0])
            last_run = publication.run_id if publication else last[1]
            previous = last_run if snapshot.calendar(day).count(last[0], day) == 1 else None
        styles = DefaultStyles.now()
        method = _approved(ids) or styles.methodology_on(day)
        awaits = _awaits_quotas(method, day, snapshot)
        return cls(
            *(day, snapshot, tuple(ids), method, previous),
            awaits_quotas=awaits,
            default_styles=styles,
            last_run=last_run,
        )

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        return cls(
            date.fromisoformat(data["day"]),
            Snapshot.from_json(data["batches"]),
            tuple(data["policies"]),
            Methodology.model_validate(data["methodology"]),
            data["previous_run"],
            Ladder.model_validate(data["ladder"]),
            awaits_quotas=data.get("awaits_quotas", False),
            past_policies=tuple(map(tuple, data.get("past_policies", ()))),
            frozen_masters=dict(data.get("masters", ())),
            default_styles=DefaultStyles.from_json(data.get("default_styles")),
            last_run=data.get("last_run", data["previous_run"]),
        )

    @classmethod
    def stored_by(cls, run: Run) -> Self:
        return cls.from_json(run.inputs).fitted_by(run)

    def fitted_by(self, run: Run) -> Self:
        """For inputs whose batches say the same of the day as the run's did."""
        return replace(self, run_fit=LentFit(run.pk, self.snapshot))

    @staticmethod
    def of_run(run: Run) -> "Inputs":
        """For pages. A run's market never changes, so each process builds it once."""
        kept = _of_runs.get([run.pk, run.started_at], lambda: Inputs.stored_by(run))
        return kept.about(None)

    def about(self, codes: Collection[str] | None) -> "Inputs":
        """A copy with the same market, which reads only these codes' quotes and prices."""
        copy = replace(self, only_codes=None if codes is None else frozenset(codes))
        vars(copy).update({name: getattr(self, name) for name in _WHATEVER_THE_CODES})
        return copy

    def to_json(self) -> dict[str, Any]:
        return {
            "day": self.day.isoformat(),
            "batches": self.snapshot.to_json(),
            "policies": list(self.policy_ids),
            "methodology": self.methodology.model_dump(mode="json"),
            "previous_run": self.previous_run,
            "last_run": self.last_run,
            "awaits_quotas": self.awaits_quotas,
            "ladder": self.customary_ladder.model_dump(mode="json"),
            "past_policies": list(map(list, self.past_policies)),
            "masters": [list(pair) for pair in self.masters.items()],
            "default_styles": self.default_styles.to_json(),
        }

    def with_policy(self, policy: Policy) -> Self:
        """The same day under the policies that would be in force once `policy` takes effect."""
        return self.around(policy)[1]

    def around(self, policy: Policy) -> tuple[Self, Self]:
        """The same day without `policy` and with it, whatever its status.

        Every other policy is as on the day when this one first makes a difference.
        """
        courses = outlook_of(policy)
        day, kinds = turning_day(courses, self.day), _pricing_kinds()
        pricing = Policy.objects.filter(kind__in=kinds)
        ids = set(self.policy_ids if day == self.day else ids_in_force(day, pricing))
        rows = pricing.filter(pk__in=bulk.among(ids)).values_list("kind", "key", "pk")
        by_subject = {(kind, key): pk for kind, key, pk in rows}
        old, new = set(), set()
        for piece, course in zip(policy.pieces(), courses, strict=True):
            if piece.kind in kinds and (turn := course.turn):
                ids.discard(by_subject.get((piece.kind, piece.key), 0))
                old.update([turn.before.id] if turn.before else [])
                new.update([turn.after.id] if turn.after else [])
        return self._under(ids | old), self._under(ids | new)

    def _under(self, ids: set[int]) -> Self:
        if ids == set(self.policy_ids):
            return self
        method = _approved(ids) or self.default_styles.methodology_on(self.day)
        awaits = self.awaits_quotas
        if method.late_quota != self.methodology.late_quota:
            awaits = _awaits_quotas(method, self.day, self.snapshot)
        return replace(
            self, policy_ids=tuple(sorted(ids)), methodology=method, awaits_quotas=awaits
        )

    def on(self, day: date) -> "Inputs":
        """The same batches and policies on another day, such as that of a purchase."""
        return self if day == self.day else self.derived(_on, day)

    def as_on(self, day: date) -> "Inputs":
        """The same batches on an earlier day, under the policies that were in force on it."""
        return self if day == self.day else self.derived(_as_on, day)

    def known_policies(self) -> set[int]:
        """The ids of those in force, and of those that had been by the day."""
        if self.snapshot == CURRENT:
            return {*self.policy_ids, *_taken_effect(self.day)}
        past = (range(first, last + 1) for first, last in self.past_policies)
        return set(self.policy_ids).union(*past)

    def derived(self, build: Callable[..., T], *key: Hashable) -> T:
        """`build(self, *key)`, worked out once."""
        found = self._derived.get((build, key), _UNKNOWN)
        if found is _UNKNOWN:
            found = self._derived[build, key] = build(self, *key)
        return found

    def policies(self, kind: type[C]) -> dict[str, Rule[C]]:
        """The policies of one kind that are in force, by key."""
        # Asked several times for each asset, so it spares even the call to `derived`.
        if (rules := self._derived.get(kind)) is None:
            rules = self._derived[kind] = _rules(self, kind)
        return rules

    def method_of(self, paper: Paper) -> Rule[NewKind] | None:
        """The committee's method for an asset of a kind that the product does not know."""
        if not (paper.terms and paper.product and paper.product.asset_class is AssetClass.OTHER):
            return None
        rules, species = self.policies(NewKind), paper.terms.detail(SPECIES.name, paper.code)
        # An earlier release kept a CNPJ's punctuation in the key.
        return rules.get(normal_code(species)) or rules.get(species)

    def set_aside(self, source: str, code: str) -> Rule[SetAside] | None:
        """The committee's decision that this source may not price this asset."""
        rules = self.policies(SetAside)
        return rules.get(f"{source}:{code}") if rules else None

    def crisis_of(self, paper: Paper) -> Rule[CrisisDay] | None:
        for rule in self.policies(CrisisDay).values():
            if paper.product and paper.product.asset_class in rule.content.classes:
                return rule
        return None

    def sources_for(self, paper: Paper) -> tuple[str, ...]:
        """The waterfall of an asset that has terms."""
        assert paper.product
        rule = self.method_of(paper)
        return rule.content.sources() if rule else self.methodology.sources_for(paper.product)

    @cached_property
    def window_start(self) -> date:
        """The first day whose quotes and trades still count."""
        size = self.methodology.window
        if self.methodology.window_unit == "du":
            return self.calendar.shift(self.day, -size)
        return self.day - timedelta(days=size)

    @cached_property
    def eve(self) -> date:
        """The business day before."""
        return self.calendar.shift(self.day, -1)

    @cached_property
    def curves(self) -> dict[str, Curve]:
        return curves_of(self.snapshot, self.day, self.out_of_real_curve)

    @cached_property
    def out_of_real_curve(self) -> Mapping[str, date]:
        return ntn_b_set_aside(self.policy_ids)

    @cached_property
    def published(self) -> dict[str, PublishedPrice]:
        return self._latest(self.narrowed(PublishedPrice.objects.filter(day=self.day)), "code")

    @cached_property
    def masters(self) -> Mapping[int, int]:
        """By asset id, the fund of the register that the asset is a quota of."""
        frozen = self.frozen_masters
        return masters_by_asset(self.snapshot) if frozen is None else frozen

    @cached_property
    def market(self) -> engine.Market:
        curves = RateCurves(self.curves, self.calendar)
        conventions = engine.Conventions(
            linear_curves=self.methodology.interpolation == "linear",
            holds_last_rate=self.methodology.extrapolation == "last_rate",
            projects_inflation=self.methodology.unpublished_inflation == "projected",
            days_exchange_rate=self.methodology.currency_day == "day",
            first_days_exchange_rate=self.methodology.currency_start == "day",
            replaces_ptax=self.methodology.missing_ptax == "b3",
        )
        return engine.Market(self.day, self.calendar, self.series, curves, conventions)

    @cached_property
    def series(self) -> IndexSeries:
        return IndexSeries(self.snapshot, self.day)

    def of_products(self, *codes: str) -> dict[int, Paper]:
        """Every asset of these products, by id."""
        return self.derived(_of_products, *codes)

    def narrowed(self, rows: QuerySet[M]) -> QuerySet[M]:
        return rows if self.only_codes is None else rows.filter(code__in=self.only_codes)


def _on(inputs: Inputs, day: date) -> Inputs:
    moved = replace(inputs, day=day, previous_run=None)
    vars(moved)["out_of_real_curve"] = inputs.out_of_real_curve
    vars(moved).update(
        {name: vars(inputs)[name] for name in _WHATEVER_THE_DAY & vars(inputs).keys()}
    )
    if day < inputs.day:
        vars(moved)["series"] = inputs.series.until(day)
    return moved


def _as_on(inputs: Inputs, day: date) -> Inputs:
    known = Policy.objects.filter(pk__in=bulk.among(inputs.known_policies()))
    ids = ids_in_force(day, known)
    changed = known.filter(pk__in=bulk.among(set(ids) ^ set(inputs.policy_ids)))
    styles, method = inputs.default_styles, inputs.methodology
    is_restyled = styles.style_on(day) != styles.style_on(inputs.day)
    if is_restyled or changed.filter(kind=Methodology.kind).exists():
        method = _approved(ids) or styles.methodology_on(day)
    return replace(_on(inputs, day), policy_ids=tuple(ids), methodology=method)


def _pricing_kinds() -> list[str]:
    return [key for key, kind in all_kinds().items() if kind.affects_prices]


def _taken_effect(day: date) -> list[int]:
    kinds = _pricing_kinds()
    approved = Policy.objects.filter(kind__in=kinds, status=PolicyStatus.APPROVED)
    return sorted(approved.filter(effective_from__lte=day).values_list("pk", flat=True))


def _ranges(ids: list[int]) -> tuple[tuple[int, int], ...]:
    known = set(ids)
    firsts = (pk for pk in ids if pk - 1 not in known)
    return tuple(zip(firsts, (pk for pk in ids if pk + 1 not in known), strict=True))


def _of_products(inputs: Inputs, *codes: str) -> dict[int, Paper]:
    versions = inputs.snapshot.filter(AssetTerms.objects.filter(product__in=codes))
    papers = inputs.papers(set(versions.values_list("asset", flat=True)))
    return {paper.id: paper for paper in papers if paper.terms and paper.terms.product in codes}


def _kinds_in_force(inputs: Inputs) -> set[str]:
    """A day asks for some twenty kinds, and most have no policy."""
    if not inputs.policy_ids:
        return set()
    rows = Policy.objects.filter(pk__in=bulk.among(inputs.policy_ids))
    return set(rows.order_by().values_list("kind", flat=True).distinct())


def _rules(inputs: Inputs, kind: type[C]) -> dict[str, Rule[C]]:
    if kind.kind not in inputs.derived(_kinds_in_force):
        return {}
    rows = Policy.objects.filter(kind=kind.kind, pk__in=bulk.among(inputs.policy_ids)).order_by(
        "pk"
    )
    return {
        row.key: Rule(row.pk, decided_on(row), row.decision_label, kind.model_validate(row.data))
        for row in with_origins(rows)
    }


def _approved(policy_ids: Collection[int]) -> Methodology | None:
    if not policy_ids:
        return None
    policy = Policy.objects.filter(kind=Methodology.kind, pk__in=bulk.among(policy_ids)).first()
    return Methodology.model_validate(policy.data) if policy else None


def _awaits_quotas(method: Methodology, day: date, snapshot: Snapshot) -> bool:
    return method.late_quota == "next_day" and timezone.now() < timezone.make_aware(
        datetime.combine(snapshot.calendar(day).shift(day, 1), QUOTAS_DUE)
    )
