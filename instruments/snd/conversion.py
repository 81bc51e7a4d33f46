"""One row of SND's register as an asset's terms."""

import re
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from dateutil.relativedelta import relativedelta
from stdnum import isin

from instruments.guarantees import guarantee_in, says_subordinated
from instruments.models import AssetTerms, Compounding, DayCount, ProRata
from instruments.products import CURRENCIES, DAILY_INDEXES, INDEX_SPELLINGS, INDEXES, PRICE_INDEXES
from mam.core.calendars import Calendar, OutsideCalendar
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.parsing import fold

Row = dict[str, Any]

# Earlier face values are in currencies that no longer exist.
FIRST_DAY_OF_THE_REAL = date(1994, 7, 1)
_INDEXES = {fold(name): name for name in INDEXES} | {
    fold(spelling): name
    for spelling, name in (INDEX_SPELLINGS | {"IGP-M": "IGPM", "IGP-DI": "IGPDI"}).items()
}
_DAY_COUNTS = {
    "252": "",
    "uti": "",
    "360": DayCount.ACTUAL_360,
    "365": DayCount.ACTUAL_365,
    "com": DayCount.THIRTY_360,
}
# What most registered paper pays, and the periods that the rest have.
_USUAL_MONTHS, _PERIODS = 6, (1, 3, 6, 12)
_REGIMES = {"linear": Compounding.LINEAR, "exponencial": Compounding.EXPONENTIAL}
# Paper outside SND's standard has its interest in one cell: "5.6% a.a 252 dias", or "4.5 UTI".
_INTEREST_IN_WORDS = re.compile(r"(\d+(?:[.,]\d+)?)\s*(?:% a\.a\.?)?\s*(252|360|365|uti|com)\b")


class Unusable(Refused):
    """The row gives no terms that could be priced."""

    def __init__(self, column: str, cause: Message) -> None:
        super().__init__(cause)
        self.column = column


class Converted(NamedTuple):
    terms: AssetTerms
    # What the row leaves unsaid, by subject.
    assumed: dict[str, Message]


def convert(row: Row) -> Converted:
    """`row` has the columns of the layout `snd_caracteristicas`. The issuer is left out."""
    terms = AssetTerms(
        product="DEBENTURE",
        isin=row["isin"] if isin.is_valid(row["isin"] or "") else "",
        issue=row["data_emissao"],
        accrual_start=row["inicio_rentabilidade"],
        maturity=row["vencimento"] if has_left(row) else row["saida"] or row["vencimento"],
        face=row["valor_nominal"],
        subordinated=says_subordinated(row["especie"] or ""),
        guarantee=guarantee_in(row["especie"] or ""),
        tax_exempt={"s": True, "n": False}.get(fold(row["incentivada"] or "")),
    )
    if terms.issue and terms.issue < FIRST_DAY_OF_THE_REAL:
        raise Unusable("data_emissao", msg("It was issued before the real, in another currency."))
    converted = Converted(terms, {})
    if terms.accrual_start is None:
        converted.assumed["accrual_start"] = msg(
            "SND gives no date from which interest accrues, so the issue date is used."
        )
    _remuneration(row, converted)
    _instalments(row, converted)
    _coupons(row, converted)
    return converted


def has_left(row: Row) -> bool:
    """Whether SND has closed the paper's record. `saida` is then that day, not a new maturity."""
    return fold(row["situacao"] or "").startswith("exclu")


