"""The table of feeds. A new reader joins with a row here and an address in `mam.publishers`."""

from collections.abc import Callable, Collection
from datetime import date, time, timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from instruments.holdings import standing_lots
from instruments.listings import B3_INSTRUMENTS
from instruments.models import Asset
from instruments.products import CURRENCIES, AssetClass
from instruments.resolver import SND_AGENDA, SND_REGISTER
from mam.core.batches import CURRENT
from mam.core.messages import noop
from mam.core.models import Batch
from marketdata.fetching import book
from marketdata.fetching.contents import Contents
from marketdata.fetching.shapes import (
    CalendarSeries,
    Daily,
    Feed,
    Latest,
    Monthly,
    MonthlySeries,
    Series,
    Standing,
)
from marketdata.models import Curve, IndexValue, PublishedPrice, Publisher, Settlement

# The base date of the LFT and the NTN-B.
HISTORY_SINCE = date(2000, 7, 1)
# Stands for the feed in the attempts of files that came by the inbox.
INBOX = "inbox"

# Federal codes hold their maturity after a space; a debenture's code has none.
_FEDERAL = Q(code__contains=" ")
_DEBENTURE_CODE = "^[A-Z0-9]{6}$"


_CREDIT = (AssetClass.DEBENTURE, AssetClass.BANK, AssetClass.OTHER_CREDIT)
_DISCOUNTED = (AssetClass.SWAP, AssetClass.FORWARD, AssetClass.OPTION, AssetClass.COE)
_LISTED = (AssetClass.SHARE, AssetClass.LISTED_FUND, AssetClass.BDR, AssetClass.SUBSCRIPTION)
_INFLATION = ("IPCA", "IGPM", "NTN-B", "NTN-C")
_CRI_CRA, _INDICATORS = Publisher.ANBIMA_CRI_CRA, "anbima_indicadores"
# The curves that B3's reference rates bring, and what needs each one but PRE.
_CURVES = {"DIC": {"IPCA", "INPC", "IPC"}, "DIM": {"IGPM", "IGPDI", "INCC"}, "TR": {"TR"}}
_CURVES |= {"DOC": {"USD"}, "EUC": {"EUR"}, "YCL": {"JPY"}}
_OTHER_PTAX = {
    "EUR": noop("PTAX of the euro"),
    "JPY": noop("PTAX of the yen"),
    "GBP": noop("PTAX of the pound"),
    "CHF": noop("PTAX of the Swiss franc"),
}


def _prices(publisher: Publisher = Publisher.ANBIMA) -> QuerySet[PublishedPrice]:
    return PublishedPrice.objects.filter(publisher=publisher)


def _given_curves() -> QuerySet[Curve]:
    return Curve.objects.filter(origin__in=(Curve.Origin.TAXA_SWAP, Curve.Origin.TEMPLATE))


def _curves_needed(day: date, names: Collection[str]) -> set[str]:
    kinds = book.kinds_held() or set()
    return {name for name in names if name == "PRE" or kinds & _CURVES.get(name, set())}


def _of_anbima(rows: Callable[[], QuerySet[PublishedPrice]], *classes: AssetClass) -> Contents:
    return Contents(rows=rows, name="code", classes=classes, is_released_once=True)


def _of_futures(rows: Callable[[], QuerySet[Settlement]]) -> Contents:
    return Contents(
        rows=rows, name="ticker", needed=book.live_futures, classes=(AssetClass.FUTURE,)
    )


def _lacks_a_held_debenture(register: Batch) -> bool:
    """A paper that a fund has just bought may have been registered since. Asked once a day."""
    if timezone.localdate(register.created_at) == timezone.localdate():
        return False
    lacking = Asset.objects.filter(terms=None, code__regex=_DEBENTURE_CODE)
    return standing_lots(CURRENT, date.max).filter(asset__in=lacking).exists()


def _precedes_the_register(agenda: Batch) -> bool:
    return Batch.objects.filter(kind=SND_REGISTER, voided_at=None, pk__gt=agenda.pk).exists()


