"""A small made-up file of every layout, for the fuzzer to damage."""

import io
import json
import tarfile
import zipfile
from collections.abc import Iterator
from html import escape

import xlwt

from instruments.layouts import snd_register
from mam.core.exporting import to_xlsx
from mam.core.importing import all_layouts

_CLOSE = (
    "012025021102FICT3       010FICTICIA    ON           R$  "
    + "0000000001000" * 7
    + f"00005{100:018}{100_000:018}{0:013}0999912310000001{0:013}BRFICTACNOR9100"
)
_SIDRA = [
    {"V": "Valor", "D1C": "Mês (Código)", "D2C": "Variável (Código)"},
    {"V": "7111.86", "D1C": "202501", "D2C": "2266"},
]
_ANBIMA_TERMS = {
    "codigo_b3": "FICT31",
    "tipo": "DEB",
    "lei": True,
    "emissao": {
        "volume": "5000000.00",
        "quantidade_emitida": "5000",
        "garantia": "Quirografária",
        "data_emissao": "2023-05-15",
        "emissor": {"nome": "FICTICIA S/A", "cnpj": "11444777000161"},
    },
    "data_vencimento": "2028-05-15",
    "remuneracao": "IPCA + 6.5000%",
    "pu_historico": {"data_referencia": "2025-02-11"},
}
_ANBIMA_AGENDA = [
    {"codigo_b3": "FICT31", "data_evento": day, "evento": event, "taxa": share}
    | {"status": {"status": "Previsto"}}
    for day, event, share in (
        ("2027-05-15", "PAGAMENTO DE JUROS", "6.5"),
        ("2027-05-15", "AMORTIZACAO", "50.0"),
        ("2028-05-15", "VENCIMENTO (RESGATE)", "100.0"),
    )
]
_LF_RATES = {
    "data_referencia": "2025-02-11",
    "letra_financeira": "LF",
    "emissor": "FICTICIA S/A",
    "indexador": "DI +",
    "fluxo": "Bullet",
    "vertices": [{"vertice": "24", "taxa_indicativa": 0.55, "taxa_compra": 0.6}],
}
_POSITIONS = """<?xml version="1.0"?><arquivoposicao_4_01><fundo><header>
<isin>BR0000000000</isin><cnpj>11222333000181</cnpj><nome>Fundo Fictício</nome>
<dtposicao>20250211</dtposicao><valorcota>1.0</valorcota><quantidade>1000</quantidade>
<patliq>1000.00</patliq><valorativos>1000.00</valorativos></header>
<titpublico><isin>BRSTNCLTN7W3</isin><codativo>100000</codativo><dtemissao>20220107</dtemissao>
<dtoperacao>20250102</dtoperacao><dtvencimento>20260101</dtvencimento><qtdisponivel>1</qtdisponivel>
<qtgarantia>0</qtgarantia><pucompra>870</pucompra><puposicao>900</puposicao>
<valorfindisp>900.00</valorfindisp><classeoperacao>C</classeoperacao></titpublico>
<caixa><isininstituicao>FICT</isininstituicao><tpconta>D</tpconta><saldo>101.00</saldo></caixa>
<provisao><codprov>34</codprov><credeb>D</credeb><dt>20250228</dt><valor>1.00</valor></provisao>
</fundo></arquivoposicao_4_01>"""
_HOLDING_5 = """<BalForSubAcct><FinInstrmId><ISIN>BRSTNCLTN7W3</ISIN>
<OthrId><Id>{}</Id><Tp><Prtry>TABELA NIVEL 1</Prtry></Tp></OthrId><Desc>{}</Desc></FinInstrmId>
<FinInstrmAttrbts><MtrtyDt>2026-01-01</MtrtyDt><IsseDt>2025-02-11</IsseDt>
<IntrstRate>13.15</IntrstRate></FinInstrmAttrbts>
<AggtBal><ShrtLngInd>LONG</ShrtLngInd><Qty><Qty><Qty><Unit>1</Unit></Qty></Qty></Qty></AggtBal>
<PricDtls><Tp><Cd>MRKT</Cd></Tp><Val><Amt Ccy="BRL">100</Amt></Val></PricDtls>
<AcctBaseCcyAmts><HldgVal><Amt Ccy="BRL">100.00</Amt><Sgn>true</Sgn></HldgVal>
<BookVal><Amt>100</Amt></BookVal></AcctBaseCcyAmts></BalForSubAcct>"""
_KINDS_5 = {"GOVE": "LTN", "REPO": "LTN", "FUTU": "DI1FF26", "EQUI": "FICT3", "LOAN": "FICT3"}
_KINDS_5 |= dict.fromkeys(("CASH", "SHAR", "SWAP", "OPTN", "DEBE"), "FICT11")
_POSITIONS_5 = f"""<PosicaoAtivosCarteira><Document><SctiesBalAcctgRpt>
<StmtGnlDtls><StmtDtTm><Dt>2025-02-11</Dt></StmtDtTm></StmtGnlDtls><BalForAcct><FinInstrmId>
<OthrId><Id>11222333000181</Id><Tp><Cd>CNPJ</Cd></Tp></OthrId><Desc>Fictício</Desc></FinInstrmId>
<AggtBal><Qty><Qty><Qty><Unit>999</Unit></Qty></Qty></Qty></AggtBal>
<PricDtls><Tp><Cd>NAVL</Cd></Tp><Val><Amt Ccy="BRL">1.0</Amt></Val></PricDtls><BalBrkdwn>
<SubBalTp><Prtry><Id>PAYA</Id></Prtry></SubBalTp><Qty><Qty><FaceAmt>1.00</FaceAmt></Qty></Qty>
</BalBrkdwn></BalForAcct>
<SubAcctDtls>{"".join(_HOLDING_5.format(*kind) for kind in _KINDS_5.items())}</SubAcctDtls>
<AcctBaseCcyTtlAmts><TtlHldgsValOfStmt><Amt Ccy="BRL">999.00</Amt><Sgn>true</Sgn>
</TtlHldgsValOfStmt></AcctBaseCcyTtlAmts></SctiesBalAcctgRpt></Document></PosicaoAtivosCarteira>"""
_MESSAGE = """From: Mesa <mesa@corretora.example>
Date: Tue, 11 Feb 2025 10:32:00 -0300
Subject: Run
Content-Type: multipart/mixed; boundary=x

--x
Content-Type: text/plain; charset=utf-8

Corretora Exemplo - run de 11/02/2025
FICTICIA CDB 1a 103 / 2a DI+0,5 / 3a IPCA+7,2
FICT31 B35+80/70
FICT11 compra 1,30 venda 1,20 PU 1.001,50

Emissor;1a;18m;LFSN 5a
FICTICIA;n/d;104;CDI+2
--x
Content-Type: text/html; charset=utf-8
Content-Disposition: attachment; filename=run.html

<table><tr><th>Ativo<th>Compra<th>Venda<tr><td>FICT21<td>1,5<td colspan=1>1,4</table>
--x--"""
_REGISTERED = {
    "codigo": "FICT31",
    "empresa": "FICTICIA S/A",
    "situacao": "Registrado",
    "data_emissao": "15/05/2023",
    "vencimento": "15/05/2028",
    "valor_nominal": "1000",
    "indice": "IPCA",
    "juros_taxa": "6,5",
}

