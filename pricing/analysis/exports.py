"""What `export` writes. Other programs rely on these keys."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import repeat
from typing import Any

from django.db.models import F, QuerySet

from instruments.models import Fund
from mam.core.batches import CURRENT
from mam.core.bulk import among, chunked
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.wording import say
from marketdata.curve_units import Unit
from marketdata.models import Curve
from pricing.analysis import exported_estimates as estimates
from pricing.analysis.provisions import items_of
from pricing.analysis.reconciliation import exports as compared
from pricing.checks.review import Review
from pricing.checks.sightings import State
from pricing.market.day_curves import curves_of, last_day, set_aside_on
from pricing.models import FundValue, Price, Publication, Run, SubclassValue
from pricing.models.published import (
    last_publication,
    publication_of,
    value_is_out,
    withheld_ids,
    withheld_in,
)
from pricing.models.selectors import run_of, standing_run
from pricing.models.standing import Standing
from pricing.publishing.settlement import standing_review
from pricing.sources import all_sources
from pricing.valuation.custody import ESTIMATED, STATED
from pricing.valuation.lines import Line, lines_of

UNIT_CODES = {
    Unit.COMPOUND_252: "exponencial_252",
    Unit.LINEAR_360: "linear_360",
    Unit.PRICE: "preco",
}

STATE_CODES = {
    State.OPEN: "aberta",
    State.GROWN: "aberta",
    State.WAITING: "no_comite",
    State.REFUSED: "recusada",
    State.JUSTIFIED: "justificada",
    State.ACCEPTED: "aceita",
}

# By `Line.basis`. Any other basis still rests on our price of the day.
ORIGIN_CODES = {
    "maturity": "vencimento",
    "opening": "abertura",
    STATED: "custodiante",
    ESTIMATED: "custodiante_estimado",
}

# The last keys of each table whose rows are published: see `Standing.keys`.
STANDING = ("publicado", "versao")
FUND_DETAILS = ("codigo_interno", "gestor", "custodiante")

WITHHELD = msg("The price was withheld from publication by an open exception.")

_PAPERS_AT_ONCE = 10_000

Row = tuple[Any, ...]
Rows = Iterator[Row]


@dataclass(frozen=True)
class Export:
    keys: tuple[str, ...]
    # Takes the day asked for, if any.
    rows: Callable[[date | None], Rows]
    # Whether a day has anything to give, so that a period can leave out those that do not.
    has_day: Callable[[date], bool] = lambda day: run_of(day) is not None

    def published(self, day: date | None) -> Rows:
        """Only the rows that are out and still stand."""
        place = self.keys.index(STANDING[0])
        return (row for row in self.rows(day) if row[place])


def run_to_export(day: date | None) -> Run:
    if run := standing_run(day):
        return run
    if day:
        raise Refused(msg("%(day)s has not been priced. Run reprice first.", day=day))
    raise Refused(msg("No day has been priced yet. Run reprice first."))


def _prices(day: date | None) -> Rows:
    run = run_to_export(day)
    withheld, why = withheld_ids(run), say(WITHHELD)
    out, kept = (Standing.of_run(run).where(is_out).keys for is_out in (True, False))
    for price in with_codes(run.prices.all()).order_by("asset__code").iterator():
        if price.asset_id in withheld:
            row: Row = price.asset.code, run.day, "sem_preco", *[None] * 5, why, *kept
            yield *row, *code_keys(price), None, None, None
        else:
            row = *price_row(price, run.day), *(kept if price.pu is None or price.outside else out)
            yield *row, *code_keys(price), *evidence_keys(price)


def with_codes(prices: QuerySet[Price]) -> QuerySet[Price]:
    """Each with its asset, and the codes that it goes by today in other systems."""
    named = {name: F(f"asset__terms__{name}") for name in ("isin", "internal_code")}
    return prices.select_related("asset").annotate(**named)


def code_keys(price: Any) -> Row:
    """Of a price that came through `with_codes`."""
    return price.isin or None, price.internal_code or None


def evidence_keys(price: Price) -> Row:
    return price.level, price.confidence, price.as_of


def price_row(price: Price, day: date) -> Row:
    return (
        price.asset.code,
        day,
        "sem_preco" if price.pu is None else "precificado",
        price.pu,
        price.computed_pu,
        price.pu_par,
        price.rate,
        all_sources()[price.source].fonte if price.source else None,
        say(price.reason) if price.reason else None,
    )


def _estimates(day: date | None) -> Rows:
    run = run_to_export(day)
    withheld, standing = withheld_ids(run), Standing.of_run(run)
    out, kept = (standing.where(is_out).keys for is_out in (True, False))
    credit = estimates.of_private_credit(run.prices.all()).order_by("asset__code")
    for prices in chunked(credit.iterator(), _PAPERS_AT_ONCE):
        for price, row in zip(prices, estimates.estimate_rows(run, prices), strict=True):
            if price.asset_id in withheld:
                # It may be the very price that was withheld.
                yield *row[:2], *[None] * 4, *kept
            else:
                yield *row, *(kept if price.pu is None or price.outside else out)


def _values(run: Run) -> Iterator[tuple[FundValue, tuple[bool, int | None]]]:
    """Each fund's value, with its `STANDING` keys."""
    standing = Standing.of_run(run)
    values = run.fund_values.annotate(is_out=value_is_out()).select_related("fund")
    values = values.prefetch_related("fund__manager", "fund__custodian")
    for value in values.order_by("fund__key"):
        yield value, standing.where(value.is_out).keys


