"""The elements of each section, in the schema's order.

`name=x` is written as x when unknown, `name?` may be left out, and any other must be known.
`name:6-12` bounds the length.
"""

import re
from typing import NamedTuple

ROOT = "arquivoposicao_4_01"
LAYOUT = "posicao_xml"
NOT_XML = re.compile("[\x00-\x1f\ufffe\uffff]")

# What only layout 5.0 gives: a holding's signed value and quantity, its description, and its code
# in the MaM that wrote the file.
STATED, UNITS, NAME, CODE = "HldgVal", "Unit", "Desc", "HldgAddtlDtls"
# In a header, the number of a page that is not the only one.
PARTIAL = "PgNb"
# The section of a holding that fits no other.
OTHER = "outros"

SELIC_CODES = {
    "LTN": "100000",
    "LFT": "210100",
    "NTN-B": "760199",
    "NTN-B PRINCIPAL": "760198",
    "NTN-C": "770100",
    "NTN-F": "950199",
}
# The class that tells a fund with no CNPJ from a domestic one of the same name.
ABROAD = "Exterior"
# A repo's elements are kept flat beside its bond's.
REPO = "compromisso"


class Element(NamedTuple):
    name: str
    optional: bool
    default: str | None
    shortest: int
    longest: int


def _elements(text: str) -> list[Element]:
    found = re.findall(r"(\w+)(?::(\d+)-(\d+))?(\?)?(?:=(\S*))?", text)
    return [
        Element(name, bool(optional), default or None, int(least or 0), int(most or 100))
        for name, least, most, optional, default in found
    ]


_HEDGE = "hedge=N tphedge=0"
_BOND = (
    "qtdisponivel qtgarantia=0 depgar? pucompra=0 puvencimento=0 puposicao puemissao=0 "
    "principal=0 tributos=0 valorfindisp valorfinemgar=0 coupom=0 indexador:1-3 percindex=100 "
    "caracteristica=N percprovcred? compromisso? classeoperacao idinternoativo:1-10? nivelrsc?"
)
_DATES = "cusip? dtemissao dtoperacao dtvencimento"
_PROVIDERS = "nomegestor:1-50? cnpjgestor nomecustodiante:1-50? cnpjcustodiante"
_OVER_THE_COUNTER = (
    "garantia=N premio=0 puposicao quantidade valorfinanceiro tributos=0 precoexercicio "
    f"classeoperacao {_HEDGE}"
)