PUBLISHED = {
    "anbima_debentures": """Código@Nome@Repac./ Venc.@Índice/ Correção@Taxa Indicativa@PU@Duration
FICT11@FICTICIA S/A@12/08/2027@DI + 1,5%@1,25@1001,5@400""",
    "anbima_cri_cra": """Data de Referência;Risco de Crédito;Emissor;Código;Índice / Correção;\
Taxa Indicativa;PU
11/02/2025;FICTICIA S.A.;SECURITIZADORA FICTICIA;25A0000001;104% do DI;103,5;1001,5""",
    "anbima_data_debentures": """Data de referência;Código;Emissor;Remuneração;Taxa indicativa;\
PU Indicativo
11/02/2025;FICT11;FICTICIA S/A;DI + 1,5000%;1,25;1001,5""",
    "anbima_data_caracteristicas": json.dumps(_ANBIMA_TERMS, indent=1),
    "anbima_data_agenda": json.dumps({"content": _ANBIMA_AGENDA, "total_elements": 3}, indent=1),
    "anbima_letras_financeiras": json.dumps([_LF_RATES], indent=1),
    "cvm_cadastro": """ID_Registro_Fundo;ID_Registro_Classe;CNPJ_Classe;Denominacao_Social;\
Situacao;CNPJ_Custodiante;Custodiante
1;10;11222333000181;FUNDO FICTÍCIO;Em Funcionamento Normal;11444777000161;BANCO FICTÍCIO S.A.""",
    "anbima_curvas_credito": """Curvas de crédito - referência 11/02/2025
Vértices (anos);AAA;AA;A
0,5;0,34;0,73;1,73
1;0,45;0,85;1,85""",
    "ratings_emissores": """Setor;Emissor;Produto;Instrumento;Rating / Avaliação;\
Última data de atualização
Bancos;Banco Fictício S.A.;Rating de Emissor;N/A;AA+.br;10/02/2025""",
    "anbima_titulos": """Titulo@Data Referencia@Data Vencimento@Tx. Indicativas@PU@Codigo SELIC
LTN@20250211@20260101@14,9@884,123456@100000""",
    "anbima_ettj": """11/02/2025;Beta 1;Beta 2;Beta 3
PREFIXADOS;0,13;0,01;0,02

Vertices;ETTJ IPCA;ETTJ PREF;Inflação Implícita
126;7,1;14,5;6,9
252;7,2;14,9;7,1

PREFIXADOS (CIRCULAR 3.361)
Vertices;Taxa (%a.a.)
21;13,2
126;14,5

Erro Título a Título""",
    "anbima_indicadores": """Data e Hora da Última Atualização: 11/02/2025 - 18:00 h;;
DI-B3;11/02/2025;13,15
IPCA (jan/25);Número Índice;7.111,86
IPCA;Projeção (fev/25);1,3
Fonte: fictícia;;""",
    "anbima_vna": """Titulo;Data de Referência;Código Selic;VNA
NTN-B;11/02/2025;760199;4.400,123456""",
    "b3_ajustes": """<?xml version="1.0"?><Document>
<BizGrpDtls><TtlNbOfMsg>1</TtlNbOfMsg><BizGrpTp>BVBG.187.01</BizGrpTp></BizGrpDtls>
<PricRpt><TradDt><Dt>2025-02-11</Dt></TradDt><TckrSymb>DI1F26</TckrSymb>
<AdjstdQt Ccy="BRL">88400.1</AdjstdQt><AdjstdQtTax>14.9</AdjstdQtTax></PricRpt></Document>""",
    "b3_consolidado": """Status do Arquivo: Final
RptDt;TckrSymb;ISIN;SgmtNm;MinPric;MaxPric;TradAvrgPric;LastPric;OscnPctg;AdjstdQt;\
AdjstdQtTax;RefPric;TradQty;FinInstrmQty;NtlFinVol
2025-02-11;FICT3;BRFICTACNOR9;CASH;9,5;10,5;10;10;1,5;;;;5;100;1000
2025-02-11;DI1F26;;FINANCIAL;;;;;;88400,1;14,9;;5;100;1000""",
    "b3_cotahist": f"""00COTAHIST.2025BOVESPA 20250211
{_CLOSE}
99COTAHIST.2025BOVESPA 2025021100000000003""",
    "b3_curva_web": """Descrição da Taxa;Dias Úteis;Dias Corridos;Preço/Taxa
DI x pré;21;34;13,2""",
    "b3_delta_opcoes": "20250211FIC4ZGIB20250317FICH25C006000       CAN02"
    f"{6_000_000:015}{200_000_000:019}+{100_000:019}",
    "b3_indicadores": f"0000010010120250211RTDI1{'':22}+{1315:024}02{'':36}",
    "b3_premio": "0000010010120250211FIC4ZGIBCA202503170000000000060000000000000000012",
    "b3_sup_vol": f"""20250211;Superfície de Volatilidade
BG1;VOL BOI GORDO DELTA 50 ;0021;0034;{200_000_000:021}""",
    "b3_taxa_swap": "0000010010120250211T1PRE  DIxPRE         0003400021+00000132000000F00030",
    "b3_negocios": """Instrumento Financeiro;Emissor;Codigo IF;Quantidade Negociada;\
Preco Negocio;Volume Financeiro R$;Taxa Negocio;Data Negocio;Cod. Identificador do Negocio;\
Situacao Negocio
DEB;FICTICIA;FICT11;10;1000,5;10005,00;1,2;11/02/2025;1;Confirmado""",
    "b3_instrumentos": """Status do Arquivo: Final
RptDt;TckrSymb;Asst;AsstDesc;MktNm;XprtnDt;XprtnCd;OptnTp;CtrctMltplr;TradgCcy;ExrcPric;OptnStyle;\
PricFctr
2025-02-11;FICT3;FICT;FICT;EQUITY-CASH;;;;;BRL;;;1
2025-02-11;FICTOH25;FICTO;FUTURO DE FICT3;FUTURE;2025-03-21;H25;;1;BRL;;;
2025-02-11;FICH25C006000;FIC;Fictício;OPTIONS ON FUTURE;2025-03-17;ZGIB;Call;0,5;USD;60;AMER;
2025-02-11;FICTC100;FICT3;FICT;EQUITY-DERIVATE;2025-03-21;;Call;;BRL;10,25;EURO;1""",
    "b3_premio_acoes": """20250211
FICTC100;C;E;20250321;10.25;0.41;31.5
FICTO100;V;A;20250321;10.25;0.52;32.75""",
    "bcb_negocios": """DATA MOV;SIGLA;CODIGO;CODIGO ISIN;EMISSAO;VENCIMENTO;NUM DE OPER;\
QUANT NEGOCIADA;PU MED;TAXA MED
11/02/2025;NTN-B;760197;BRSTNCNTB0Y0;10/01/2018;15/08/2028;1;100;98,5;
11/02/2025;LTN;100000;BRSTNCLTN0X0;01/01/2022;01/01/2026;20;50000;883,17400000;15,0000""",
    "snd_pu_par": """Data do PU\tAtivo\tValor Nominal\tJuros\tPrêmio\tPreço Unitário\tSituação
11/02/2025\tFICT11\t1.000,000000\t13,024460\t-\t1.013,024460\tReg.""",
    "snd_negocios": """Data\tEmissor\tCódigo do Ativo\tQuantidade\tNúmero de Negócios\tPU Médio
11/2/2025\tFICTICIA\tFICT11\t30\t2\t1.000,50""",
    "snd_caracteristicas": "Empresas com Registro no SND (*)- Gerado em 10/02/2025 08:00:00\n"
    + "\t".join(column.aliases[0] for column in snd_register.TEMPLATE.columns)
    + "\n"
    + "\t".join(_REGISTERED.get(column.name, "-") for column in snd_register.TEMPLATE.columns),
    "snd_agenda": """Agenda de Eventos Financeiros - Gerado em 10/02/2025 08:00:00
Data do Evento\tData do Pagamento\tEmissor\tAtivo\tEvento\tTipo\tTaxa/Percentual
15/05/2027\t17/05/2027\tFICTICIA\tFICT31\tAmortização\tVNE\t50
15/05/2028\t15/05/2028\tFICTICIA\tFICT31\tVencimento\t\t""",
    "bcb_ptax": 'cotacaoCompra,cotacaoVenda,dataHoraCotacao\n"5,7","5,8",2025-02-11 13:09:35.629',
    "bcb_sgs": '[{"data": "11/02/2025", "valor": "13.15"}]',
    "cvm_inf_diario": """CNPJ_FUNDO;DT_COMPTC;VL_TOTAL;VL_QUOTA;NR_COTST
11.222.333/0001-81;2025-02-11;1000.00;1.500000000000;4""",
    "ibge_sidra": json.dumps(_SIDRA),
    "posicao_xml": _POSITIONS,
    "posicao_xml_5": _POSITIONS_5,
    "mensagem_corretora": _MESSAGE,
}


