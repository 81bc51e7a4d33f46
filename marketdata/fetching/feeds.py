"""The table of feeds. A new reader joins with a row here and an address in `mam.publishers`."""

from datetime import date

from django.db.models import Q, QuerySet
from django.utils import timezone

from instruments.holdings import standing_lots
from instruments.models import Asset
from instruments.resolver import SND_AGENDA, SND_REGISTER
from mam.core.batches import CURRENT
from mam.core.messages import noop
from mam.core.models import Batch
from marketdata.fetching.shapes import Daily, Feed, Latest, Monthly, MonthlySeries, Series, Standing
from marketdata.models import Curve, PublishedPrice, Publisher, Settlement

# The base date of the LFT and the NTN-B.
HISTORY_SINCE = date(2000, 7, 1)
# Stands for the feed in the attempts of files that came by the inbox.
INBOX = "inbox"

# Federal codes hold their maturity after a space; a debenture's code has none.
_FEDERAL = Q(code__contains=" ")
_DEBENTURE_CODE = "^[A-Z0-9]{6}$"


def _anbima(day: date) -> QuerySet[PublishedPrice]:
    return PublishedPrice.objects.filter(day=day, publisher=Publisher.ANBIMA)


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
        rows=lambda day: _anbima(day).filter(_FEDERAL),
        awaited=True,
    ),
    Daily(
        key="anbima_debentures",
        publisher="ANBIMA",
        label=noop("ANBIMA debentures"),
        layout="anbima_debentures",
        name="db{last:%y%m%d}.txt",
        rows=lambda day: _anbima(day).exclude(_FEDERAL),
        awaited=True,
    ),
    Daily(
        key="anbima_cri_cra",
        publisher="ANBIMA",
        label=noop("ANBIMA CRIs and CRAs"),
        layout="anbima_cri_cra",
        name="cri_cra_{last:%Y%m%d}.csv",
        rows=lambda day: PublishedPrice.objects.filter(day=day, publisher=Publisher.ANBIMA_CRI_CRA),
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
        layout="anbima_indicadores",
        name="indicadores.xls",
    ),
    Standing(
        key="snd_register",
        publisher="SND",
        label=noop("SND debenture register"),
        layout=SND_REGISTER,
        name="caracteristicas_{last:%Y%m%d}.txt",
        falls_short=_lacks_a_held_debenture,
    ),
    Standing(
        key="snd_agenda",
        publisher="SND",
        label=noop("SND agenda of events"),
        layout=SND_AGENDA,
        name="agenda_{last:%Y%m%d}.txt",
        falls_short=_precedes_the_register,
    ),
    Daily(
        key="b3_curves",
        publisher="B3",
        label=noop("B3 reference rates"),
        layout="b3_taxa_swap",
        name="TS{last:%y%m%d}.ex_",
        rows=lambda day: Curve.objects.filter(
            day=day, name="PRE", origin__in=(Curve.Origin.TAXA_SWAP, Curve.Origin.TEMPLATE)
        ),
        awaited=True,
        trading_days_only=True,
    ),
    Daily(
        key="b3_settlements",
        publisher="B3",
        label=noop("B3 settlement prices"),
        layout="b3_ajustes",
        name="SPRD{last:%y%m%d}.zip",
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
        trading_days_only=True,
    ),
    Daily(
        key="b3_consolidated",
        publisher="B3",
        label=noop("B3 consolidated trades"),
        layout="b3_consolidado",
        name="TradeInformationConsolidatedFile_{last:%Y%m%d}_1.csv",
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
        key="b3_volatilities",
        publisher="B3",
        label=noop("B3 option volatilities"),
        layout="b3_delta_opcoes",
        name="DO{last:%y%m%d}.ex_",
        trading_days_only=True,
    ),
    Daily(
        key="b3_surfaces",
        publisher="B3",
        label=noop("B3 volatility surfaces"),
        layout="b3_sup_vol",
        name="SD{last:%y%m%d}.ex_",
        trading_days_only=True,
    ),
    Series(
        key="cdi",
        publisher="Banco Central",
        label="CDI",
        layout="bcb_sgs",
        name="bcdata.sgs.4389.json",
        series="CDI",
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
