"""An option's terms: those that were registered, and the rest from B3's files."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from django.db.models import QuerySet

from instruments.models import AssetTerms, Listing
from instruments.products import options
from instruments.products.options import AMERICAN, CALL, LISTED_OPTION, normal_underlying
from mam.core.messages import Message, msg
from mam.core.models import Observation
from marketdata.futures import parse_future
from marketdata.models import EquityPremiums, ListedClose, OptionPremium, OptionVolatility
from marketdata.models.options import SeriesFigure
from pricing.market.answers import NoAnswer
from pricing.market.closes import close_of, load_closes
from pricing.market.corporate_actions import actions_since
from pricing.market.inputs import Inputs
from pricing.market.listings import equity_series, listed_until, listing_of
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
_INDEX = "IBOV"
_IN_DOLLARS = ("ICF", "KFE", "SFI", "SJC")


class Option(NamedTuple):
    name: str
    call: bool
    strike: Decimal
    expiry: date
    american: bool = False
    # COTAHIST's figures of an index are for one FATCOT-th of a point.
    scale: float = 1.0
    listing: ListedClose | SeriesFigure | Listing | EquityPremiums | None = None
    # The last day on which B3 showed this strike. None for one that a person entered.
    as_of: date | None = None
    assumes_style: bool = False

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
    if given["strike"]:
        # B3's index options are listed in hundredths, and a person may give whole points.
        in_points = given["strike"] > 10 * known.get("strike", given["strike"])
        known = known | {"as_of": None} | ({"scale": 1.0} if in_points else {})
    known = known | {name: value for name, value in given.items() if value is not None}
    if not known.keys() >= {"call", "strike", "expiry"}:
        text = msg(
            "B3's files up to %(day)s do not list %(code)s. Import one that does, or enter its "
            "underlying, side, strike and expiry.",
            day=inputs.day,
            code=paper.code,
        )
        return NoAnswer(text, "terms")
    return Option(known.pop("name", ""), assumes_style="american" not in known, **known)


def why_strike_is_old(inputs: Inputs, option: Option) -> Message | None:
    """B3 adjusts a strike at each distribution of the share, so an earlier one cannot be right."""
    if not (option.as_of and option.as_of < inputs.calendar.last_session(inputs.day)):
        return None
    if not inputs.derived(_has_distributed, option.name, option.as_of):
        return None
    return msg(
        "Its strike is B3's of %(day)s, and %(code)s has had a dividend or a split since. Import "
        "B3's instruments file of the day, or enter the strike.",
        day=option.as_of,
        code=option.name,
    )


def _has_distributed(inputs: Inputs, code: str, since: date) -> bool:
    if code == _INDEX:
        return False
    rows = _in_cotahist(code).filter(market=ListedClose.Market.CASH)
    # Only the share's close of that very day shows that the distribution came after it.
    now, then = _last(inputs, rows), _last(inputs, rows.filter(day=since))
    is_renumbered = bool(now and then and now.distribution != then.distribution)
    return is_renumbered or bool(actions_since(inputs, code, since))


def _in_cotahist(code: str) -> QuerySet[ListedClose]:
    """Only that file numbers distributions. Other closes have a copy of its last strike."""
    return ListedClose.objects.filter(code=code, distribution__isnull=False)


def series_of(inputs: Inputs, code: str) -> SeriesFigure | Listing | None:
    """The ticker's last row in B3's files of options on currencies, futures and the IDI."""
    row = listing_of(inputs, code, LISTED_OPTION)
    return inputs.derived(_series, code) or (row if row and row.series else None)


def premium_of(inputs: Inputs, series: SeriesFigure | Listing) -> OptionPremium | None:
    """Of the last session. A series' code is used again for other terms, so they must match."""
    row = inputs.derived(_premiums, series.commodity).get((series.market, series.series))
    return row if row and (row.expiry, row.call) == (series.expiry, series.call) else None


def equity_premium(inputs: Inputs, code: str, option: Option) -> Decimal | None:
    """B3's of the last session, for the unit that the option's closes and strike are in."""
    series = equity_series(inputs, code)
    if not (series and series.premium and (factor := _factor(inputs, code))):
        return None
    in_points = option.name == _INDEX and option.scale == 1
    return series.premium if in_points else series.premium / factor


