"""Shares, funds' quotas, and foreign and appraised assets."""

from datetime import date
from decimal import Decimal

from mam.core.importing import import_file
from mam.core.models import User
from marketdata.models import StatedValue
from pricing.market.stated.services import report_save
from tests.release.book.common import (
    DAY,
    EVE,
    START,
    days_since,
    drifting,
    rows,
    table,
    vendor_prices,
    wandering,
)

SHARE, SHARE_ISIN = "ZZAA3", "BRZZAAACNOR0"
# Valid, and plainly nobody's.
INVESTED_CNPJ = "FICTICIO000107"
# The price of DAY and the daily step.
CLOSES = {
    "ZZET11": ("118.40", "0.35"),
    "ZZFI11": ("96.55", "-0.10"),
    "ZZBD34": ("52.10", "0.22"),
    "ZZAA1": ("4.12", "0.05"),
    "ZZAA9": ("30.85", "0.15"),
    "OZ1D": ("551.20", "1.40"),
}
ABROAD = {
    "ZZ ACAO US": ("184.25", "0.85"),
    "ZZ FUNDO EU": ("27.53", "0.04"),
    "ZZ BOND": ("98.42", "0.03"),
    "ZZ BOND INDEXADO": ("101.15", "-0.02"),
    "ZZ FUTURO US": ("5620.25", "-12.75"),
    "ZZ CALL US": ("7.35", "0.40"),
    "EUR": ("6.2310", "0.0020"),
    "GBP": ("7.3980", "-0.0030"),
}
# Options on SHARE that expire on 2025-04-17: strike and close.
OPTION_CLOSES = {
    "ZZAAP280": ("28", "0.21"),
    "ZZAAP300": ("30", "0.58"),
    "ZZAAD320": ("32", "0.97"),
    "ZZAAD340": ("34", "0.33"),
}


def store():
    _listed()
    _quotas()
    _foreign()
    _appraised()


def _listed():
    table(f"""
        codigo;tipo;ativo_objeto;acoes_por_unidade;preco_exercicio;vencimento;custo
        {SHARE};ACAO
        ZZPA3;ACAO;;;;;8,4
        ZZET11;ETF
        ZZFI11;FII
        ZZFL11;FUNDO_LISTADO
        ZZFP11;FUNDO_LISTADO
        ZZBD34;BDR;ZZ ACAO US;0,05
        ZZBE34;BDR
        ZZAA1;DIREITO;{SHARE};;27,5;2025-04-30
        ZZAA2;DIREITO;{SHARE};0,5;29;2025-05-30
        ZZAA9;RECIBO;{SHARE}
        ZZAA10;RECIBO;{SHARE}
    """)
    table(
        """
        codigo;taxa;preco_referencia
        ZZ ALUGUEL;3,2;30,1
        ZZ ALUGUEL A MERCADO;1,5
        """,
        tipo="ALUGUEL",
        ativo_objeto=SHARE,
        emissao="2025-02-20",
    )
    path = wandering("31.40", days_since(date(2025, 1, 27)))
    lines = [_close(day, SHARE, price, isin=SHARE_ISIN) for day, price in path]
    lines += [_close(day, code, price) for code in CLOSES for day, price in drifting(*CLOSES[code])]
    # Two have not traded for over three months, and two have not traded on DAY.
    lines += [_close(START, "ZZPA3", "7.15"), _close(START, "ZZFP11", "88.00")]
    lines += [_close(EVE, "ZZFL11", "2.61", factor=1000), _close(EVE, "ZZBE34", "18.73")]
    for code, (strike, price) in OPTION_CLOSES.items():
        terms = {"market": 70 if code[4] == "D" else 80, "strike": strike, "expiry": "20250417"}
        lines.append(_close(DAY, code, price, isin=SHARE_ISIN, **terms))
    stamp = f"COTAHIST.{DAY:%Y}BOVESPA {DAY:%Y%m%d}"
    whole = [f"00{stamp}", *sorted(lines), f"99{stamp}{len(lines) + 2:011}"]
    data = "".join(f"{line:245}\r\n" for line in whole).encode()
    import_file(actor=User.objects.system(), name="COTAHIST_A2025.TXT", data=data)