def _held_funds(run: Run) -> set[int]:
    publication = publication_of(run.day)
    return {pk for pk, _ in publication.held} if publication else set()


def _funds(day: date | None) -> Rows:
    run = run_to_export(day)
    held = _held_funds(run)
    for value, standing in _values(run):
        if value.net_assets is None or value.fund_id in held:
            figures: Row = "incompleto", None, None
        else:
            figures = "completo", value.net_assets, value.quota
        yield str(value.fund), run.day, *figures, *standing, *fund_details(value.fund).values()


def fund_details(fund: Fund) -> dict[str, str | None]:
    """By `FUND_DETAILS`, as registered today."""
    values = fund.internal_code, fund.manager, fund.custodian
    return {key: str(one) if one else None for key, one in zip(FUND_DETAILS, values, strict=True)}


def _subclasses(day: date | None) -> Rows:
    run = run_to_export(day)
    held = _held_funds(run)
    for value, standing in _values(run):
        for one in value.subclass_values:
            if value.fund_id in held:
                one = one._replace(net_assets=None, quota=None)
            yield *subclass_row(value.fund, run.day, one), *standing


def subclass_row(fund: Fund, day: date, one: SubclassValue) -> Row:
    state = "incompleto" if one.net_assets is None else "completo"
    names = str(fund), day, one.name, one.cvm_id or None, fund.cnpj or None
    return *names, state, one.net_assets, one.quota, one.quotas, one.payable


def _positions(day: date | None) -> Rows:
    run = run_to_export(day)
    publication = last_publication(run)
    for value, standing in _values(run):
        for line in lines_of(value, withheld_in(value, publication)):
            yield *position_row(value.fund, run.day, line), *standing, *origin_keys(line)


def position_row(fund: Fund, day: date, line: Line) -> Row:
    lot = line.position
    return str(fund), day, lot.asset.code, lot.quantity, line.pu, line.value


def origin_keys(line: Line) -> Row:
    """Whose PU the fund used, and the asset's own."""
    origin = None if line.pu is None else ORIGIN_CODES.get(line.basis, "mam")
    return origin, line.price.pu if line.price else None


def _provisions(day: date | None) -> Rows:
    run = run_to_export(day)
    publication = last_publication(run)
    for value, standing in _values(run):
        fund = str(value.fund)
        is_out = standing[0]
        for item in items_of(value, () if is_out else withheld_in(value, publication)):
            yield fund, run.day, *item, *standing


def _exceptions(day: date | None) -> Rows:
    run = run_to_export(day)
    yield from exception_rows(standing_review(run), publication_of(run.day))


