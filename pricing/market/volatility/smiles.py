"""Volatilities that the market gives: B3's, the brokers' and those implied by the day's closes."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from statistics import median

from django.db.models import Q

from mam.core.messages import Message, msg
from marketdata.models import Channel, ListedClose, OptionVolatility, Quote, VolatilitySurface
from marketdata.quotes.consensus import consensus
from pricing.engine import MissingInput
from pricing.engine.options import figure
from pricing.engine.volatility import Smile, along, by_strike, smile_at, terms_around
from pricing.market.answers import NoAnswer
from pricing.market.closes import close_of
from pricing.market.inputs import Inputs
from pricing.market.listings import equity_series
from pricing.market.quotes import pool_of, quotes_by_code, rules_for, too_few
from pricing.market.volatility.answers import Volatility, Wanted
from pricing.market.volatility.underlying import Kind, Underlying, forward_of

# A premium of a cent or two is mostly its own rounding.
LEAST_PREMIUM = 0.03
FEWEST_STRIKES = 3
# The commodity in B3's option files, and how many units its strikes are for.
_LISTED_AS = {"USD": ("DOL", 1000), "IBOV": ("IND", 1)}
_INDEX_ISINS = {"IBOV": "BRIBOVINDM18"}


def from_b3(inputs: Inputs, wanted: Wanted) -> Volatility:
    """The series' own, else the surface by delta, else the smile of the listed series."""
    session, name = inputs.calendar.last_session(inputs.day), wanted.underlying.surface
    if (series := equity_series(inputs, wanted.code)) and series.volatility:
        method = msg("B3's volatility for this series")
        found = Volatility(series.volatility, session, method)
        return found._replace(batch_ids=[series.row.batch_id])
    commodity, units = _LISTED_AS.get(name, (name, 1))
    listed = inputs.derived(_listed, commodity)
    own = next((row for row in listed if wanted.code and row.ticker == wanted.code), None)
    surfaces = inputs.derived(_surfaces, name)
    if not own and (surface := surfaces.get((session, ""))):
        smile = _surface_smile(inputs, surface, wanted)
        method = msg("B3's surface by delta")
        return _read(smile, wanted, session, method)._replace(batch_ids=[surface.batch_id])
    if not listed:
        text = msg("B3 gives no volatility for %(code)s on %(day)s.", code=name, day=session)
        raise MissingInput(text, "file")
    # A future's strikes are in its own quote already.
    scale = 1 if wanted.underlying.kind is Kind.FUTURE else wanted.underlying.scale / units
    points: dict[int, dict[float, float]] = defaultdict(dict)
    for row in listed:
        if du := max(inputs.calendar.count(inputs.day, row.expiry), 0):
            points[du][float(row.strike) * scale] = float(row.volatility)
    if not points:
        raise MissingInput(msg("B3's series of %(code)s have all expired.", code=name), "file")
    smiles = {du: sorted(smile.items()) for du, smile in points.items()}
    found = _between(inputs, smiles, wanted, session, msg("The smile of B3's listed series"))
    if own:
        method = msg("B3's volatility for this series")
        found = found._replace(value=own.volatility, method=method, facts=())
    return found._replace(batch_ids=sorted({row.batch_id for row in listed}))


def from_brokers(inputs: Inputs, wanted: Wanted) -> Volatility:
    """Each broker's quote for the asset, or the reading of its surface, whichever is later."""
    quotes, smiles = {}, {}
    for (day, cited), surface in inputs.derived(_surfaces, wanted.underlying.surface).items():
        if cited:
            known = pool_of(inputs).find(cited)
            key, smile = pool_of(inputs).key_of(cited), _surface_smile(inputs, surface, wanted)
            smiles[day, key] = smile
            quotes[day, key] = Quote(
                batch=surface.batch,
                day=day,
                code=wanted.code,
                channel=Channel.FILE,
                contributor=key,
                contributor_name=known.latest.name if known else cited,
                volatility=figure(along(smile, wanted.strike)),
            )
    for quote in quotes_by_code(inputs).get(wanted.code, ()):
        if quote.volatility is not None:
            quotes[quote.day, quote.contributor] = quote
    found = consensus(quotes.values(), rules_for(inputs, None, "volatility"))
    if found.value is None:
        raise MissingInput(*too_few(found))
    used = [smiles[q.day, q.contributor] for q in found.used if q.pk is None]
    strikes = [strike for strike, _ in used[0]] if used else []
    middle = [(strike, median(along(smile, strike) for smile in used)) for strike in strikes]
    return Volatility(found.value, found.as_of, msg("Brokers' consensus"), middle, consensus=found)