_TABLE = (
    Daily(
        key="anbima_federal",
        publisher="ANBIMA",
        label=noop("ANBIMA federal bonds"),
        layout="anbima_titulos",
        name="ms{last:%y%m%d}.txt",
        rows=lambda day: _prices().filter(_FEDERAL, day=day),
        contents=_of_anbima(lambda: _prices().filter(_FEDERAL), AssetClass.FEDERAL),
        needed_by={AssetClass.FEDERAL},
        awaited=True,
    ),
    Daily(
        key="anbima_debentures",
        publisher="ANBIMA",
        label=noop("ANBIMA debentures"),
        layout="anbima_debentures",
        name="db{last:%y%m%d}.txt",
        rows=lambda day: _prices().filter(~_FEDERAL, day=day),
        contents=_of_anbima(lambda: _prices().exclude(_FEDERAL), AssetClass.DEBENTURE),
        needed_by={AssetClass.DEBENTURE},
        awaited=True,
    ),
    Daily(
        key="anbima_cri_cra",
        publisher="ANBIMA",
        label=noop("ANBIMA CRIs and CRAs"),
        layout="anbima_cri_cra",
        name="cri_cra_{last:%Y%m%d}.csv",
        rows=lambda day: _prices(_CRI_CRA).filter(day=day),
        contents=_of_anbima(lambda: _prices(_CRI_CRA)),
        needed_by={"CRI", "CRA", book.UNKNOWN},
    ),
    Daily(
        key="anbima_credit_curves",
        publisher="ANBIMA",
        label=noop("ANBIMA credit curves"),
        layout="anbima_curvas_credito",
        name="CurvasCredito_{last:%d%m%Y}.csv",
        form={"Dt_Ref": "{last:%d/%m/%Y}", "Idioma": "PT", "saida": "csv"},
    ),
    Daily(
        key="anbima_vna",
        publisher="ANBIMA",
        label=noop("ANBIMA VNA"),
        layout="anbima_vna",
        name="VNA_{last:%d%m%Y}.csv",
        form={"Data": "{last:%d%m%Y}", "Idioma": "PT", "saida": "csv"},
    ),
    Daily(
        key="anbima_ettj",
        publisher="ANBIMA",
        label=noop("ANBIMA ETTJ"),
        layout="anbima_ettj",
        name="CurvaZero_{last:%d%m%Y}.csv",
        form={"Dt_Ref": "{last:%d/%m/%Y}", "Idioma": "PT", "saida": "csv"},
    ),
    Latest(
        key="anbima_indicators",
        publisher="ANBIMA",
        label=noop("ANBIMA indicators"),
        layout=_INDICATORS,
        name="indicadores.xls",
        # The morning's sheet has the day's date. Only the evening's has the day's exchange rates.
        contents=Contents(
            rows=lambda: IndexValue.objects.filter(
                batch__kind=_INDICATORS, series__in=("PTAX", "PTAX_EUR")
            ),
            name="series",
            needed=lambda day, names: set(names),
        ),
        needed_by=_INFLATION,
    ),
    Standing(
        key="snd_register",
        publisher="SND",
        label=noop("SND debenture register"),
        layout=SND_REGISTER,
        name="caracteristicas_{last:%Y%m%d}.txt",
        falls_short=_lacks_a_held_debenture,
        needed_by={AssetClass.DEBENTURE},
    ),
    Standing(
        key="snd_agenda",
        publisher="SND",
        label=noop("SND agenda of events"),
        layout=SND_AGENDA,
        name="agenda_{last:%Y%m%d}.txt",
        falls_short=_precedes_the_register,
        needed_by={AssetClass.DEBENTURE},
    ),
    Daily(
        key="snd_trades",
        publisher="SND",
        label=noop("SND debenture trades"),
        layout="snd_negocios",
        name="precos_de_negociacao_{last:%Y%m%d}.txt",
        lag=1,
        needed_by={AssetClass.DEBENTURE},
        on_demand=True,
        optional=True,
    ),
    Daily(
        key="b3_curves",
        publisher="B3",
        label=noop("B3 reference rates"),
        layout="b3_taxa_swap",
        name="TS{last:%y%m%d}.ex_",
        rows=lambda day: _given_curves().filter(day=day, name="PRE"),
        contents=Contents(rows=_given_curves, name="name", needed=_curves_needed),
        needed_by={*_CREDIT, *_DISCOUNTED, AssetClass.REPO},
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
        rest=timedelta(minutes=15),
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
        trading_days_only=True,
    ),
    Daily(
        key="b3_instruments",
        publisher="B3",
        label=noop("B3 instruments"),
        layout=B3_INSTRUMENTS,
        name="InstrumentsConsolidatedFile_{last:%Y%m%d}_1.csv",
        by_token=True,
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
    Series(
        key="cdi",
        publisher="Banco Central",
        label="CDI",
        layout="bcb_sgs",
        name="bcdata.sgs.4389.json",
        series="CDI",
        retries_pages=True,
        needed_by={"CDI", AssetClass.SWAP, AssetClass.FUTURE},
        since=HISTORY_SINCE,
        lag=1,
        awaited=True,
    ),
    Series(
        key="selic",
        publisher="Banco Central",
        label="Selic",
        layout="bcb_sgs",
        name="bcdata.sgs.1178.json",
        series="SELIC",
        retries_pages=True,
        needed_by={"SELIC", "LFT"},
        since=HISTORY_SINCE,
        lag=1,
        awaited=True,
    ),
    Series(
        key="ptax",
        publisher="Banco Central",
        label="PTAX",
        layout="bcb_ptax",
        name="ptax_{first:%Y%m%d}-{last:%Y%m%d}.csv",
        series="PTAX",
        since=HISTORY_SINCE,
        awaited=True,
        cutoff="ptax_cutoff",
        needed_by={*CURRENCIES, AssetClass.FOREIGN},
    ),
    *(
        Series(
            key=f"ptax_{currency.lower()}",
            publisher="Banco Central",
            label=label,
            layout="bcb_ptax",
            # The reader takes the currency from the name.
            name=f"ptax_{currency}_{{first:%Y%m%d}}-{{last:%Y%m%d}}.csv",
            series=f"PTAX_{currency}",
            since=HISTORY_SINCE,
            awaited=True,
            cutoff="ptax_cutoff",
            needed_by={currency},
            on_demand=True,
            optional=True,
        )
        for currency, label in _OTHER_PTAX.items()
    ),
    CalendarSeries(
        key="tr",
        publisher="Banco Central",
        label="TR",
        layout="bcb_sgs",
        name="bcdata.sgs.226.json",
        series="TR",
        retries_pages=True,
        since=HISTORY_SINCE,
        lag=1,
        needed_by={"TR"},
        on_demand=True,
        optional=True,
    ),
    Monthly(
        key="bcb_trades",
        publisher="Banco Central",
        label=noop("Banco Central trades in federal bonds"),
        layout="bcb_negocios",
        name="NegE{last:%Y%m}.ZIP",
        lag=1,
        settles_in=2,
        needed_by={AssetClass.FEDERAL},
        on_demand=True,
        optional=True,
    ),
    MonthlySeries(
        key="ipca",
        publisher="IBGE",
        label="IPCA",
        layout="ibge_sidra",
        name="sidra_1737.json",
        series="IPCA",
        since=date(2000, 1, 1),
        out_by=14,
        needed_by={"IPCA", "NTN-B"},
    ),
    Monthly(
        key="cvm_quotas",
        publisher="CVM",
        label=noop("CVM daily quotas"),
        layout="cvm_inf_diario",
        name="inf_diario_fi_{last:%Y%m}.zip",
        lag=1,
    ),
)
FEEDS: dict[str, Feed] = {feed.key: feed for feed in _TABLE}
LABELS = {key: feed.label for key, feed in FEEDS.items()} | {INBOX: noop("Inbox folder")}
