"""FIDCs. HOLDER holds a series of MIDDLE, which holds a series of BASE."""

from datetime import date, timedelta
from decimal import Decimal

from instruments.fidc_services import discount_rate_set
from instruments.models import Fund
from mam.core.models import User
from pricing.policies.kinds.fidc import LegalProvision
from pricing.valuation.fidc.services import legal_move_record
from tests.release.book.common import EVE, HELD_ON, START, rows, table

BASE, MIDDLE = "Fictício Duplicatas FIDC", "Fictício Intermediário FIDC"
HOLDER, NON_PERFORMING = "Fictício Cotista de FIDC", "Fictício Recuperação FIDC-NP"
# Its net assets do not cover its senior series.
SHORT = "Fictício Descoberto FIDC"
# Valid, and plainly nobody's.
DOUBTFUL_CNPJ = "FICTICIO000280"
LAWSUIT = "Processo fictício"
# Days late on the date of the stock: some in each step of the ladder, and some not yet due.
DELAYS = (400, 200, 160, 130, 100, 70, 40, 20, 3, -2, -15, -30, -45, -60, -90, -120, -150, -180)


def store():
    series = ("ZZ BASE SENIOR", "ZZ BASE MEZANINO", "ZZ MEIO SENIOR", "ZZ MEIO JUNIOR")
    rows("codigo;tipo", ((code, "SERIE_FIDC") for code in series))
    rows(
        "fundo;data;id;sacado;documento_sacado;grupo;aquisicao;vencimento;valor_aquisicao;"
        "valor_nominal;valor_presente;valor_pdd",
        [*_stock(BASE, DELAYS), *_stock(MIDDLE, DELAYS[5:]), *_stock(SHORT, DELAYS[:4])],
    )
    table(
        f"""
        fundo;serie;subordinacao;quantidade_cotas;valor_cota;indexador;percentual;taxa;codigo
        {BASE};Sênior 1;senior;200;1012,5;CDI;;3;ZZ BASE SENIOR
        {BASE};Sênior 2;senior;100;1020;SELIC;125
        {BASE};Mezanino;mezanino;80;1031,25;PRE;;21;ZZ BASE MEZANINO
        {BASE};Júnior;subordinada;150
        {MIDDLE};Sênior;senior;300;1005;CDI;120;;ZZ MEIO SENIOR
        {MIDDLE};Júnior;subordinada;250;;;;;ZZ MEIO JUNIOR
        {SHORT};Sênior 1;senior;90;1000;CDI;;4
        {SHORT};Sênior 2;senior;70;1000;PRE;;19
        {SHORT};Júnior;subordinada;50
        """,
        data=HELD_ON,
    )
    table(
        f"""
        fundo;codigo;quantidade
        {MIDDLE};ZZ BASE MEZANINO;60
        {MIDDLE};LFT 2028-03-01;3
        {BASE};ZZCDB;40
        {HOLDER};ZZ BASE SENIOR;120
        {HOLDER};ZZ MEIO SENIOR;100
        {HOLDER};ZZ MEIO JUNIOR;75
        """,
        data=HELD_ON,
    )
    _recoveries()
    funds = (BASE, MIDDLE, SHORT, HOLDER, NON_PERFORMING)
    rows("fundo;data;caixa;cotas", ((fund, HELD_ON, "85000,40", 530) for fund in funds))


def _stock(fund, delays):
    for n, late in enumerate(delays):
        due, face = HELD_ON - timedelta(late), Decimal(20_000 + 3_137 * n) + Decimal("0.37")
        bought = min(due, HELD_ON) - timedelta(20 + 3 * n)
        # The last has no purchase value, and so takes the committee's spread.
        cost = "" if (fund, late) == (BASE, delays[-1]) else round(face * Decimal("0.93"), 2)
        # Debtors and groups repeat, so that a late receivable affects one that is not due.
        number = n % 12
        debtor = f"Sacado Fictício {number}", DOUBTFUL_CNPJ if number == 10 else ""
        custodian = (face - 500, 100) if fund == MIDDLE else ("", "")
        group = f"Grupo Fictício {number % 7}"
        yield fund, HELD_ON, f"DUP-{n}", *debtor, group, bought, due, cost, face, *custodian


def _recoveries():
    # The rate that risk set reaches only the older portfolio. The newer takes its implied rate.
    table(
        f"""
        carteira;data;aquisicao;valor_aquisicao;atraso_desde;data_fluxo;recuperacao;custo_juridico
        Cartões;{START};{START};400000;2023-01-10;2025-06-02;210000;15000
        Cartões;{START};{START};400000;2023-01-10;2026-06-01;380000;22000
        Veículos;2025-03-10;2025-03-10;250000;2024-09-02;2025-12-01;140000;9000
        Veículos;2025-03-10;2025-03-10;250000;2024-09-02;2026-12-01;230000;12000
        """,
        fundo=NON_PERFORMING,
    )
    rate = {"day": date(2025, 3, 5), "rate": Decimal(32), "reason": "Fictício"}
    discount_rate_set(actor=User.objects.system(), fund=_non_performing(), **rate)


def legal_provision():
    return LegalProvision(fund=_non_performing().pk, subject=LAWSUIT, amount=Decimal(30_000))


def store_legal_moves():
    """Once the provision is in force."""
    shared = {"fund": _non_performing(), "provision": legal_provision().key(), "day": EVE}
    for kind, amount in (("pagamento", Decimal(4200)), ("reembolso", Decimal(750))):
        legal_move_record(
            actor=User.objects.system(), kind=kind, amount=amount, reason="Fictício", **shared
        )


def _non_performing():
    return Fund.objects.get(name=NON_PERFORMING)