def _close(day, code, price, *, factor=1, isin="", market=10, strike=0, expiry="99991231"):
    """A line of COTAHIST."""
    cents, strike = int(Decimal(price) * 100), int(Decimal(strike) * 100)
    return (
        f"01{day:%Y%m%d}02{code:12}{market:03}{'FICTICIA':25}R$  {f'{cents:013}' * 7}{120:05}"
        f"{1000 * factor:018}{1000 * cents:018}{strike:013}0{expiry}{factor:07}{0:013}{isin:12}100"
    )


def _quotas():
    table(f"""
        codigo;tipo;cnpj_fundo
        ZZ COTA CVM;COTA;{INVESTED_CNPJ}
        ZZ COTA RESTRITA;COTA
        ZZ COTA ATRASADA;COTA
        ZZ COTA SALTO;COTA
    """)
    reported = ((INVESTED_CNPJ, day, str(quota)) for day, quota in drifting("2.34567891", "0.0011"))
    rows("cnpj_fundo;dt_comptc;vl_quota", reported)
    table(f"""
        data;codigo;cota
        {EVE};ZZ COTA RESTRITA;1,35012345
        {DAY};ZZ COTA RESTRITA;1,35087654
        2025-03-14;ZZ COTA ATRASADA;10,48123456
        {EVE};ZZ COTA SALTO;2
        {DAY};ZZ COTA SALTO;2,3
        {EVE};ZZFP11;91,2345
    """)


def _foreign():
    table("""
        codigo;tipo;moeda;vencimento;tamanho_contrato;ativo_objeto;preco_exercicio
        ZZ ACAO US;ACAO_EXTERIOR;USD
        ZZ FUNDO EU;FUNDO_EXTERIOR;EUR
        ZZ FUTURO US;FUTURO_EXTERIOR;USD;2025-06-20;50
        ZZ CALL US;CALL_EXTERIOR;USD;2025-06-20;100;ZZ ACAO US;190
        ZZ PUT US;PUT_EXTERIOR;USD;2025-09-19;100;ZZ ACAO US;175
        USD;MOEDA
        EUR;MOEDA
        GBP;MOEDA
    """)
    table(
        """
        codigo;tipo;valor_nominal;taxa;base_calculo;serie_inflacao;curva_exterior;serie_flutuante
        ZZ BOND;TITULO_EXTERIOR;1000;5,25;30/360
        ZZ BOND INDEXADO;TITULO_EXTERIOR;1000;1,75;ACT/ACT;ZZ_FATOR
        ZZ SWAP US;SWAP_EXTERIOR;1000000;4,2;ACT/360;;ZZ_EXTERIOR;ZZ_FLUTUANTE
        """,
        moeda="USD",
        emissao="2024-09-14",
        vencimento="2028-03-14",
        juros_a_cada_meses=6,
    )
    factors = [("ZZ_FATOR", *value) for value in drifting("1.01834", "0.00011")]
    fixings = [("ZZ_FLUTUANTE", "2024-09-14", "4,85"), ("ZZ_FLUTUANTE", "2025-03-14", "4,31")]
    rows("serie;data;valor", factors + fixings)
    rows(
        "fornecedor;codigo;data;pu",
        (
            ("Fornecedor Fictício", code, *value)
            for code, path in ABROAD.items()
            for value in drifting(*path)
        ),
    )
    vendor_prices("""
        codigo;taxa;volatilidade
        ZZ PUT US;4,3;27,5
    """)


def _appraised():
    table("""
        codigo;tipo;custo;data_aquisicao;especie
        ZZ GALPAO;IMOVEL
        ZZ STARTUP;PARTICIPACAO;40;2024-10-01
        ZZ OPERADORA;PARTICIPACAO_MEP
        ZZ CARBONO;OUTRO;62,5;2025-01-15;CREDITO DE CARBONO
        ZZ SEM METODO;OUTRO;10;2025-01-15;OBRA DE ARTE
    """)
    for code, kind, value, units in (
        ("ZZ GALPAO", StatedValue.Kind.APPRAISAL, 1_850_000, 1),
        ("ZZ OPERADORA", StatedValue.Kind.EQUITY, 42_000_000, 900_000),
    ):
        row = StatedValue(code=code, kind=kind, day=START, author="Peritos Fictícios")
        row.value, row.units = Decimal(value), Decimal(units)
        report = f"Documento fictício de {code}.".encode()
        report_save(actor=User.objects.system(), row=row, file_name="laudo.txt", report=report)
