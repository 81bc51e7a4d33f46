"""Fixed-rate bullets over a flat curve of 10%, whose PU at any rate is a line of arithmetic."""

from datetime import date

from instruments.registry import asset_ids
from pricing.market.estimates import estimates_of, readings_of
from pricing.market.inputs import Inputs
from tests.made_up import DAY, load
from tests.pricing.sources.unquoted import MATURITY, flat_curve, grown

ISSUE, EVE, NEXT = date(2024, 1, 2), date(2025, 2, 10), date(2025, 2, 12)
# The first letters of a code name its issuer.
CODES = ("ALFA11", "ALFA12", "ALFA13", "BETA11", "GAMA11", "DELT11")
_B3 = (
    "Instrumento financeiro;Código IF;Quantidade negociada;Preço negócio;Volume financeiro (R$);"
    "Taxa negócio;Horário negócio;Data negócio;Cód. identificador do negócio;Data liquidação;"
    "Situação negócio"
)


def set_up():
    rows = (f"{c};DEBENTURE;{c[:4]} Fictícia;{ISSUE};{MATURITY};1000;PRE;12" for c in CODES)
    load("\n".join(["codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa", *rows]))
    flat_curve(EVE, 10)
    flat_curve(DAY, 10)


def pu_at(rate, day=DAY):
    return 1000 * grown(12, ISSUE, MATURITY) / grown(rate, day, MATURITY)


def trade(rate, code="ALFA11", quantity=1000, day=DAY, **other):
    """A row of B3's file. `says` is the rate reported, where that is not the PU's."""
    settles = other.get("settles", day)
    pu = other.get("pu") or pu_at(rate, settles)
    figures = f"{quantity};{pu:.6f};{quantity * pu:.2f};{other.get('says', rate)}".replace(".", ",")
    status = other.get("status", "Confirmado")
    return f"DEB;{code};{figures};10:15:00;{day:%d/%m/%Y};NUMBER;{settles:%d/%m/%Y};{status}"


def trades(*rows):
    numbered = (row.replace("NUMBER", f"#{n}") for n, row in enumerate(rows))
    return load("\n".join([_B3, *numbered]))


def _paper(code, inputs):
    return inputs.papers(asset_ids([code]).values())[0]


def readings(code="ALFA11"):
    inputs = Inputs.freeze(DAY)
    return readings_of(inputs, [_paper(code, inputs)])


def estimate(code="ALFA11"):
    inputs = Inputs.freeze(DAY)
    paper = _paper(code, inputs)
    return estimates_of(inputs, [paper])[paper.id]
