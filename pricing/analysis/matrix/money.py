"""The money behind each row of the matrix, and the rows that held or quoted paper lacks.

The amounts only rank and warn, so they are floats. The preview has the exact ones.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from operator import attrgetter
from typing import Any, NamedTuple

from django.db.models import Count, FloatField
from django.db.models.functions import Cast, Coalesce

from instruments.models import Asset, Rating
from instruments.products import PRODUCTS, Family
from mam.core.batches import state_of
from mam.core.memo import Memo, SharedMemo
from mam.core.models import Batch
from marketdata.families import QUOTED_FAMILIES
from marketdata.models import Quote, QuotedIn
from marketdata.quotes.services import QUOTES
from pricing.analysis.matrix.rows import Matrix, Row
from pricing.market.credit.curves import Choice, Scope, scope_of, term_of
from pricing.market.inputs import Inputs, Rule
from pricing.models import Price
from pricing.models.selectors import run_of
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.methodology import Methodology
from pricing.policies.kinds.ratings import InternalRating
from pricing.policies.kinds.spread_curve import PERCENT, SPREAD, SpreadCurve
from pricing.policies.matrix import ANY_TERM, SUBORDINATED, Figures, Spread, with_figures
from pricing.sources.spread_curve import FLOOR
from pricing.valuation.lots import units_held

# Each kind of row is read by the source that has its key.
CURVE, FLAT = SpreadCurve.kind, IssuerSpread.kind
# Brokers and committees take these bank by bank, and the other families by rating.
BY_ISSUER = (Family.BANK_SENIOR, Family.BANK_SUBORDINATED, Family.DPGE)
# Papers that agree on these terms have one scope, unless something singles one out.
_LIKENESS = (
    *("product", "subordinated", "issuer", "debtor"),
    *("index", "tax_exempt", "commodity", "rating"),
)
# The holdings of one scope that were priced at one floor, or at none.
_Group = tuple[Scope, str]
_BLANK = Figures(SPREAD, ())
_holdings: "Memo[dict[Scope, list[Holding]]]" = SharedMemo("holdings", kept=4)
_behind: "Memo[dict[str, list[Money]]]" = Memo()


class Holding(NamedTuple):
    product: str
    # The source that last priced it, if any did.
    source: str
    du: int
    value: float
    # The better bucket whose curve last priced it, as the floor of its own.
    floor: str = ""


class Money(NamedTuple):
    """In reais. `total` includes the two parts that the row does not in fact price."""

    total: float = 0
    priced_earlier: float = 0
    never_asked: float = 0

    def plus(self, other: "Money") -> "Money":
        return Money(*(one + more for one, more in zip(self, other, strict=True)))

    @property
    def is_idle(self) -> bool:
        """Whether the row prices none of it."""
        return self.total != 0 and abs(self.total - self.priced_earlier - self.never_asked) < 1


class _Rows:
    """Some rows of the matrix, as if they alone were in force."""

    def __init__(self, rows: Sequence[Row], scheme: str) -> None:
        spreads = [with_figures(row.subject, row.proposed or _BLANK) for row in rows]
        curves = [one for one in spreads if isinstance(one, SpreadCurve)]
        self._choice = Choice((Rule(0, date.min, "", curve) for curve in curves), scheme)
        self._own = {curve.asset: curve for curve in curves if curve.asset}
        self._flat = {one.issuer: one for one in spreads if isinstance(one, IssuerSpread)}

    def taking(self, scope: Scope, floor: str = "") -> list[Spread]:
        """Its curve, the senior one under a premium, and its party's flat spread.

        Paper that was priced at a `floor` stays with that bucket, until it has a row of its own.
        """
        curve = self._own.get(scope.asset) or self._nearest(scope)
        if floor and not (curve and any(Scope.of(curve).holder)):
            return self.taking(scope._replace(bucket=floor))
        senior = scope._replace(family=Family.BANK_SENIOR.value)
        below = self._nearest(senior) if curve and curve.is_premium else None
        return [one for one in (curve, below, self._flat.get(scope.issuer or 0)) if one]

    def _nearest(self, scope: Scope) -> SpreadCurve | None:
        rule = self._choice.nearest(scope)
        return rule.content if rule else None


class Exposure:
    """What the funds hold on the day of `inputs`, by the row that takes it."""

    def __init__(self, inputs: Inputs, matrix: Matrix, more: Iterable[Row] = ()) -> None:
        """`more` are rows that the matrix does not have yet."""
        self._inputs, self._matrix = inputs, matrix
        self._live = [row for row in matrix.rows.values() if row.proposed and not row.is_gone]
        subjects = (row.subject for row in (*matrix.rows.values(), *more))
        named = sorted({code for subject in subjects for code in subject.codes_named()})
        run = run_of(inputs.day) or (None if matrix.is_past else run_of(None))
        batches = state_of(Batch.objects.exclude(kind=QUOTES))
        state = [inputs.day, inputs.policy_ids, batches, run and [run.pk, run.started_at], named]
        self._held = _holdings.get(state, lambda: _read(inputs, run.pk if run else 0, named))
        self._rows, self._state = _Rows(self._live, matrix.buckets.scheme), state

    def lacking(self) -> Iterator[Spread]:
        """A row for held paper that none would price, and for each quoted party that has none."""
        methodology, scheme = self._inputs.methodology, self._matrix.buckets.scheme
        for scope, holdings in self._held.items():
            for product in {holding.product for holding in holdings}:
                asked = _kinds_asked(methodology, product)
                if asked and not any(one.kind in asked for one in self._rows.taking(scope)):
                    yield from _offer(asked[0], scope, scheme)
        owners = {(row.subject.issuer, row.section) for row in self._matrix.rows.values()}
        for issuer, family in quoted_units(self._inputs):
            if (issuer, family) not in owners:
                is_flat = is_asked(methodology, family, FLAT)
                is_flat = is_flat and not is_asked(methodology, family, CURVE)
                yield from _offer(FLAT if is_flat else CURVE, Scope(family, issuer=issuer), scheme)

    def rows_for(self, scope: Scope, product: str) -> list[Spread]:
        """The row that prices such a paper, or else the one that it lacks."""
        asked = _kinds_asked(self._inputs.methodology, product) or [CURVE]
        taking = [spread for spread in self._rows.taking(scope) if spread.kind in asked]
        return taking[:1] or list(_offer(asked[0], scope, self._matrix.buckets.scheme))

    def behind(self, rows: Sequence[tuple[Row, Sequence[int]]]) -> dict[str, list[Money]]:
        """By key, at each row's terms. One with no figures has the money that it would take."""
        rules = [self._inputs.methodology.model_dump(mode="json"), self._matrix.buckets.scheme]
        asked = [(_told(row), list(terms)) for row, terms in rows]
        state = [self._state, rules, list(map(_told, self._live)), asked]
        return _behind.get(state, lambda: self._add_up(rows))

    def _add_up(self, rows: Sequence[tuple[Row, Sequence[int]]]) -> dict[str, list[Money]]:
        live = {row.key for row in self._live}
        others = [row for row, _ in rows if row.key not in live]
        taken = self._by_row(self._rows)
        if others:
            with_them = self._by_row(_Rows([*self._live, *others], self._matrix.buckets.scheme))
            taken |= {row.key: with_them.get(row.key, []) for row in others}
        return {row.key: self._by_term(row, terms, taken.get(row.key, ())) for row, terms in rows}

    @cached_property
    def largest(self) -> dict[int | None, tuple[str, int]]:
        """By party, the family and the term of its largest holding that is not subordinated."""
        senior = (one for one in self._held.items() if one[0].family != Family.BANK_SUBORDINATED)
        ranked = sorted(
            ((max(holdings, key=attrgetter("value")), scope) for scope, holdings in senior),
            key=lambda pair: pair[0].value,
        )
        return {scope.issuer: (scope.family, holding.du) for holding, scope in ranked}

    def _by_row(self, rows: _Rows) -> dict[str, list[_Group]]:
        taken = defaultdict(list)
        for scope, holdings in self._held.items():
            for floor in {holding.floor for holding in holdings}:
                for spread in rows.taking(scope, floor):
                    taken[spread.key()].append((scope, floor))
        return dict(taken)

    def _by_term(self, row: Row, terms: Sequence[int], groups: Iterable[_Group]) -> list[Money]:
        kind, cells = row.subject.kind, dict.fromkeys(terms, Money())
        nearest = cache(lambda du: min(terms, key=lambda term: abs(term - du)))
        for scope, floor in groups:
            is_junior = scope.family == Family.BANK_SUBORDINATED
            sums: dict[tuple[int, str, str], float] = defaultdict(float)
            for product, source, du, value, own_floor in self._held[scope]:
                if own_floor == floor:
                    sums[nearest(du) if kind == CURVE else ANY_TERM, product, source] += value
            for (term, product, source), value in sums.items():
                money = _money(value, kind, _sources(self._inputs.methodology, product), source)
                for du in (term, SUBORDINATED) if kind == FLAT and is_junior else (term,):
                    cells[du] = cells[du].plus(money)
        return list(cells.values())


