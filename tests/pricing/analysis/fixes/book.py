"""Fixed-rate debentures whose published figures are derived here, without the engine."""

from datetime import date
from itertools import pairwise

from mam.core.calendars import Calendar
from tests.made_up import DEBENTURE_HEADER, load

DAYS = [date(2025, 2, day) for day in (10, 11, 12, 13, 14)]
HEADER = (
    "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa;juros_a_cada_meses;"
    "primeiro_juros;rating"
)
# In truth each pays 10% a year on 1,000, on 10 June, and matures in 2027.
TERMS = {
    "CERT11": "1000;PRE;10;12;10/06/2025;",
    "TAXA11": "1000;PRE;11;12;10/06/2025;AA",
    "AMOR11": "1000;PRE;10;12;10/06/2025;",
    "NADA11": "1037,3119;PRE;10;12;10/06/2025;",
}


def register(**terms):
    rows = (f"{c};DEBENTURE;Fictícia S.A.;10/06/2024;10/06/2027;{t}" for c, t in terms.items())
    return load("\n".join([HEADER, *rows]))


def publish(day, **faces):
    """At a rate of 12%. `faces` are those that ANBIMA takes to be other than 1,000."""
    count = Calendar.national(day).count
    dates = [date(year, 6, 10) for year in range(2024, 2028)]
    values = {
        count(day, end): (1.1 ** (count(start, end) / 252) - (end != dates[-1]))
        / 1.12 ** (count(day, end) / 252)
        for start, end in pairwise(dates)
    }
    price, par = sum(values.values()), 1.1 ** (count(dates[0], day) / 252)
    duration = sum(du * value for du, value in values.items()) / price
    rows = (
        f"{code}@FICTICIA S/A@10/06/2027@PREFIXADO 10%@--@--@12@--@--@--"
        f"@{price * faces.get(code, 1000):.6f}@{price / par * 100:.4f}@{duration:.2f}@@"
        for code in TERMS
    )
    lines = [row.replace(".", ",") for row in rows]
    text = "\n".join(["ANBIMA - dados de teste", "", DEBENTURE_HEADER, *lines])
    return load(text, f"db{day:%y%m%d}.txt")


def build():
    register(**TERMS)
    load("codigo;data;evento;percentual\nAMOR11;10/06/2026;amortizacao;50")
    load("fundo;data;codigo;quantidade\nAlfa Fictício;10/02/2025;TAXA11;200")
    for day in DAYS[:3]:
        publish(day)