def exception_rows(review: Review, publication: Publication | None) -> Rows:
    """One for each exception and fund that it concerns, or one with no fund."""
    run, since = review.run, review.since()
    words = {row[0]: row[1:] for row in run.findings.values_list("pk", "asset__code", "message")}
    concerned = among({pk for one in review.sightings for pk in one.sizes})
    names = {fund.pk: str(fund) for fund in Fund.objects.filter(pk__in=concerned)}
    # A fund that an earlier version sent out stays out.
    held = {pk for pk, _ in publication.held} if publication else names.keys()
    for group in review.groups:
        for one in group.members:
            code, text = words[one.pk][0], say(words[one.pk][1])
            effects: list[tuple[Any, Any]] = [*one.effects.items()] or [(None, None)]
            for pk, effect in effects:
                state, holds = STATE_CODES[one.state_in(pk)], pk in one.holds and pk in held
                about = run.day, one.kind, code, names.get(pk)
                yield *about, state, since[one.pk], one.group, holds, effect, text


def _compared(rows_of: Callable[[Run], compared.Rows], day: date | None) -> Rows:
    run = run_to_export(day)
    standing = Standing.of_run(run)
    for row, is_out in rows_of(run):
        yield *row, *standing.where(is_out).keys


def _curves(day: date | None) -> Rows:
    if day is None:
        run = run_of(None)
        day = run.day if run and curves_of(CURRENT, run.day) else last_day()
        if day is None:
            raise Refused(msg("No curve has been imported yet."))
    curves = curves_of(CURRENT, day, set_aside_on(day))
    if not curves:
        raise Refused(msg("There is no curve for %(day)s.", day=day))
    yield from curve_rows(curves, day)


def curve_rows(curves: dict[str, Curve], day: date) -> Rows:
    for name in sorted(curves):
        curve = curves[name]
        spans = curve.calendar_days or repeat(None)
        for (du, rate), dc in zip(curve.vertices, spans, strict=False):
            yield name, day, du, rate, dc, UNIT_CODES[curve.unit], str(curve.origin)


EXPORTS = {
    "prices": Export(
        (
            *("codigo", "data", "situacao", "pu", "pu_calculado", "pu_par", "taxa", "fonte"),
            *(
                "motivo",
                *STANDING,
                "isin",
                "codigo_interno",
                "nivel",
                "confianca",
                "data_evidencia",
            ),
        ),
        _prices,
    ),
    "estimates": Export((*estimates.KEYS, *STANDING), _estimates),
    "funds": Export(
        ("fundo", "data", "situacao", "patrimonio", "cota", *STANDING, *FUND_DETAILS), _funds
    ),
    "subclasses": Export(
        (
            *("fundo", "data", "subclasse", "id_subclasse", "cnpj", "situacao", "patrimonio"),
            *("cota", "cotas", "a_pagar", *STANDING),
        ),
        _subclasses,
    ),
    "positions": Export(
        ("fundo", "data", "codigo", "quantidade", "pu", "valor", *STANDING, "origem_pu", "pu_mam"),
        _positions,
    ),
    "provisions": Export(
        (
            *("fundo", "data", "id", "valor_presente", "dias_atraso", "percentual", "provisao"),
            *STANDING,
        ),
        _provisions,
    ),
    "curves": Export(
        ("curva", "data", "dias_uteis", "taxa", "dias_corridos", "unidade", "origem"),
        _curves,
        has_day=lambda day: bool(curves_of(CURRENT, day)),
    ),
    "exceptions": Export(
        (
            *("data", "verificacao", "codigo", "fundo", "situacao", "desde", "grupo", "retem"),
            *("efeito", "mensagem"),
        ),
        _exceptions,
    ),
    "comparison": Export(
        (*compared.ASSET_KEYS, *STANDING), partial(_compared, compared.asset_rows)
    ),
    "comparison_funds": Export(
        (*compared.FUND_KEYS, *STANDING), partial(_compared, compared.fund_rows)
    ),
}
