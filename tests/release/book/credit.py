"""Debentures, bank paper, other credit and repos, with their evidence and their defaults."""

from datetime import date
from decimal import Decimal

from instruments.models import Asset
from mam.core.models import User
from pricing.market.defaults.services import event_record
from tests.release.book.common import BROKERS, DAY, EVE, HELD_ON, START, quotes, table

BANK, SMALL_BANK = "Banco Fictício Alfa", "Banco Fictício Beta"
QUOTED_BANK = "Banco Fictício Épsilon"
COMPANY, UNRATED = "Companhia Fictícia Gama", "Companhia Fictícia Delta"
FARM, DEFAULTER = "Fazenda Fictícia Zeta", "Varejista Fictícia Ômega"


def store():
    _debentures()
    _bank_paper()
    _quoted_bank()
    _other_credit()
    _evidence()
    _defaults()
    _opening_marks()
    _in_distress()


def _paper(issuer, text):
    table(text, emissor=issuer, emissao=START, valor_nominal=1000)


def _debentures():
    _paper(
        COMPANY,
        """
        codigo;tipo;vencimento;indexador;percentual;taxa;juros_a_cada_meses;primeiro_juros
        ZZDEB-CDI;DEBENTURE;2028-03-14;CDI;100;1,6;6;2025-03-14
        ZZDEB-PERCENTUAL;DEBENTURE;2027-06-02;CDI;112;;6;2025-06-02
        ZZDEB-IPCA;DEBENTURE;2031-06-15;IPCA;;7,2;6;2025-06-15
        ZZDEB-PRE;DEBENTURE;2029-03-18;PRE;;15,1;12;2025-03-18
        ZZDEB-AMORTIZA;DEBENTURE;2027-03-17;CDI;100;2,1;12;2025-03-17
        ZZDEB-ONTEM;DEBENTURE;2027-03-18;CDI;100;1,8;6;2025-03-18
        ZZDEB-AFASTADA;DEBENTURE;2028-06-02;CDI;100;1,7;6;2025-06-02
        ZZDEB-NEGOCIADA;DEBENTURE;2028-01-10;CDI;100;1,9
        ZZDEB-PROXY;DEBENTURE;2027-12-02;CDI;100;1,5
        ZZDEB-PROXY-PRAZO;DEBENTURE;2030-12-15;IPCA;;7,5;12;2025-12-15
        ZZDEB-MANUAL;DEBENTURE;2028-12-04;PRE;;14,8
        ZZDEB-ADOTADA;DEBENTURE;2028-09-04;CDI;100;1,4
        """,
    )
    _paper(
        UNRATED,
        """
        codigo;tipo;vencimento;indexador;percentual;taxa
        ZZDEB-COMPRA;DEBENTURE;2027-12-02;PRE;;16,2
        ZZDEB-SEM-CURVA;DEBENTURE;2027-12-02;PRE;;16,1
        ZZDEB-COMPRA-CDI;DEBENTURE;2026-12-02;CDI;118
        ZZDEB-REGRESSAO;DEBENTURE;2028-12-04;CDI;100;2,4
        ZZDEB-PROXY-ALHEIA;DEBENTURE;2027-06-02;PRE;;16,5
        """,
    )
    table("""
        codigo;data;evento;percentual
        ZZDEB-AMORTIZA;2025-03-17;amortizacao;20
        ZZDEB-AMORTIZA;2026-03-17;amortizacao;30
        ZZDEB-AMORTIZA;2027-03-17;amortizacao;50
        ZZDEB-PROXY;2025-02-03;incorporacao;60
        ZZDEB-PROXY;2026-02-03;juros
    """)