def from_closes(inputs: Inputs, wanted: Wanted) -> Volatility:
    """Implied by the session's options that are out of the money, whose exercise is never early."""
    session, underlying = inputs.calendar.last_session(inputs.day), wanted.underlying
    smiles, batch_ids = inputs.derived(_implied, underlying)
    if not smiles:
        text = msg(
            "No expiry of %(code)s has closes at %(count)s strikes on %(day)s.",
            code=underlying.code,
            count=FEWEST_STRIKES,
            day=session,
        )
        raise MissingInput(text, "file")
    found = _between(inputs, smiles, wanted, session, msg("Implied by the day's closes"))
    return found._replace(batch_ids=batch_ids)


def _between(
    inputs: Inputs, smiles: Mapping[int, Smile], wanted: Wanted, day: date, method: Message
) -> Volatility:
    du = _term(inputs, wanted)
    terms = ", ".join(map(str, terms_around(list(smiles), du)))
    found = _read(smile_at(smiles, du), wanted, day, method)
    return found._replace(facts=[(msg("Terms read (du)"), terms)])


def _read(smile: Smile, wanted: Wanted, day: date, method: Message) -> Volatility:
    return Volatility(figure(along(smile, wanted.strike)), day, method, smile)


def _term(inputs: Inputs, wanted: Wanted) -> int:
    return max(inputs.calendar.count(inputs.day, wanted.expiry), 1)


def _surface_smile(inputs: Inputs, surface: VolatilitySurface, wanted: Wanted) -> Smile:
    du, forward = _term(inputs, wanted), forward_of(inputs, wanted.underlying, wanted.expiry)
    return by_strike(smile_at(surface.smiles, du), forward.price, du)


def _surfaces(inputs: Inputs, name: str) -> dict[tuple[date, str], VolatilitySurface]:
    days = Q(day__range=(inputs.window_start, inputs.day))
    days |= Q(day=inputs.calendar.last_session(inputs.day))
    rows = VolatilitySurface.objects.filter(days, underlying=name).select_related("batch")
    return inputs.snapshot.latest(rows.defer("batch__report"), "day", "contributor")


def _listed(inputs: Inputs, commodity: str) -> list[OptionVolatility]:
    session = inputs.calendar.last_session(inputs.day)
    rows = OptionVolatility.objects.filter(day=session, commodity=commodity)
    found = inputs.snapshot.latest(rows, "market", "series").values()
    return [row for row in found if row.volatility]


def _implied(inputs: Inputs, underlying: Underlying) -> tuple[dict[int, Smile], list[int]]:
    share = close_of(inputs, underlying.code)
    isin = _INDEX_ISINS.get(underlying.code) if isinstance(share, NoAnswer) else share.row.isin
    if not isin:
        return {}, []
    markets = (ListedClose.Market.CALL, ListedClose.Market.PUT)
    session = inputs.calendar.last_session(inputs.day)
    traded = ListedClose.objects.filter(day=session, isin=isin, market__in=markets)
    rows = inputs.snapshot.latest(traded, "code").values()
    points: dict[int, dict[float, float]] = defaultdict(dict)
    # Of two series at one strike, the more traded comes last and stands.
    for row in sorted(rows, key=lambda row: (row.trades, row.code)):
        if not (row.close and row.strike and row.expiry and row.expiry > inputs.day):
            continue
        forward = forward_of(inputs, underlying, row.expiry)
        scale = row.factor * underlying.scale if underlying.code in _INDEX_ISINS else 1
        call, strike = row.market == ListedClose.Market.CALL, float(row.strike) * scale
        if call == (strike >= forward.price) and float(row.close * row.factor) >= LEAST_PREMIUM:
            option = forward.option(call, strike)
            if implied := option.implied(float(row.close) * scale):
                points[forward.du][strike] = 100 * implied
    smiles = {du: sorted(s.items()) for du, s in points.items() if len(s) >= FEWEST_STRIKES}
    return smiles, sorted({row.batch_id for row in rows})
