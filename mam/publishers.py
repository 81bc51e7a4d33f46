"""Where the public files are. `docs/collecting.md` says where each address came from."""

import re
from collections.abc import Mapping

_ANBIMA = "https://www.anbima.com.br/informacoes"
_B3 = "https://www.b3.com.br/pesquisapregao/download?filelist="
_B3_FILES = "https://arquivos.b3.com.br/api/download/requestname?fileName="
_OLINDA = "https://olinda.bcb.gov.br/olinda/servico/PTAX/versao/v1/odata/"
_OLINDA_PERIOD = (
    "dataInicial=@dataInicial,dataFinalCotacao=@dataFinalCotacao)"
    "?@dataInicial='{first:%m-%d-%Y}'&@dataFinalCotacao='{last:%m-%d-%Y}'"
)
_SGS = "https://api.bcb.gov.br/dados/serie/bcdata.sgs."
_SGS_PERIOD = "/dados?formato=json&dataInicial={first:%d/%m/%Y}&dataFinal={last:%d/%m/%Y}"
_SND = "https://www.debentures.com.br/exploreosnd/consultaadados"

# By feed. `first` and `last` are the dates asked for, which are the same in a daily file.
ADDRESSES = {
    "anbima_federal": _ANBIMA + "/merc-sec/arqs/ms{last:%y%m%d}.txt",
    "anbima_debentures": _ANBIMA + "/merc-sec-debentures/arqs/db{last:%y%m%d}.txt",
    "anbima_cri_cra": (
        "https://www.anbima.com.br/pt_br/anbima/TaxasCriCraExport/exportarCSV"
        "?filtroTermo=&filtroData={last:%d/%m/%Y}"
    ),
    "anbima_credit_curves": _ANBIMA + "/curvas-debentures/CD-down.asp",
    "anbima_vna": _ANBIMA + "/vna/vna-down.asp",
    "anbima_ettj": _ANBIMA + "/est-termo/CZ-down.asp",
    "anbima_indicators": _ANBIMA + "/indicadores/arqs/indicadores.xls",
    "snd_register": _SND
    + "/emissoesdedebentures/caracteristicas_e.asp?tip_deb=publicas&op_exc=False",
    "snd_agenda": (
        _SND + "/eventosfinanceiros/agenda_e.asp"
        "?op_exc=False&ativo=&dt_ini={first:%d/%m/%Y}&dt_fim=31/12/2099&evento="
    ),
    "snd_par": (
        _SND + "/emissoesdedebentures/puhistorico_e.asp"
        "?op_exc=False&ativo=&dt_ini={first:%d/%m/%Y}&dt_fim={last:%d/%m/%Y}"
    ),
    # This one page of SND's takes the month first.
    "snd_trades": (
        _SND + "/mercadosecundario/precosdenegociacao_e.asp"
        "?op_exc=False&dt_ini={first:%m/%d/%Y}&dt_fim={last:%m/%d/%Y}"
    ),
    "b3_curves": _B3 + "TS{last:%y%m%d}.ex_",
    "b3_settlements": _B3 + "SPRD{last:%y%m%d}.zip",
    "b3_price_report": _B3 + "PR{last:%y%m%d}.zip",
    "b3_indicators": _B3 + "ID{last:%y%m%d}.ex_",
    "b3_consolidated": _B3_FILES + "TradeInformationConsolidatedFile&date={last:%Y-%m-%d}",
    "b3_instruments": _B3_FILES + "InstrumentsConsolidatedFile&date={last:%Y-%m-%d}",
    "b3_trades": "https://arquivos.b3.com.br/bdi/table/export/csv?lang=pt-BR",
    "b3_cotahist": "https://bvmf.bmfbovespa.com.br/InstDados/SerHist/COTAHIST_D{last:%d%m%Y}.ZIP",
    "b3_premiums": _B3 + "RE{last:%y%m%d}.ex_",
    "b3_equity_premiums": _B3 + "PE{last:%y%m%d}.ex_",
    # No public address is known. They are fetched only from one that the installation gives.
    "b3_volatilities": "",
    "b3_surfaces": "",
    "cdi": _SGS + "4389" + _SGS_PERIOD,
    "selic": _SGS + "1178" + _SGS_PERIOD,
    "tr": _SGS + "226" + _SGS_PERIOD,
    "ptax": f"{_OLINDA}CotacaoDolarPeriodo({_OLINDA_PERIOD}&$format=text/csv",
    **{
        f"ptax_{currency.lower()}": (
            f"{_OLINDA}CotacaoMoedaPeriodo(moeda=@moeda,{_OLINDA_PERIOD}&@moeda='{currency}'"
            "&$filter=tipoBoletim%20eq%20'Fechamento'&$format=text/csv"
        )
        for currency in ("EUR", "JPY", "GBP", "CHF")
    },
    "bcb_trades": "https://www4.bcb.gov.br/pom/demab/negociacoes/download/NegE{last:%Y%m}.ZIP",
    "ipca": (
        "https://apisidra.ibge.gov.br/values/t/1737/n1/all/v/2266/p/{first:%Y%m}-{last:%Y%m}"
        "?formato=json"
    ),
    "cvm_register": "https://dados.cvm.gov.br/dados/FI/CAD/DADOS/registro_fundo_classe.zip",
    "cvm_quotas": (
        "https://dados.cvm.gov.br/dados/FI/DOC/INF_DIARIO/DADOS/inf_diario_fi_{last:%Y%m}.zip"
    ),
}
_ORIGIN = re.compile(r"^\w+://[^/]*")


def addresses(variables: Mapping[str, str]) -> dict[str, str]:
    """With MAM_FETCH_URL_<FEED> for one address, and MAM_FETCH_MIRROR for the host of them all."""
    mirror = variables.get("MAM_FETCH_MIRROR", "").rstrip("/")
    chosen = {
        key: variables.get(f"MAM_FETCH_URL_{key.upper()}") or address
        for key, address in ADDRESSES.items()
    }
    if not mirror:
        return chosen
    return {key: url and mirror + _ORIGIN.sub("", url) for key, url in chosen.items()}
