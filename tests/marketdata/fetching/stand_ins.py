"""A loopback server that answers in the publishers' place."""

import csv
import io
import json
import re
import threading
import zipfile
from contextlib import contextmanager, suppress
from datetime import date, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

from mam.core.calendars import Calendar
from mam.core.parsing import parse_date
from scripts.fuzz_samples import PUBLISHED
from tests.instruments.snd.files import agenda_file, register_file

DAY = date(2025, 2, 11)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        self.asked = unquote(f"{self.command} {self.path} {form}".strip())
        self.server.asked.append(self.asked)
        answer = next((a for part, a in self.server.answers.items() if part in self.asked), 404)
        with suppress(ConnectionError):
            self.send(answer(self) if callable(answer) else answer)

    do_POST = do_GET

    def send(self, answer, length=None):
        """Bytes, a status, or None from a function that has written its own answer."""
        if answer is not None:
            status, body = (answer, b"") if isinstance(answer, int) else (200, answer)
            self.send_response(status)
            self.send_header("Content-Length", str(length or len(body)))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *args):
        pass


@contextmanager
def stand_in():
    """`answers` maps a part of a request to its answer, and `asked` lists the requests."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answers, server.asked = {}, []
        server.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def zipped(name, data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, data)
    return buffer.getvalue()


def period(request, pattern, spelling):
    return [
        datetime.strptime(f"{text}Z", f"{spelling}%z").date()
        for text in re.findall(pattern, request.asked)
    ]


def sgs(values):
    """Like the real one, it refuses more than ten years and has no answer for an empty period."""

    def answer(request):
        first, last = period(request, r"\d\d/\d\d/\d{4}", "%d/%m/%Y")
        if (last - first).days > 3652:
            return 406
        rows = [
            {"data": f"{d:%d/%m/%Y}", "valor": v} for d, v in values.items() if first <= d <= last
        ]
        return json.dumps(rows).encode() if rows else 404

    return answer


def ptax(request):
    """A made-up, constant rate."""
    first, last = period(request, r"\d\d-\d\d-\d{4}", "%m-%d-%Y")
    days = Calendar.national(last).business_days(first, last)
    rows = [f'"5,7000","5,7006",{day} 13:05:00.000\n' for day in days]
    return "".join(["cotacaoCompra,cotacaoVenda,dataHoraCotacao\n", *rows]).encode()


def other_ptax(request):
    """Made-up closes, of the last week only."""
    first, last = period(request, r"\d\d-\d\d-\d{4}", "%m-%d-%Y")
    days = Calendar.national(DAY).business_days(max(first, date(2025, 2, 4)), last)
    rows = [f'"1,03","1,04","5,9","6,0",{day} 13:05:00.000,Fechamento\n' for day in days]
    titles = "paridadeCompra,paridadeVenda,cotacaoCompra,cotacaoVenda,dataHoraCotacao,tipoBoletim\n"
    return "".join([titles, *rows]).encode()


def sample(layout):
    return f"{PUBLISHED[layout]}\n".encode()


def sidra(shared_data):
    header, sample = json.loads((shared_data / "ibge/sidra_1737.json").read_bytes())[:2]
    values = index(shared_data / "indices/ipca.csv", "IPCA")

    def answer(request):
        first, last = period(request, r"\d{6}", "%Y%m")
        months = [month for month in values if first <= month <= last]
        rows = [sample | {"V": values[month], "D3C": f"{month:%Y%m}"} for month in months]
        return json.dumps([header, *rows]).encode()

    return answer


def read_csv(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines(), delimiter=";"))


def index(path, series):
    return {
        parse_date(row["data"]): row["valor"].replace(",", ".")
        for row in read_csv(path)
        if row["serie"] == series
    }


def taxa_swap(curve):
    lines = []
    for number, row in enumerate(read_csv(curve), start=1):
        du, rate = int(row["dias_uteis"]), round(float(row["taxa"].replace(",", ".")) * 10**7)
        dc = (Calendar.national(DAY).shift(DAY, du) - DAY).days
        start = f"{number:06}00101{DAY:%Y%m%d}T1PRE  {'DIxPRE':15}"
        lines.append(f"{start}{dc:05}{du:05}+{rate:014}M{dc:05}\r\n")
    return zipped("TS250211.ex_", zipped("TaxaSwap.txt", "".join(lines)))


def whole_day(shared_data):
    """Every feed for `DAY`. Where there is no real file of that day, another day's is redated."""

    def redated(path, old, new):
        return (shared_data / path).read_bytes().replace(old.encode(), new.encode())

    rates = shared_data / "indices/cdi_selic.csv"
    with zipfile.ZipFile(shared_data / "b3/SPRD250203.zip") as archive:
        settlements = archive.read(archive.namelist()[-1]).replace(b"2025-02-03", b"2025-02-11")
    closes = redated("b3/COTAHIST_D04012016.TXT", "20160104", "20250211")
    indicators = redated("b3/2014-12-12/Indic.txt", "20141212", "20250211")
    quotas = redated("cvm/inf_diario_fi_202402.csv", "2024-02-", "2025-02-")
    quotas = b"".join(q for q in quotas.splitlines(True) if not re.search(rb"2025-02-[12]", q))
    return {
        "ms250211.txt": (shared_data / "2025-02-11/ms250211.txt").read_bytes(),
        "db250211.txt": (shared_data / "2025-02-11/db250211.txt").read_bytes(),
        "POST /informacoes/vna/vna-down.asp Data=11022025": VNA.encode("latin-1"),
        "POST /informacoes/est-termo/CZ-down.asp Dt_Ref=11/02/2025": redated(
            "anbima/CurvaZero_20032026.csv", "20/03/2026", "11/02/2025"
        ),
        "exportarCSV?filtroTermo=&filtroData=11/02/2025": redated(
            "2026-samples/cri_cra-05-05.csv", "05/05/2026", "11/02/2025"
        ),
        "POST /informacoes/curvas-debentures/CD-down.asp Dt_Ref=11/02/2025": (
            shared_data / "2026-samples/anbima_credit_curves_2026-01-14.csv"
        ).read_bytes(),
        "indicadores.xls": (shared_data / "anbima/indicadores.xls").read_bytes(),
        "caracteristicas_e.asp": register_file(),
        "agenda_e.asp": agenda_file("15/05/2028;Vencimento"),
        "TS250211.ex_": taxa_swap(shared_data / "2025-02-11/curvas.csv"),
        "SPRD250211.zip": zipped("SPRD250211.zip", zipped("report.xml", settlements)),
        "PR250211.zip": zipped(
            "report.xml",
            settlements.replace(b"</AdjstdQt>", b"</AdjstdQt><AdjstdValCtrct>0</AdjstdValCtrct>"),
        ),
        "fileName=TradeInformationConsolidatedFile&date=2025-02-11": b'{"token": "a+b/1="}',
        "GET /api/download/?token=a+b/1=": redated(
            "b3/TradeInformationConsolidatedFile_20261106_1.csv", "2026-11-06", "2025-02-11"
        ),
        "InstrumentsConsolidatedFile&date=2025-02-11": b'{"redirectUrl": "~/download?token=2"}',
        "GET /api/download/?token=2": sample("b3_instrumentos"),
        'POST /bdi/table/export/csv?lang=pt-BR {"Name":"Trade","Date":"2025-02-11",'
        '"FinalDate":"2025-02-11","ClientId":"","Filters":{}}': sample("b3_negocios"),
        "PE250211.ex_": zipped("PE250211.txt", sample("b3_premio_acoes")),
        "precosdenegociacao_e.asp?op_exc=False&dt_ini=02/10/2025&dt_fim=02/10/2025": sample(
            "snd_negocios"
        ).replace(b"11/2/", b"10/2/"),
        "puhistorico_e.asp?op_exc=False&ativo=&dt_ini=11/02/2025": sample("snd_pu_par"),
        "NegE202502.ZIP": zipped("NegE202502.CSV", sample("bcb_negocios")),
        "registro_fundo_classe.zip": zipped("registro_classe.csv", sample("cvm_cadastro")),
        "ID250211.ex_": zipped(
            "Indic.txt", b"".join(line for line in indicators.splitlines(True) if b"IDI2" in line)
        ),
        "COTAHIST_D11022025.ZIP": zipped("COTAHIST_D11022025.TXT", closes),
        "RE250211.ex_": zipped(
            "Premio.txt", redated("b3/2014-12-12/Premio.txt", "120141212", "120250211")[:700]
        ),
        "sgs.226": sgs({date(2025, 2, day): "0.1700" for day in range(1, 11)}),
        "CotacaoMoedaPeriodo": other_ptax,
        "sgs.4389": sgs(index(rates, "CDI")),
        "sgs.1178": sgs(index(rates, "SELIC")),
        "CotacaoDolarPeriodo": ptax,
        "t/1737": sidra(shared_data),
        "inf_diario_fi_202502.zip": zipped("inf_diario_fi_202502.csv", quotas),
    }


# Made-up figures in ANBIMA's layout.
VNA = """ANBIMA - dados de teste

Valor Nominal Atualizado

Data de Referência :  11/02/2025


Titulo;Código Selic;VNA;Índice;Ref;Válido a partir de
LFT;210100;16.000,000000;13,15;F;11/02/2025
"""