def _told(row: Row) -> list[Any]:
    """All that decides which paper a row takes."""
    return [row.subject.model_dump(mode="json"), row.proposed and row.proposed.to_json()]


def quoted_units(inputs: Inputs) -> dict[tuple[int | None, str], str]:
    """For each party and family that brokers quote, the unit of a row that most quotes fit."""
    quotes = Quote.objects.filter(day__gte=inputs.window_start).exclude(issuer=None)
    counts = inputs.snapshot.filter(quotes).values_list("issuer", "family", "unit")
    units: dict[tuple[int | None, str], Counter[str]] = defaultdict(Counter)
    for issuer, key, unit, count in counts.annotate(Count("pk")).order_by("unit"):
        quoted = inputs.merges.issuer(issuer), QUOTED_FAMILIES[key].curves.value
        units[quoted][PERCENT if unit == QuotedIn.PERCENT else SPREAD] += count
    return {quoted: own.most_common(1)[0][0] for quoted, own in units.items()}


def is_asked(methodology: Methodology, family: str, kind: str) -> bool:
    """Whether any product of the family has this kind of row among its sources."""
    # A senior product becomes subordinated by its terms.
    families = (family, Family.BANK_SENIOR if family == Family.BANK_SUBORDINATED else family)
    products = (code for code, product in PRODUCTS.items() if product.family in families)
    return any(kind in _sources(methodology, code) for code in products)


