"""The feeds of B3."""

from collections.abc import Callable, Collection
from datetime import date, time, timedelta

from django.db.models import QuerySet

from instruments.listings import B3_INSTRUMENTS
from instruments.products import AssetClass
from mam.core.messages import noop
from marketdata.fetching import book
from marketdata.fetching.contents import Contents
from marketdata.fetching.shapes import (
    Daily,
)
from marketdata.models import Curve, Settlement

_CREDIT = (AssetClass.DEBENTURE, AssetClass.BANK, AssetClass.OTHER_CREDIT)
_DISCOUNTED = (AssetClass.SWAP, AssetClass.FORWARD, AssetClass.OPTION, AssetClass.COE)
_LISTED = (AssetClass.SHARE, AssetClass.LISTED_FUND, AssetClass.BDR, AssetClass.SUBSCRIPTION)
_DOLLAR_NOTES = ("NTN-D", "NTN-A", "NTN-A3", "NTN-I")
_REST = timedelta(minutes=15)
# The curves that B3's reference rates bring, and what needs each one but PRE.
_CURVES = {"DIC": {"IPCA", "INPC", "IPC"}, "DIM": {"IGPM", "IGPDI", "INCC"}, "TR": {"TR"}}
_CURVES |= {"DOC": {"USD"}, "EUC": {"EUR"}, "YCL": {"JPY"}}
_CURVES |= {"DOL": {"USD", *_DOLLAR_NOTES}}


def _given_curves() -> QuerySet[Curve]:
    return Curve.objects.filter(origin__in=(Curve.Origin.TAXA_SWAP, Curve.Origin.TEMPLATE))


def _curves_needed(day: date, names: Collection[str]) -> set[str]:
    kinds = book.kinds_held() or set()
    return {name for name in names if name == "PRE" or kinds & _CURVES.get(name, set())}


def _of_futures(rows: Callable[[], QuerySet[Settlement]]) -> Contents:
    return Contents(
        rows=rows, name="ticker", needed=book.live_futures, classes=(AssetClass.FUTURE,)
    )


TABLE = (
    Daily(
        key="b3_curves",
        publisher="B3",
        label=noop("B3 reference rates"),
        layout="b3_taxa_swap",
        name="TS{last:%y%m%d}.ex_",
        rows=lambda day: _given_curves().filter(day=day, name="PRE"),
        contents=Contents(rows=_given_curves, name="name", needed=_curves_needed),
        needed_by={*_CREDIT, *_DISCOUNTED, AssetClass.REPO, *_DOLLAR_NOTES},
        awaited=True,
        trading_days_only=True,
    ),
    Daily(
        key="b3_settlements",
        publisher="B3",
        label=noop("B3 settlement prices"),
        layout="b3_ajustes",
        name="SPRD{last:%y%m%d}.zip",
        contents=_of_futures(Settlement.objects.all),
        needed_by={AssetClass.FUTURE},
        awaited=True,
        trading_days_only=True,
    ),
    Daily(
        key="b3_price_report",
        publisher="B3",
        label=noop("B3 full price report"),
        layout="b3_ajustes",
        name="PR{last:%y%m%d}.zip",
        rows=lambda day: Settlement.objects.filter(day=day).exclude(adjustment=None),
        contents=_of_futures(lambda: Settlement.objects.exclude(adjustment=None)),
        stands_in=True,
        # It is released several times, the last at about 20:40.
        final_at=time(21),
        rest=_REST,
        needed_by={AssetClass.FUTURE},
        trading_days_only=True,
    ),
    Daily(
        key="b3_consolidated",
        publisher="B3",
        label=noop("B3 consolidated trades"),
        layout="b3_consolidado",
        name="TradeInformationConsolidatedFile_{last:%Y%m%d}_1.csv",
        by_token=True,
        rest=_REST,
        trading_days_only=True,
    ),
    Daily(
        key="b3_instruments",
        publisher="B3",
        label=noop("B3 instruments"),
        layout=B3_INSTRUMENTS,
        name="InstrumentsConsolidatedFile_{last:%Y%m%d}_1.csv",
        by_token=True,
        rest=_REST,
        needed_by={AssetClass.OPTION, AssetClass.FUTURE, book.UNKNOWN},
        on_demand=True,
        optional=True,
        trading_days_only=True,
    ),
    Daily(
        key="b3_trades",
        publisher="B3",
        label=noop("B3 over-the-counter trades"),
        layout="b3_negocios",
        name="negocios_balcao_{last:%Y%m%d}.csv",
        json={
            "Name": "Trade",
            "Date": "{first:%Y-%m-%d}",
            "FinalDate": "{last:%Y-%m-%d}",
            "ClientId": "",
            "Filters": {},
        },
        # The export grows while trades are being registered.
        final_at=time(20),
        rest=_REST,
        needed_by=_CREDIT,
        on_demand=True,
        optional=True,
        trading_days_only=True,
    ),
    Daily(
        key="b3_indicators",
        publisher="B3",
        label=noop("B3 indicators"),
        layout="b3_indicadores",
        name="ID{last:%y%m%d}.ex_",
        trading_days_only=True,
    ),
    Daily(
        key="b3_cotahist",
        publisher="B3",
        label=noop("B3 closing prices (COTAHIST)"),
        layout="b3_cotahist",
        name="COTAHIST_D{last:%d%m%Y}.ZIP",
        needed_by={*_LISTED, AssetClass.STOCK_LOAN, AssetClass.OPTION},
        awaited=True,
        trading_days_only=True,
    ),
    Daily(
        key="b3_premiums",
        publisher="B3",
        label=noop("B3 reference premiums"),
        layout="b3_premio",
        name="RE{last:%y%m%d}.ex_",
        trading_days_only=True,
    ),
    Daily(
        key="b3_equity_premiums",
        publisher="B3",
        label=noop("B3 reference premiums of equity options"),
        layout="b3_premio_acoes",
        name="PE{last:%y%m%d}.ex_",
        needed_by={AssetClass.OPTION},
        on_demand=True,
        optional=True,
        trading_days_only=True,
    ),
    Daily(
        key="b3_volatilities",
        publisher="B3",
        label=noop("B3 option volatilities"),
        layout="b3_delta_opcoes",
        name="DeltaOpcoes_{last:%Y%m%d}.txt",
        trading_days_only=True,
    ),
    Daily(
        key="b3_surfaces",
        publisher="B3",
        label=noop("B3 volatility surfaces"),
        layout="b3_sup_vol",
        name="SupVol_{last:%Y%m%d}.txt",
        trading_days_only=True,
    ),
)