def size_of(inputs: Inputs, paper: Paper) -> tuple[Decimal | None, bool]:
    """What a point is worth, if that is known, and whether that is in dollars."""
    assert paper.terms
    size = paper.terms.detail("tamanho_contrato")
    row = listing_of(inputs, paper.code, LISTED_OPTION)
    if row and row.size and row.currency in ("BRL", "USD") and size in (None, row.size):
        return row.size, row.currency == "USD" or row.commodity in _IN_DOLLARS
    usual, in_dollars = usual_size(inputs, paper)
    return usual if size is None else size, in_dollars


def usual_size(inputs: Inputs, paper: Paper) -> tuple[Decimal | None, bool]:
    """As `size_of`, by the rule of its commodity alone."""
    assert paper.terms
    series = series_of(inputs, paper.code)
    future = parse_future(paper.terms.detail("ativo_objeto", ""))
    commodity = series.commodity if series else future and future.commodity
    usual = _SIZES.get(series.commodity) if series else 1
    return Decimal(usual) if usual else None, commodity in _IN_DOLLARS


def assumes_size(inputs: Inputs, paper: Paper) -> bool:
    """Whether it is the usual one of its commodity. An option on a share is of one share."""
    assert paper.terms
    row = listing_of(inputs, paper.code, LISTED_OPTION)
    is_given = paper.terms.detail("tamanho_contrato") or (row and row.size)
    return not is_given and series_of(inputs, paper.code) is not None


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
    """Fields of `Option`. Of B3's files, the one of the latest day gives the strike."""
    known = _traded_terms(inputs, code)
    if row := listing_of(inputs, code, LISTED_OPTION):
        scale = 1 / row.factor if row.underlying == _INDEX else 1.0
        own = {"name": row.underlying, "call": row.call, "american": row.american, "scale": scale}
        is_copy = isinstance(seen := known.get("listing"), ListedClose) and not seen.distribution
        if not known or is_copy or known["as_of"] < listed_until(inputs):
            known = own | _dated(row, row, listed_until(inputs))
        elif known["expiry"] == row.expiry:
            known |= own
    if (series := equity_series(inputs, code)) and (factor := _factor(inputs, code)):
        known |= {"call": series.call, "american": series.american}
        known |= _dated(series, series.row, series.row.day) | {"strike": series.strike / factor}
    return known


def _dated(terms: Any, row: Observation, day: date) -> dict[str, Any]:
    return {"strike": terms.strike, "expiry": terms.expiry, "listing": row, "as_of": day}


def _factor(inputs: Inputs, code: str) -> int | None:
    """How many units B3's figures are for. That of an index option cannot be assumed."""
    if row := listing_of(inputs, code, LISTED_OPTION):
        return row.factor
    if not isinstance(close := close_of(inputs, code), NoAnswer):
        return close.row.factor
    return None if code.startswith(_INDEX) else 1


def _traded_terms(inputs: Inputs, code: str) -> dict[str, Any]:
    close = close_of(inputs, code)
    row: ListedClose | SeriesFigure | None
    if not isinstance(close, NoAnswer) and close.row.strike and close.row.expiry:
        row, index = close.row, close.row.isin[6:9] == "IND"
        if row.distribution is None:
            row = _last(inputs, _in_cotahist(code).filter(expiry=row.expiry)) or row
        own = {
            "name": row.isin[2:6] if index else inputs.derived(_share, row.isin),
            "call": row.market == ListedClose.Market.CALL,
            # B3 marks a European series with an E after the four letters of its name.
            "american": row.issuer_name[4:5] != "E",
            "scale": 1 / row.factor if index else 1.0,
        }
    elif row := inputs.derived(_series, code):
        name = row.commodity + (row.ticker[3:6] if row.market == row.ON_A_FUTURE else "")
        own = {"name": normal_underlying(name), "call": row.call, "american": row.american}
    else:
        return {}
    return own | _dated(row, row, row.day)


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


def _premiums(inputs: Inputs, commodity: str) -> dict[tuple[int | None, str], OptionPremium]:
    session = inputs.calendar.last_session(inputs.day)
    rows = OptionPremium.objects.filter(day=session, commodity=commodity)
    return inputs.snapshot.latest(rows, "market", "series")
