"""Three priced days of a small book, and another system that prices it by its own arithmetic."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from benchmarks.other_system import Bullet, World
from mam.core.calendars import Calendar
from pricing.analysis.reconciliation.days import compare
from pricing.models.selectors import standing_run
from tests.books import shared
from tests.made_up import DAY, daily_rates, load, price_day, publish

EVE, MORROW = date(2025, 2, 10), date(2025, 2, 12)
SYSTEM, ISSUE = "Sistema Antigo", date(2024, 11, 18)
# By the letter of the issuer, and the year of maturity.
FIXED = {
    f"{letter}{year}": Bullet("PRE", ISSUE, date(2000 + year, 3 + n, 10), 10, is_percent=False)
    for n, letter in enumerate("ABCD")
    for year in (26, 28, 30)
}
PAPERS = FIXED | {
    "DI27": Bullet("CDI", ISSUE, date(2027, 6, 10), 1.5, is_percent=False),
    "IP27": Bullet("IPCA", ISSUE, date(2027, 6, 15), 6, is_percent=False),
}
IPCA = {date(2024, 9, 1): 6997, date(2024, 10, 1): 7036, date(2024, 11, 1): 7064}
IPCA |= {date(2024, 12, 1): 7100, date(2025, 1, 1): 7111}
QUOTAS = 100_000


def rate_on(code, day):
    """ANBIMA's, which rises by 3 bp a day."""
    start = {"DI27": 1.8, "IP27": 7}.get(code, 12)
    return round(start + 0.03 * (day - EVE).days, 4)


def world(day=DAY):
    days = Calendar.national(day).business_days(date(2024, 11, 1), MORROW)
    return World(day, dict.fromkeys(days, 13.15), IPCA, ([1, 2000], [13.15, 13.15]))


def pu(code, day=DAY, gap=0.0, **other_terms):
    """Their PU, at our rate plus `gap`."""
    return replace(PAPERS[code], **other_terms).pu(world(day), rate_on(code, day) + gap)


def _lines(header, rows):
    return "\n".join([header, *(";".join(map(_cell, row)) for row in rows)])


def _cell(value):
    return f"{value:.6f}".replace(".", ",") if isinstance(value, float) else str(value)


def send_marks(marks, day=DAY, system=SYSTEM):
    """Each mark is a PU, or a PU and a rate."""
    pairs = {code: one if isinstance(one, tuple) else (one, "") for code, one in marks.items()}
    rows = ((day, system, code, *pair) for code, pair in pairs.items())
    return load(_lines("data;sistema;codigo;pu;taxa", rows))


def compared(day=DAY, system=SYSTEM):
    return compare(standing_run(day), system)


def line_of(code, day=DAY, system=SYSTEM):
    (line,) = (one for one in compared(day, system).lines if one.code == code)
    return line


def near(figure, expected, within="0.02"):
    return abs(figure - Decimal(str(expected))) <= Decimal(within)


@pytest.fixture
@shared
def priced(db, tasks_run):
    """Um holds 100 of every paper, and Dois holds 1,000 of A26. CUPOM and AMORT pay on `DAY`."""
    header = "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa"
    rows = [
        (
            code,
            "DEBENTURE",
            f"Fictícia {code[0] * 3}",
            ISSUE,
            p.maturity,
            1000,
            p.index,
            float(p.pays),
        )
        for code, p in PAPERS.items()
    ]
    load(_lines(header, rows))
    load(f"""
        {header};juros_a_cada_meses;primeiro_juros
        CUPOM;DEBENTURE;Fictícia Cupom;11/02/2024;11/02/2026;1000;PRE;10;12;11/02/2025
        AMORT;DEBENTURE;Fictícia Cupom;10/01/2024;12/01/2026;1000;PRE;10;;
        VENCIDO;DEBENTURE;Fictícia Cupom;10/01/2024;10/01/2025;1000;PRE;10;;
    """)
    load("codigo;data;evento;percentual\nAMORT;10/01/2025;juros;\nAMORT;10/01/2025;amortizacao;25")
    daily_rates(date(2024, 11, 1), MORROW)
    numbers = (("IPCA", month, number, date(2025, 2, 3)) for month, number in IPCA.items())
    load(_lines("serie;data;valor;divulgacao", numbers))
    days, held = (EVE, DAY, MORROW), [*PAPERS, "CUPOM", "AMORT"]
    curves = (("PRE", day, term, 13.15) for day in days for term in (1, 2000))
    load(_lines("curva;data;dias_uteis;taxa", curves))
    lots = [("Fundo Um", EVE, code, 100, 11.0 if code == "B26" else "") for code in held]
    load(
        _lines(
            "fundo;data;codigo;quantidade;taxa_compra",
            [*lots, ("Fundo Dois", EVE, "A26", 1000, "")],
        )
    )
    funds = ((fund, EVE, 5000, QUOTAS) for fund in ("Fundo Um", "Fundo Dois"))
    load(_lines("fundo;data;caixa;cotas", funds))
    for day in days:
        publish(
            day, {code: (f"{rate_on(code, day):.4f}".replace(".", ","), "N/D") for code in held}
        )
        price_day(day)