def _bank_paper():
    _paper(
        BANK,
        """
        codigo;tipo;vencimento;indexador;percentual;taxa;tipo_cdb
        ZZCDB;CDB;2026-12-02;CDI;104
        ZZCDB-S;CDB;2026-06-02;CDI;101;;S
        ZZCDB-VENCIDO;CDB;2025-03-14;PRE;;12,9
        ZZRDB;RDB;2026-03-02;PRE;;14,4
        ZZLF;LF;2029-12-03;CDI;100;0,7
        ZZLC;LC;2026-09-02;SELIC;100;0,5
        ZZLCI;LCI;2027-12-15;IPCA;;6,8
        ZZLIG;LIG;2028-12-01;IGPM;;6,5
        ZZLFS;LFS;2031-12-02;CDI;100;1,4
        ZZCOMPROMISSADA-PRE;COMPROMISSADA;2025-06-02;PRE;;13,4
        ZZCOMPROMISSADA-CDI;COMPROMISSADA;2025-05-02;CDI;99
        """,
    )
    _paper(
        SMALL_BANK,
        """
        codigo;tipo;vencimento;indexador;percentual;taxa;dia_aniversario
        ZZLH;LH;2027-12-01;TR;;11,5;1
        ZZLAM;LAM;2026-12-02;SELIC;106
        ZZLFSN;LFSN;2030-12-02;PRE;;16,4
        ZZLFSC;LFSC;2034-12-15;IPCA;;9,1
        ZZDPGE;DPGE;2026-12-02;CDI;109
        ZZLCA;LCA;2026-06-02;CDI;95
        """,
    )
    _paper(
        BANK,
        """
        codigo;tipo;vencimento;indexador;taxa;juros_a_cada_meses;primeiro_juros;data_call
        ZZLFSN-CALL;LFSN;2034-12-02;CDI;1,5;6;2025-06-02;2029-12-02
        ZZLFSN-CALL-PASSADA;LFSN;2034-12-15;IPCA;8,2;6;2025-06-15;2025-03-17
        ZZLFSC-PERPETUA;LFSC;;CDI;1,9;6;2025-06-02
        ZZLFSC-PERPETUA-CALL;LFSC;;CDI;2,1;6;2025-06-02;2029-12-02
        """,
    )
    table("""
        codigo;data;evento
        ZZLFSN-CALL-PASSADA;2027-12-15;call
    """)
    table(
        f"""
        codigo;tipo;emissor;emissao;vencimento;indexador;percentual;taxa
        ZZCOMPROMISSADA-1DU;COMPROMISSADA;{BANK};{DAY};2025-03-19;PRE;;13,12
        ZZCOMPROMISSADA-2DU;COMPROMISSADA;{BANK};{EVE};2025-03-19;PRE;;13,14
        ZZNC-NOVA;NC;{COMPANY};2025-03-12;2026-09-14;CDI;100;1,45
        """,
        valor_nominal=1000,
    )


def _quoted_bank():
    """Priced from its issuer's quotes: between two terms, and short of the first."""
    _paper(
        QUOTED_BANK,
        """
        codigo;tipo;vencimento;indexador;percentual;taxa
        ZZCDB-PRAZO;CDB;2025-12-02;CDI;103
        ZZLF-PRAZO;LF;2027-06-02;PRE;;14,6
        """,
    )
    table(
        f"""
        data;contribuidor;prazo;taxa
        {EVE};{BROKERS[0]};1a;104
        {DAY};{BROKERS[1]};12m;104,5% CDI
        {DAY};{BROKERS[2]};252du;106
        {DAY};{BROKERS[0]};3a;DI+0,85
        {DAY};{BROKERS[1]};3a;107% CDI
        {DAY};{BROKERS[2]};3a;15,4% pré
        """,
        emissor=QUOTED_BANK,
    )


