from decimal import Decimal

import pytest

from instruments.models import Fund, SystemQuota
from mam.core.batches import batch_void
from mam.core.errors import Refused
from mam.core.models import User
from pricing.analysis.reconciliation.causes import Kind
from pricing.analysis.reconciliation.theirs import CUSTODIAN, POSITION_XML
from pricing.models.selectors import standing_run
from pricing.runs.freshness import is_outdated
from tests.made_up import DAY, load, price_day
from tests.pricing.analysis.reconciliation.book import (
    MORROW,
    QUOTAS,
    SYSTEM,
    compared,
    line_of,
    near,
    pu,
    send_marks,
)

HEADER = "data;sistema;fundo;cota;patrimonio;contas"


def dois(system=SYSTEM, day=DAY):
    pk = Fund.objects.get(name="Fundo Dois").pk
    (line,) = (one for one in compared(day, system).funds if one.fund_id == pk)
    return line


def typed(figure, places=2):
    return f"{figure:.{places}f}".replace(".", ",")


def test_a_fund_is_split_into_prices_accounts_and_the_rest(priced):
    their_pu = pu("A26") - 2
    send_marks({"A26": their_pu})
    assert dois().is_estimate
    assert near(dois().difference, 2000)
    net_assets = 1000 * their_pu + 4700 - 50
    quota = typed(net_assets / QUOTAS, 8)
    load(f"{HEADER}\n{DAY};SISTEMA ANTIGO;Fundo Dois;{quota};{typed(net_assets)};4700")
    line = dois()
    assert not line.is_estimate
    assert near(line.prices, 2000)
    assert line.parts[Kind.ACCOUNTS] == 300
    assert near(line.parts[Kind.REST], 50)
    assert near(line.bp, 2350e4 / net_assets, "0.01")
    assert {"contas", "outros"} < {row.key for row in compared().rows}
    assert not is_outdated(standing_run(DAY))


def test_a_quota_alone_is_compared_and_voiding_takes_it_away(priced):
    quota = (1000 * pu("A26") + 5000) / QUOTAS - 0.01
    batch = load(f"data;sistema;fundo;cota\n{DAY};{SYSTEM};Fundo Dois;{typed(quota, 8)}")
    assert near(dois().difference, 0.01 * QUOTAS)
    assert (dois().prices, compared().lines) == (None, [])
    batch_void(actor=User.objects.system(), batch=batch, reason="Wrong day")
    assert compared().funds == []


def test_a_fund_known_only_by_some_prices_is_not_within_tolerance(priced):
    send_marks({"A26": pu("A26")})
    within = {one.one_sided: one.is_within(Decimal(1)) for one in compared().funds}
    assert within == {0: True, 15: False}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["Fundo Três;1,5;;"], "No fund goes by Fundo Três"),
        (["Fundo Um;;;10"], "Give the quota, the net assets or both"),
        (["Fundo Um;1,5;;", "FUNDO UM;1,6;;"], "Row 2"),
    ],
)
def test_a_faulty_file_of_quotas_stores_nothing(priced, rows, cause):
    with pytest.raises(Refused) as refusal:
        load("\n".join([HEADER, *(f"{DAY};{SYSTEM};{row}" for row in rows)]))
    assert cause in " ".join(str(one.cause) for one in refusal.value.problems)
    assert not SystemQuota.objects.exists()


def test_custodians_prices_are_compared_fund_by_fund(priced):
    load(f"""
        fundo;data;codigo;quantidade;pu_custodiante
        Fundo Um;{MORROW};A26;100;{typed(pu("A26", MORROW), 6)}
        Fundo Dois;{MORROW};A26;1000;{typed(pu("A26", DAY), 6)}
    """)
    price_day(MORROW)
    found = {one.cause and one.cause.key: one for one in compared(MORROW, CUSTODIAN).lines}
    assert found.keys() == {None, "defasagem:before"}
    assert near(dois(CUSTODIAN, MORROW).difference, 1000 * (pu("A26", MORROW) - pu("A26")))


def test_a_position_file_splits_prices_quantities_and_accounts(priced):
    """It came after the run, and has 10 units fewer at 2 reais less, and 300 less in cash."""
    load("fundo;cnpj\nFundo Dois;11.222.333/0001-81")
    their_pu = round(pu("A26") - 2, 2)
    value = round(990 * their_pu, 2)
    load(
        f"""
        <arquivoposicao_4_01><fundo>
        <header><cnpj>11222333000181</cnpj><nome>Fundo Dois</nome><dtposicao>20250211</dtposicao>
        <quantidade>{QUOTAS}</quantidade><valorcota>{(value + 4700) / QUOTAS:.8f}</valorcota>
        <patliq>{value + 4700:.2f}</patliq></header>
        <debenture><coddeb>A26</coddeb><qtdisponivel>990</qtdisponivel><qtgarantia>0</qtgarantia>
        <puposicao>{their_pu}</puposicao><valorfindisp>{value}</valorfindisp>
        <valorfinemgar>0</valorfinemgar><classeoperacao>C</classeoperacao></debenture>
        <caixa><saldo>4700</saldo></caixa>
        </fundo></arquivoposicao_4_01>
        """,
        "posicao.xml",
    )
    line = dois(POSITION_XML)
    assert line_of("A26", system=POSITION_XML).theirs == Decimal(str(their_pu))
    assert near(line.prices, 1000 * (pu("A26") - their_pu))
    assert near(line.parts[Kind.QUANTITIES], 10 * their_pu)
    assert line.parts[Kind.ACCOUNTS] == 300
    assert near(line.parts[Kind.REST], 0)
