"""A rate from before a change of index is never read as a rate on the new one."""

from datetime import date
from decimal import Decimal

import pytest

from pricing.policies.kinds.overrides import ManualPrice
from tests.made_up import DAY, approve, daily_rates, load, price_day

NEXT = date(2025, 2, 12)
BROKERS = [f"Corretora Fictícia {letter}" for letter in "ABC"]


@pytest.mark.parametrize("given", ["purchase", "kept", "opening", "brokers", "committee"])
def test_a_spread_of_one_point_does_not_become_a_yield_of_one(db, tasks_run, given):
    """CDI + 1% is 11.1% here, so the change moves no value."""
    daily_rates(date(2025, 2, 3), NEXT, "10")
    load("curva;data;dias_uteis;taxa" + "".join(f"\nPRE;{day};252;10" for day in (DAY, NEXT)))
    load(f"""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa;repactuacoes
        CDB1;CDB;03/02/2025;03/02/2028;1000;CDI;1;{NEXT:%d/%m/%Y}: PRE 11,1%
    """)
    quota = "abertura" if given == "opening" else "fechamento"
    load(f"fundo;tipo_cota;publico;declaracoes\nAlfa;{quota};exclusivo;Fictícia")
    load(f"""
        fundo;data;codigo;quantidade;taxa_compra;data_compra;categoria
        Alfa;{DAY};CDB1;1;1;03/02/2025;{"vencimento" if given == "kept" else ""}
    """)
    if given == "brokers":
        load("\n".join(["contribuidor;dealer", *(f"{name};nao" for name in BROKERS)]))
        load("\n".join(["data;contribuidor;codigo;taxa", *(f"{DAY};{b};CDB1;1" for b in BROKERS)]))
    if given == "committee":
        approve(ManualPrice(asset="CDB1", rate=Decimal(1)), DAY, NEXT)
    price_day()
    value = price_day(NEXT).fund_values.get().net_assets
    assert float(value) == pytest.approx(1000 * 1.111 ** (7 / 252), abs=0.5)