def _other_credit():
    _paper(
        COMPANY,
        """
        codigo;tipo;vencimento;indexador;percentual;taxa;subordinado
        ZZNC;NC;2026-08-03;CDI;100;1,7
        ZZNP;NP;2026-10-02;PRE;;15,6
        ZZCCB;CCB;2026-12-02;PRE;;17,3
        ZZCCCB;CCCB;2026-12-02;CDI;100;3,1;sim
        ZZCCI;CCI;2028-12-15;INCC;;8,4
        ZZCCI-IGPDI;CCI;2027-12-15;IGPDI;;8,1
        ZZCCI-INPC;CCI;2027-12-15;INPC;;8,2
        ZZCCI-IPC;CCI;2027-12-15;IPC;;8,3
        ZZCCE;CCE;2026-12-02;USD;;7,2
        ZZCCE-EUR;CCE;2026-12-02;EUR;;5,1
        ZZCCE-GBP;CCE;2026-12-02;GBP;;6,9
        ZZCCE-CHF;CCE;2026-12-02;CHF;;2,8
        ZZCCE-JPY;CCE;2026-12-02;JPY;;3,2
        ZZFIDC-SENIOR;FIDC_SENIOR;2027-06-02;CDI;100;3,5
        """,
    )
    _paper(
        FARM,
        """
        codigo;tipo;vencimento;indexador;percentual;taxa;commodity;quantidade_commodity
        ZZCRA;CRA;2028-06-02;CDI;100;2,2;CCM
        ZZCDCA;CDCA;2027-06-02;CDI;100;2,9;CCM
        ZZCPR;CPR;2025-07-31;PRE;;16;BGI;3,3
        ZZCPR-CAFE;CPR;2025-09-19;PRE;;16;ICF;0,4
        """,
    )
    # The rarer clauses.
    shared = {"tipo": "CRI", "emissor": COMPANY, "emissao": START, "valor_nominal": 1000}
    table(
        """
        codigo;indexador;taxa;incorpora_ate;primeira_amortizacao;amortiza_a_cada_meses;amortiza_saldo
        ZZCRI;IPCA;8,5;2025-01-15;2025-02-15;1;sim
        """,
        vencimento="2027-01-15",
        **shared,
    )
    shared |= {"tipo": "DEBENTURE", "vencimento": "2027-12-15", "juros_a_cada_meses": 6}
    table(
        """
        codigo;indexador;taxa;defasagem_di;defasagem_meses;mes_atualizacao;ignora_deflacao
        ZZDEB-DI-DEFASADO;CDI;1,3;2
        ZZDEB-IPCA-DEFASADO;IPCA;7,1;;2
        ZZDEB-IPCA-ANUAL;IPCA;7,3;;;2
        ZZDEB-SEM-DEFLACAO;IGPM;7,4;;;;sim
        """,
        **shared,
    )
    table(
        """
        codigo;indexador;taxa;base_calculo;indexador_substituto;data_substituicao;spread_sobre_curva
        ZZDEB-SUBSTITUTO;IGPM;7,6;;IPCA;2025-02-01
        ZZDEB-360;PRE;15,2;ACT/360
        ZZDEB-365;IPCA;7,7;ACT/365
        ZZDEB-ACT;PRE;15,4;ACT/ACT
        ZZDEB-SOBRE-CURVA;PRE;15,3;;;;sim
        """,
        **shared,
    )
    table(
        """
        codigo;indexador;taxa;pro_rata;dut_primeiro_periodo;regime_juros;repactuacoes
        ZZDEB-DC;IPCA;7,2;DC
        ZZDEB-DUT;IPCA;7,5;;22
        ZZDEB-LINEAR;PRE;16,1;;;LINEAR
        ZZDEB-DEGRAU;CDI;1,1;;;;15/01/2025: CDI + 1,4% | 15/01/2026: CDI + 1,9%
        ZZDEB-VIRA-IPCA;PRE;15,1;;;;15/12/2025: IPCA + 7,8%
        ZZDEB-SALDO;CDI;1,7
        """,
        **shared,
    )
    table("""
        codigo;data;evento;percentual
        ZZDEB-SALDO;2025-02-17;amortizacao_extraordinaria;20
        ZZDEB-SALDO;2025-12-15;amortizacao;25
        ZZDEB-SALDO;2026-12-15;amortizacao_saldo;50
    """)