def samples() -> dict[str, bytes]:
    """By layout. A template's sample is its own row of examples."""
    texts = dict(PUBLISHED)
    for key, layout in all_layouts().items():
        if layout.template and layout.is_downloadable:
            titles, cells = zip(
                *((c.name, c.example) for c in layout.template.columns), strict=True
            )
            quoted = (f'"{cell}"' if ";" in cell else cell for cell in cells)
            texts[key] = f"{';'.join(titles)}\n{';'.join(quoted)}"
    return {key: f"{text}\n".encode() for key, text in texts.items()}


def file_name(key: str) -> str:
    return "bcdata.sgs.4389.json" if key == "bcb_sgs" else key


def as_xlsx(data: bytes) -> bytes:
    header, *rows = _cells(data)
    return to_xlsx(header, rows)


def as_xls(data: bytes) -> bytes:
    book, output = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Plan1")
    for row, cells in enumerate(_cells(data)):
        for column, cell in enumerate(cells[:256]):
            sheet.write(row, column, cell[:1000])
    book.save(output)
    return output.getvalue()


def as_html(data: bytes) -> bytes:
    rows = "".join(
        "<tr>" + "".join(f"<td rowspan=1 colspan=1>{escape(c)}</td>" for c in cells) + "</tr>\n"
        for cells in _cells(data)
    )
    return f"<html><table>\n{rows}</table></html>".encode()


def as_xml(data: bytes) -> bytes:
    cell = '<Cell Index="{}" MergeDown="0"><Data Type="{}">{}</Data></Cell>'.format
    rows = "".join(
        '<Row Span="0">'
        + "".join(
            cell(place, "Number" if text.isdigit() else "String", escape(text))
            for place, text in enumerate(cells, start=1)
        )
        + "</Row>\n"
        for cells in _cells(data)
    )
    return (
        '<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet Name="a">'
        f'<Table><Column Index="1" Span="1"/>\n{rows}</Table></Worksheet></Workbook>'
    ).encode()


def zipped(parts: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(output := io.BytesIO(), "w") as archive:
        for name, data in parts.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return output.getvalue()


def tarred(parts: dict[str, bytes]) -> bytes:
    with tarfile.open(fileobj=(output := io.BytesIO()), mode="w") as archive:
        for name, data in parts.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return output.getvalue()


def _cells(data: bytes) -> Iterator[list[str]]:
    for line in data.decode(errors="replace").split("\n"):
        yield line.replace("@", ";").split(";")