def _remuneration(row: Row, converted: Converted) -> None:
    terms = converted.terms
    if (index := _INDEXES.get(fold(row["indice"] or ""))) is None:
        cause = msg("There is no pricing method for the index %(index)s.", index=row["indice"])
        raise Unusable("indice", cause)
    terms.index, rate, basis = index, row["juros_taxa"], fold(row["juros_prazo"] or "252")
    if not rate and (words := _INTEREST_IN_WORDS.match(fold(row["juros_por_extenso"] or ""))):
        rate, basis = Decimal(words[1].replace(",", ".")), words[2]
    elif not rate and row["juros_por_extenso"]:
        cause = msg("“%(text)s” was not understood as a rate.", text=row["juros_por_extenso"])
        raise Unusable("juros_por_extenso", cause)
    if basis not in _DAY_COUNTS:
        raise Unusable("juros_prazo", msg("“%(text)s” is no known day count.", text=basis))
    terms.rate = rate or None
    usual = Compounding.LINEAR if index in CURRENCIES else Compounding.EXPONENTIAL
    if (regime := _REGIMES.get(fold(row["juros_tipo"] or ""), usual)) != usual:
        terms.compounding = regime
    if index in DAILY_INDEXES:
        terms.index_percent = row["percentual"] or (Decimal(100) if rate else None)
        return
    if not rate:
        raise Unusable("juros_taxa", msg("SND gives no interest rate for it."))
    terms.day_count = _DAY_COUNTS[basis]
    if basis == "360" and fold(row["juros_criterio"] or "") == "comercial":
        terms.day_count = DayCount.THIRTY_360
    elif index in CURRENCIES and not terms.day_count:
        terms.day_count = DayCount.BUSINESS
    if index in PRICE_INDEXES:
        terms.anniversary = row["aniversario"]
        if fold(row["criterio_indice"] or "") == "dc":
            terms.pro_rata = ProRata.CALENDAR
        if terms.anniversary is None:
            converted.assumed["anniversary"] = msg(
                "SND gives no anniversary for the index, so the 15th is used."
            )


def _coupons(row: Row, converted: Converted) -> None:
    terms, first = converted.terms, row["juros_carencia"]
    if _is_during_life(first, terms):
        terms.first_coupon, terms.coupon_months = _as_agreed(first, terms), _months(row, "juros")
    if (terms.first_coupon and terms.coupon_months) or first == terms.maturity:
        return
    assume_coupons(terms, _months(row, "juros"))
    converted.assumed["interest"] = msg(
        "SND does not give all its interest dates. Interest is taken as paid on those that "
        "it gives, with each amortisation and at maturity."
    )
    if terms.coupon_months:
        converted.assumed["interest"] = msg(
            "SND does not give all its interest dates. Interest is taken as paid every "
            "%(months)s months from %(day)s.",
            months=terms.coupon_months,
            day=terms.first_coupon,
        )


def assume_coupons(terms: AssetTerms, months: int | None) -> None:
    """As often as the first period or the amortisations suggest, and else every half year."""
    if not (terms.issue and terms.maturity) or _months_from(terms.issue, terms.maturity) <= 12:
        return
    usual = min(terms.amortisation_months or _USUAL_MONTHS, _USUAL_MONTHS)
    if terms.first_coupon:
        opening = _months_from(terms.issue, terms.first_coupon)
        terms.coupon_months = opening if opening in _PERIODS and usual > 3 else usual
        return
    months, start = months or usual, max(terms.accrual_start or terms.issue, terms.issue)
    last = terms.first_amortisation or terms.maturity
    periods = max((_months_from(start, last) - 1) // months, 0)
    terms.first_coupon, terms.coupon_months = last - relativedelta(months=periods * months), months


def _months_from(start: date, end: date) -> int:
    return (end.year - start.year) * 12 + end.month - start.month


def _as_agreed(first: date, terms: AssetTerms) -> date:
    """Some rows give the first coupon and the maturity as rolled from the day of the issue."""
    assert terms.issue and terms.maturity
    paid = first, terms.maturity
    agreed = [day + relativedelta(day=terms.issue.day) for day in paid]
    try:
        rolled = tuple(map(Calendar.national(terms.maturity).following, agreed))
    except OutsideCalendar:
        return first
    return agreed[0] if rolled == paid and first.day != terms.maturity.day else first


def _instalments(row: Row, converted: Converted) -> None:
    terms, first = converted.terms, row["amortizacao_carencia"]
    months = _months(row, "amortizacao")
    if months and _is_during_life(first, terms):
        terms.first_amortisation, terms.amortisation_months = first, months
        if not row["amortizacao_taxa"]:
            converted.assumed["amortisation"] = msg(
                "SND does not give the size of each amortisation, so they are taken as equal."
            )
    elif row["amortizacao_tipo"]:
        converted.assumed["amortisation"] = msg(
            "SND says that it amortises, but not when. What is owed is taken as repaid at maturity."
        )


def _months(row: Row, event: str) -> int | None:
    """A period of 1, 3, 6 or 12 "days" is of months, as those rows' own dates show."""
    every = row[f"{event}_cada"] or None
    if every is None or every <= 12 or fold(row[f"{event}_unidade"] or "") == "mes":
        return every
    return every // 30 if every % 30 == 0 else None


def _is_during_life(day: date | None, terms: AssetTerms) -> bool:
    return bool(day and terms.issue and terms.maturity and terms.issue < day <= terms.maturity)
