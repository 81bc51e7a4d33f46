"""An option's terms: those that were registered, and the rest from B3's files."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from django.db.models import QuerySet

from instruments.models import AssetTerms
from instruments.products import options
from instruments.products.options import AMERICAN, CALL, normal_underlying
from mam.core.messages import msg
from mam.core.models import Observation
from marketdata.futures import parse_future
from marketdata.models import ListedClose, OptionPremium, OptionVolatility
from marketdata.models.options import SeriesFigure
from pricing.market.answers import NoAnswer
from pricing.market.closes import close_of, load_closes
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.volatility.underlying import Underlying

R = TypeVar("R", bound=Observation)

# What one point of the premium is worth in one contract, by B3's commodity.
_SIZES = {
    **dict.fromkeys(("IDI", "IND", "D11", "D12", "D13", "D14"), 1),
    "DOL": 50,
    "WDO": 10,
    "BGI": 330,
    "CCM": 450,
    "ETH": 30,
    "OZ1": 250,
    "ACF": 508,
    "ICF": 100,
    "KFE": 100,
    "SFI": 450,
    "SJC": 450,
}
_IN_DOLLARS = ("ICF", "KFE", "SFI", "SJC")


class Option(NamedTuple):
    name: str
    call: bool
    strike: Decimal
    expiry: date
    american: bool = False
    # COTAHIST's figures of an index are for one FATCOT-th of a point.
    scale: float = 1.0
    listing: ListedClose | SeriesFigure | None = None

    @property
    def underlying(self) -> Underlying:
        return Underlying.named(self.name, self.scale)


def option_of(inputs: Inputs, paper: Paper) -> Option | NoAnswer:
    assert paper.terms
    terms, known = paper.terms, _listed_terms(inputs, paper.code)
    side, style = terms.detail("tipo_opcao"), terms.detail("estilo_exercicio")
    given = {
        "name": normal_underlying(terms.detail("ativo_objeto", "")) or None,
        "call": side and side == CALL,
        "strike": terms.detail("preco_exercicio"),
        "expiry": terms.maturity,
        "american": style and style == AMERICAN,
    }
    known = known | {name: value for name, value in given.items() if value is not None}
    if not known.keys() >= {"call", "strike", "expiry"}:
        text = msg(
            "B3's files up to %(day)s do not list %(code)s. Import one that does, or enter its "
            "underlying, side, strike and expiry.",
            day=inputs.day,
            code=paper.code,
        )
        return NoAnswer(text, "terms")
    return Option(known.pop("name", ""), **known)


def series_of(inputs: Inputs, code: str) -> SeriesFigure | None:
    """The ticker's last row in B3's files of options on currencies, futures and the IDI."""
    return inputs.derived(_series, code)


def premium_of(inputs: Inputs, series: SeriesFigure) -> OptionPremium | None:
    """Of the last session. A series' code is used again for other terms, so they must match."""
    row = inputs.derived(_premiums, series.commodity).get((series.market, series.series))
    return row if row and (row.expiry, row.call) == (series.expiry, series.call) else None


def size_of(inputs: Inputs, paper: Paper) -> tuple[Decimal | None, bool]:
    """What a point is worth, if that is known, and whether that is in dollars."""
    assert paper.terms
    size, series = paper.terms.detail("tamanho_contrato"), series_of(inputs, paper.code)
    future = parse_future(paper.terms.detail("ativo_objeto", ""))
    commodity = series.commodity if series else future and future.commodity
    if size is None and (usual := _SIZES.get(series.commodity) if series else 1):
        size = Decimal(usual)
    return size, commodity in _IN_DOLLARS


def expiries(inputs: Inputs) -> dict[int, date]:
    """By asset, of every option and COE: as registered, or else as B3 lists it."""
    return inputs.derived(_expiries)


def _expiries(inputs: Inputs) -> dict[int, date]:
    codes = [product.code for product in options.PRODUCTS]
    ever = AssetTerms.objects.filter(product__in=codes).values("asset")
    versions = inputs.snapshot.filter(AssetTerms.objects.filter(asset__in=ever))
    rows = versions.order_by("batch_id", "pk").values_list("asset", "product", "maturity")
    latest = {pk: (product, maturity) for pk, product, maturity in rows}
    for paper in inputs.papers(inputs.changed & latest.keys()):
        if paper.terms:
            latest[paper.id] = paper.terms.product, paper.terms.maturity
    found = {pk: maturity for pk, (product, maturity) in latest.items() if product in codes}
    papers = inputs.papers([pk for pk, maturity in found.items() if maturity is None])
    load_closes(inputs, [paper.code for paper in papers])
    found |= {paper.id: _listed_terms(inputs, paper.code).get("expiry") for paper in papers}
    return {pk: expiry for pk, expiry in found.items() if expiry}


def _listed_terms(inputs: Inputs, code: str) -> dict[str, Any]:
    close = close_of(inputs, code)
    row: ListedClose | SeriesFigure | None
    if not isinstance(close, NoAnswer) and close.row.strike and close.row.expiry:
        row, index = close.row, close.row.isin[6:9] == "IND"
        own = {
            "name": row.isin[2:6] if index else inputs.derived(_share, row.isin),
            "call": row.market == ListedClose.Market.CALL,
            # B3 marks a European series with an E after the four letters of its name.
            "american": row.issuer_name[4:5] != "E",
            "scale": 1 / row.factor if index else 1.0,
        }
    elif row := series_of(inputs, code):
        name = row.commodity + (row.ticker[3:6] if row.market == row.ON_A_FUTURE else "")
        own = {"name": normal_underlying(name), "call": row.call, "american": row.american}
    else:
        return {}
    return own | {"strike": row.strike, "expiry": row.expiry, "listing": row}


def _last(inputs: Inputs, rows: QuerySet[R]) -> R | None:
    seen: QuerySet[Any] = inputs.snapshot.filter(rows)
    return seen.filter(day__lte=inputs.day).order_by("day", "batch_id", "pk").last()


def _share(inputs: Inputs, isin: str) -> str:
    """The code of the share under an option, found by the ISIN in the option's row."""
    spot = ListedClose.objects.filter(isin=isin, market=ListedClose.Market.CASH)
    # Tickers start as their ISIN does, which lets the index do the search, but not all of them.
    near = spot.filter(code__gte=isin[2:6], code__lt=isin[2:6] + "Z")
    row = isin and (_last(inputs, near) or _last(inputs, spot))
    return row.code if row else ""


def _series(inputs: Inputs, code: str) -> SeriesFigure | None:
    return _last(inputs, OptionVolatility.objects.filter(ticker=code)) or _last(
        inputs, OptionPremium.objects.filter(ticker=code)
    )


def _premiums(inputs: Inputs, commodity: str) -> dict[tuple[int, str], OptionPremium]:
    session = inputs.calendar.last_session(inputs.day)
    rows = OptionPremium.objects.filter(day=session, commodity=commodity)
    return inputs.snapshot.latest(rows, "market", "series")
