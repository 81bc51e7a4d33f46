"""Every feed. A new reader joins with a row in a table and an address in `mam.publishers`."""

from datetime import date

from instruments.products import CURRENCIES, AssetClass
from mam.core.messages import noop
from marketdata.fetching import anbima_feeds, b3_feeds
from marketdata.fetching.shapes import (
    CalendarSeries,
    Feed,
    Monthly,
    MonthlySeries,
    Series,
    Standing,
)

# The base date of the LFT and the NTN-B.
HISTORY_SINCE = date(2000, 7, 1)
# Stands for the feed in the attempts of files that came by the inbox.
INBOX = "inbox"

_OTHER_PTAX = {
    "EUR": noop("PTAX of the euro"),
    "JPY": noop("PTAX of the yen"),
    "GBP": noop("PTAX of the pound"),
    "CHF": noop("PTAX of the Swiss franc"),
}


_TABLE = (
    *anbima_feeds.TABLE,
    *b3_feeds.TABLE,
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
    Standing(
        key="cvm_register",
        publisher="CVM",
        label=noop("CVM fund register"),
        layout="cvm_cadastro",
        name="registro_fundo_classe.zip",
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