def _sources(methodology: Methodology, product: str) -> tuple[str, ...]:
    return methodology.sources_for(PRODUCTS[product])


def _kinds_asked(methodology: Methodology, product: str) -> list[str]:
    return [kind for kind in _sources(methodology, product) if kind in (CURVE, FLAT)]


def _money(value: float, kind: str, sources: tuple[str, ...], source: str) -> Money:
    if kind not in sources:
        return Money(value, never_asked=value)
    is_earlier = bool(source) and source not in sources[sources.index(kind) :]
    return Money(value, priced_earlier=value if is_earlier else 0)


def _offer(kind: str, scope: Scope, scheme: str) -> Iterator[Spread]:
    if kind == FLAT:
        if scope.issuer:
            yield IssuerSpread(issuer=scope.issuer, spread=Decimal(0))
    elif scope.issuer and (scope.family in BY_ISSUER or not scope.bucket):
        yield SpreadCurve(family=scope.family, issuer=scope.issuer, vertices=())
    else:
        yield SpreadCurve(family=scope.family, scheme=scheme, bucket=scope.bucket, vertices=())


def _read(inputs: Inputs, run: int, named: Collection[str]) -> dict[Scope, list[Holding]]:
    """Only one paper of each likeness is loaded. One that is in `named` has a scope to itself."""
    units = units_held(inputs)
    prices = Price.objects.filter(run=run).annotate(worth=Coalesce(_float("pu"), _float("pu_par")))
    last = {pk: (key, worth) for pk, key, worth in prices.values_list("asset", "source", "worth")}
    at_floor = prices.filter(source=CURVE, evidence__has_key=FLOOR).values_list("asset", "evidence")
    floors = {pk: evidence[FLOOR] for pk, evidence in at_floor if evidence}
    credit = [code for code, product in PRODUCTS.items() if product.family]
    live = Asset.objects.filter(terms__product__in=credit).exclude(terms__maturity__lte=inputs.day)
    columns = ("maturity", "call_date", "rate_changes", *_LIKENESS)
    rated = set(Rating.objects.exclude(asset=None).values_list("asset", flat=True))
    apart, codes = rated | inputs.changed, {*named, *inputs.policies(InternalRating)}
    models: dict[Any, int] = {}
    sums: dict[tuple[int, str, str, date | None], float] = defaultdict(float)
    for pk, code, face, maturity, call, changes, *likeness in live.values_list(
        "pk", "code", _float("terms__face"), *(f"terms__{name}" for name in columns)
    ):
        if units.get(pk):
            is_apart = call or changes or not maturity or pk in apart or code in codes
            model = pk if is_apart else models.setdefault(tuple(likeness), pk)
            source, worth = last.get(pk, ("", None))
            key = model, source, floors.get(pk, ""), None if is_apart else maturity
            sums[key] += units[pk] * (worth or face or 0)
    papers = {paper.id: paper for paper in inputs.papers({model for model, *_ in sums})}
    scopes = {pk: scope_of(paper, inputs) for pk, paper in papers.items()}
    term_to = cache(lambda maturity: inputs.calendar.count(inputs.day, maturity))
    held = defaultdict(list)
    for (model, source, floor, maturity), value in sums.items():
        paper, scope = papers[model], scopes[model]
        if scope and paper.terms and paper.contract:
            du = term_to(maturity) if maturity else term_of(paper, inputs)
            scope = scope._replace(asset=paper.code) if paper.code in named else scope
            held[scope].append(Holding(paper.terms.product, source, du, value, floor))
    return dict(held)


def _float(field: str) -> Cast:
    return Cast(field, FloatField())