def _evidence():
    table(f"""
        data;agencia;rating;emissor;codigo
        {START};Fitch;AA+(bra);{BANK}
        {START};Fitch;BBB(bra);{SMALL_BANK}
        {START};Fitch;AA(bra);{COMPANY}
        {START};Moody's;A+.br;{COMPANY}
        {START};Fitch;AAA(bra);;ZZCRI
    """)
    table(f"""
        codigo;data;indice;taxa_indicativa;pu
        ZZDEB-CDI;{EVE};DI + 1,6%;1,4210;1004,954349
        ZZDEB-CDI;{DAY};DI + 1,6%;1,4350;1005,157500
        ZZDEB-PERCENTUAL;{EVE};112% do DI;110,52;1041,963789
        ZZDEB-PERCENTUAL;{DAY};112% do DI;110,47;1042,666330
        ZZDEB-IPCA;{EVE};IPCA + 7,2%;8,1120;998,990055
        ZZDEB-IPCA;{DAY};IPCA + 7,2%;8,1340;998,571240
        ZZDEB-PRE;{EVE};PREFIXADO 15,1%;15,8210;1020,268409
        ZZDEB-PRE;{DAY};PREFIXADO 15,1%;15,8530;978,984494
        ZZDEB-AMORTIZA;{EVE};DI + 2,1%;1,9040;802,351529
        ZZDEB-AMORTIZA;{DAY};DI + 2,1%;1,9110;802,719875
        ZZDEB-ONTEM;{EVE};DI + 1,8%;1,6530;1041,714741
        ZZDEB-AFASTADA;{DAY};DI + 1,7%;4,9000;951,402218
        ZZDEB-SOBRE-CURVA;{DAY};PREFIXADO 15,3%;1,2500;1026,966377
    """)
    table(f"""
        data;codigo;origem;taxa;pu;quantidade;volume
        {HELD_ON};ZZNC;secundario;1,62;;;2000000
        {EVE};ZZNC;secundario;;1043,2;1000;1043200
        {EVE};ZZCRA;secundario;2,05;;;3000000
        2025-03-07;ZZDEB-PROXY-PRAZO;secundario;8,6;;;1000000
    """)
    table(f"""
        data;codigo;quantidade;numero_negocios;pu
        {DAY};ZZDEB-NEGOCIADA;300;4;1044,512345
    """)
    quotes("taxa", {"ZZDEB-AFASTADA": "1.55", "ZZCRI": "8.9", "ZZCRA": "2.1", "ZZDPGE": "107.5"})
    quotes("pu", {"ZZCCCB": "1038.4"}, step="0.35")
    # A shorter window leaves only two of these.
    table(f"""
        data;contribuidor;codigo;taxa
        2025-03-07;{BROKERS[0]};ZZNP;16,1
        {EVE};{BROKERS[1]};ZZNP;16,3
        {DAY};{BROKERS[2]};ZZNP;16,45
    """)


def _in_distress():
    terms = "codigo;tipo;vencimento;indexador;taxa\nZZDEB-ESTRESSE;DEBENTURE;2028-03-14;PRE;15"
    _paper("Siderúrgica Fictícia Teta", terms)
    table("codigo;data;indice;taxa_indicativa;pu\nZZDEB-ESTRESSE;2024-12-10;PREFIXADO 15%;;310")


def _opening_marks():
    """A spread, a rate against the CDI, a distressed share, and a day with no curve."""
    _paper(
        "Banco Fictício Sigma",
        """
        codigo;tipo;vencimento;indexador;percentual;taxa
        ZZLF-MARCA;LF;2027-12-02;PRE;;14,2
        ZZCDB-MARCA;CDB;2026-12-02;CDI;107
        ZZCCB-MARCA;CCB;2027-06-02;CDI;100;4
        ZZLF-MARCA-ANTIGA;LF;2027-06-02;PRE;;14,4
        """,
    )
    table(
        f"""
        data;codigo;pu
        {EVE};ZZLF-MARCA;1021,345678
        {EVE};ZZCDB-MARCA;1035,5
        {EVE};ZZCCB-MARCA;412,75
        2025-02-20;ZZLF-MARCA-ANTIGA;1019,25
        """,
        sistema="Sistema Fictício",
        uso="abertura",
    )


def _defaults():
    _paper(
        DEFAULTER,
        """
        codigo;tipo;vencimento;indexador;percentual;taxa;juros_a_cada_meses;primeiro_juros
        ZZDEB-ATRASADA;DEBENTURE;2027-02-03;CDI;100;4,5;1;2025-02-03
        ZZDEB-ANTECIPADA;DEBENTURE;2027-12-02;CDI;100;5
        ZZCCB-NAO-PAGA;CCB;2025-02-10;PRE;;19
        ZZCCB-BAIXADA;CCB;2025-01-10;PRE;;21
        """,
    )
    for code, kind, day, amount in (
        ("ZZDEB-ATRASADA", "missed", date(2025, 2, 3), None),
        ("ZZDEB-ANTECIPADA", "accelerated", date(2025, 2, 20), None),
        ("ZZCCB-NAO-PAGA", "missed", date(2025, 2, 10), None),
        ("ZZCCB-NAO-PAGA", "recovery", date(2025, 3, 14), Decimal(150)),
        ("ZZCCB-BAIXADA", "missed", date(2025, 1, 10), None),
        ("ZZCCB-BAIXADA", "write_off", date(2025, 3, 14), None),
    ):
        event = {"kind": kind, "day": day, "amount": amount, "note": "Fictício"}
        event_record(actor=User.objects.system(), asset=Asset.objects.get(code=code), **event)
