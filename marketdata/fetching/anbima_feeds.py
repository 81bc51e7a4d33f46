"""The feeds of ANBIMA, and of SND, which it runs."""

from collections.abc import Callable
from datetime import date

from django.db.models import Q, QuerySet
from django.utils import timezone

from instruments.holdings import standing_lots
from instruments.models import Asset
from instruments.products import AssetClass
from instruments.resolver import SND_AGENDA, SND_REGISTER
from mam.core.batches import CURRENT
from mam.core.messages import noop
from mam.core.models import Batch
from marketdata.fetching import book
from marketdata.fetching.contents import Contents
from marketdata.fetching.shapes import (
    Daily,
    Latest,
    Standing,
)
from marketdata.models import IndexValue, PublishedPrice, Publisher

# Federal codes hold their maturity after a space; a debenture's code has none.
_FEDERAL = Q(code__contains=" ")
_DEBENTURE_CODE = "^[A-Z0-9]{6}$"
_INFLATION = ("IPCA", "IGPM", "NTN-B", "NTN-C")
_CRI_CRA, _INDICATORS = Publisher.ANBIMA_CRI_CRA, "anbima_indicadores"


def _prices(publisher: Publisher = Publisher.ANBIMA) -> QuerySet[PublishedPrice]:
    return PublishedPrice.objects.filter(publisher=publisher)


def _of_anbima(rows: Callable[[], QuerySet[PublishedPrice]], *classes: AssetClass) -> Contents:
    return Contents(rows=rows, name="code", classes=classes, is_released_once=True)


def _lacks_a_held_debenture(register: Batch) -> bool:
    """A paper that a fund has just bought may have been registered since. Asked once a day."""
    if timezone.localdate(register.created_at) == timezone.localdate():
        return False
    lacking = Asset.objects.filter(terms=None, code__regex=_DEBENTURE_CODE)
    return standing_lots(CURRENT, date.max).filter(asset__in=lacking).exists()


def _precedes_the_register(agenda: Batch) -> bool:
    return Batch.objects.filter(kind=SND_REGISTER, voided_at=None, pk__gt=agenda.pk).exists()


TABLE = (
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
        key="snd_par",
        publisher="SND",
        label=noop("SND PU par"),
        layout="snd_pu_par",
        name="pu_historico_{last:%Y%m%d}.txt",
        needed_by={AssetClass.DEBENTURE},
        on_demand=True,
        optional=True,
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
)
