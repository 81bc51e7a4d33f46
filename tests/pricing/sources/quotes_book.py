"""Three fictitious brokers and two fixed-rate CDBs that only quotes can price."""

from decimal import ROUND_DOWN, Decimal

from tests.made_up import DAY, load, price_day, use_sources

ASSETS = """
    codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa
    CDB-A;CDB;11/02/2025;11/02/2026;1000;PRE;14
    CDB-B;CDB;02/01/2025;11/02/2027;1000;PRE;14
"""
POOL = """
    contribuidor;cnpj;dealer
    Alfa Fictícia;11.222.333/0001-81;sim
    Beta Fictícia;;sim
    Gama Fictícia;;nao
"""
BROKERS = ("Alfa Fictícia", "Beta Fictícia", "Gama Fictícia")


def set_up():
    use_sources(bank=["anbima", "consensus"])
    load(ASSETS)
    load(POOL)
    load("fundo;data;codigo;quantidade\nFundo F;03/02/2025;CDB-A;90\nFundo F;03/02/2025;CDB-B;10")


def quote(*values, code="CDB-A", day=DAY, column="taxa", brokers=BROKERS):
    rows = (f"{day};{who};{code};{value}" for who, value in zip(brokers, values, strict=False))
    return load("\n".join([f"data;contribuidor;codigo;{column}", *rows]))


def price(code="CDB-A", day=DAY):
    return price_day(day).prices.get(asset__code=code)


def cdb_a_at(rate):
    """Issued on the pricing day, with 261 weekdays less 9 holidays to run: one year of 252 du."""
    ratio = Decimal("1.14") / (1 + Decimal(rate) / 100)
    return (1000 * ratio).quantize(Decimal("0.000001"), ROUND_DOWN)
