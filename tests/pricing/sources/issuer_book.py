"""One fictitious bank's paper, issued on the day, which only quotes can price."""

from instruments.models import Asset
from pricing.market.inputs import Inputs
from pricing.valuation.valuer import price_papers
from tests.made_up import DAY, load
from tests.pricing.market.credit.book import CALENDAR, flat_curve
from tests.pricing.sources.quotes_book import BROKERS, POOL

BANK, EVE = "Banco Fictício", CALENDAR.shift(DAY, -1)
PAPERS = {
    "PRE126": (126, f"CDB;{BANK};;PRE;;12"),
    "PRE504": (504, f"LF;{BANK};;PRE;;12"),
    "PRE2520": (2520, f"LF;{BANK};;PRE;;12"),
    "PCT": (300, f"CDB;{BANK};;CDI;103;"),
    "SUB": (1260, f"LFSN;{BANK};;CDI;100;2"),
    "OUTRO": (504, "CDB;Outro Fictício;;CDI;100;1"),
    "DEVIDO": (504, f"LF;Outro Fictício;{BANK};CDI;100;1"),
}


def set_up():
    flat_curve()
    load(POOL)
    load(
        "codigo;tipo;emissor;devedor;indexador;percentual;taxa;emissao;vencimento;valor_nominal\n"
        + "\n".join(
            f"{c};{t};{DAY};{CALENDAR.shift(DAY, du)};1000" for c, (du, t) in PAPERS.items()
        )
    )
    load("fundo;data;codigo;quantidade\n" + "\n".join(f"Fundo F;{DAY};{c};777" for c in PAPERS))


def run(term, *rates, day=DAY, issuer=BANK, family=""):
    """Each broker's rate in turn."""
    rows = (
        f"{day};{who};{issuer};{family};{term};{r}" for who, r in zip(BROKERS, rates, strict=False)
    )
    return load("\n".join(["data;contribuidor;emissor;familia;prazo;taxa", *rows]))


def priced():
    inputs = Inputs.current(DAY)
    papers = inputs.papers(list(Asset.objects.values_list("pk", flat=True)))
    codes = {paper.id: paper.code for paper in papers}
    return {codes[price.asset_id]: price for price in price_papers(inputs, papers)}