_HEADERS = {
    "fundo": f"isin:12-12 cnpj nome:1-50 dtposicao nomeadm:1-50? cnpjadm {_PROVIDERS} valorcota "
    "quantidade patliq valorativos valorreceber valorpagar vlcotasemitir=0 vlcotasresgatar=0 "
    "codanbid:1-6? tipofundo nivelrsc?",
    "carteira": "cnpjcpf:1-14 codcart:1-15 dtposicao nome:1-50 tpcli codcntcor:1-17=0 "
    f"{_PROVIDERS} patliq tributos=0 valorativos valorreceber valorpagar",
}
_SECTIONS = {
    "partplanprev": "cnpb percpart",
    "titpublico": f"isin:6-12 codativo:1-18 {_DATES} {_BOND}",
    "titprivado": f"isin:6-12 codativo:1-18 {_DATES} cnpjemissor {_BOND}",
    "debenture": "isin:6-12 coddeb:6-12 debconv=N debpartlucro=N SPE=N "
    f"{_DATES} cnpjemissor {_BOND}",
    "acoes": "isin:12-12 cusip? codativo:1-20 qtdisponivel lote=1 qtgarantia=0 valorfindisp "
    "valorfinemgar=0 tributos=0 puposicao percprovcred=0 tpconta=1 classeoperacao dtvencalug? "
    "txalug? cnpjinter?",
    "opcoesacoes": "isin:12-12 cusip? codativo:1-20 ativobase:1-20 qtdisponivel valorfinanceiro "
    "precoexercicio dtvencimento classeoperacao tributos=0 puposicao premio=0 percprovcred? "
    f"tpconta=1 {_HEDGE}",
    "opcoesderiv": "isin:6-12 mercado ativo:1-4 serie:4-4 callput quantidade valorfinanceiro "
    f"tributos=0 precoexercicio premio=0 dtvencimento classeoperacao puposicao {_HEDGE}",
    "opcoesflx": f"isin:6-12 tipo callput dtoperacao dtexercicio ativo:1-8 {_OVER_THE_COUNTER}",
    "termorv": "isin:12-12 cusip? ativo:1-8 dtoperacao dtvencimento garantia=N puposicao "
    f"quantidade valorfinanceiro tributos=0 puvenc tpconta=1 classeoperacao {_HEDGE}",
    "termorf": "isin:6-12 dtvencativo dtoper dtvencimento qtd puoperacao=0 puvencimento "
    "puposicao puemissao=0 principal=0 valorfin tributos=0 coupom=0 indexador:1-3 percindex=100 "
    f"caracteristica=N classeoperacao {_HEDGE} idinternoativo:1-10? nivelrsc?",
    "futuros": "isin:6-12 ativo:1-6 cnpjcorretora serie:1-4 quantidade vltotalpos=0 tributos=0 "
    f"dtvencimento vlajuste classeoperacao {_HEDGE}",
    "swap": "cetipbmf=O isin:6-12 dtoperacao dtregistro dtvencimento cnpjcontraparte garantia=4 "
    "vlnotional tributos=0 vlmercadoativo taxaativo=0 indexadorativo:1-8 percindexativo=100 "
    "vlmercadopassivo taxapassivo=0 indexadorpassivo:1-8 percindexpassivo=100 "
    f"{_HEDGE} idinternoativo:1-10?",
    "caixa": "isininstituicao:6-6? tpconta=D saldo nivelrsc?",
    "cotas": "isin:12-12 cnpjfundo qtdisponivel qtgarantia=0 puposicao tributos=0 nivelrsc?",
    "despesas": "txadm=0 tributos=0 perctaxaadm=0 txperf=N vltxperf? perctxperf? percindex? "
    "outtax? indexador:1-3?",
    "outrasdespesas": "coddesp valor=0",
    "provisao": "codprov=999 credeb dt=00000000 valor",
    "corretagem": "cnpjcorretora? tpcorretora? numope? vlbov=0 vlrepassebov=0 vlbmf=0 "
    "vlrepassebmf=0 vloutbolsas=0 vlrepasseoutbol=0",
    "imoveis": "logradouro:1-50 numero:1-10 complemento? cidade:1-30 estado:2-2 cep "
    "nomecomercial? percpart valorcontabil justificativa? valoravaliacao? dtavaliacao? "
    "tpavaliador? cnpjcpfavaliador? aluguelcontratado? aluguelatrasado? opcaorecompra=N "
    "dtopcaorecompra? tipoimovel questjur=N motivoquestjur? tipouso matricula? cnpjemp?",
    "opcoesmoedasotc": "codoper:1-18 tipo callput dtoperacao dtvencimento dtexercicio "
    f"moedaativa:3-3 moedapassiva:3-3 {_OVER_THE_COUNTER}",
    "forwardsmoedas": "tipooperacao=NDF moedaativa:3-3 moedapassiva:3-3 notional taxa "
    f"valorfinanceiro tributos=0 dtvencimento classeoperacao {_HEDGE}",
    "participacoes": "cnpjpart valorfinanceiro",
    "fidc": "valorfinanceiro",
}
HEADERS = {kind: _elements(text) for kind, text in _HEADERS.items()}
SECTIONS = {name: _elements(text) for name, text in _SECTIONS.items()}
REPO_ELEMENTS = _elements(
    "dtretorno puretorno=0 indexadorcomp:1-3=PRE perindexcomp=100 txoperacao=0 classecomp=C"
)
# A header's figures of the day. The rest of it identifies the fund.
FIGURES = frozenset(
    {"dtposicao", "valorcota", "quantidade", "patliq", "valorativos", "valorreceber"}
    | {"valorpagar", "vlcotasemitir", "vlcotasresgatar", "tributos", PARTIAL}
)
