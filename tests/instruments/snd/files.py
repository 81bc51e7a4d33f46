"""Made-up files in SND's two layouts."""

from instruments.layouts.snd_register import TEMPLATE
from instruments.models import Asset
from instruments.selectors import in_force
from mam.core.importing import import_file
from mam.core.models import User

PAPER = {
    "codigo": "FICT11 ",
    "empresa": "FICTICIA ENERGIA S.A.",
    "cnpj": "11222333000181",
    "situacao": "Registrado",
    "data_emissao": "15/05/2023",
    "inicio_rentabilidade": "22/05/2023",
    "vencimento": "15/05/2028",
    "valor_nominal": "1000",
    "indice": "PRÉ",
    "juros_taxa": "10",
    "juros_prazo": "252",
    "juros_cada": "0006",
    "juros_unidade": "MES",
    "juros_carencia": "15/11/2023",
}
# Five yearly instalments, of which one was paid by February 2025.
AMORTISING = {
    "amortizacao_cada": "0012",
    "amortizacao_unidade": "MES",
    "amortizacao_carencia": "15/05/2024",
    "amortizacao_tipo": "Percentual variável sobre o valor nominal atualizado",
}


def register_file(*papers, day="10/02/2025"):
    """Each paper is what it changes in `PAPER`."""
    titles = [f"{column.aliases[0]}  " for column in TEMPLATE.columns]
    rows = [
        [(PAPER | paper).get(column.name, "-") for column in TEMPLATE.columns] + ["R$", "R$"]
        for paper in papers or [{}]
    ]
    header = [*titles, "Unidade Monetaria", "Unidade Monetaria"]
    return _file(f"Aviso.\r\n\r\nEmpresas com Registro no SND (*)- Gerado em {day}", header, rows)


def agenda_file(*events, day="10/02/2025"):
    """Each event is `date;name[;type;percentage[;code]]`."""
    header = ["Data do Evento", "Data do Pagamento", "Emissor", "Ativo", "Evento", "Tipo"]
    rows = []
    for event in events:
        when, name, kind, percent, code = [*event.split(";"), "", "", ""][:5]
        rows.append([when, when, "FICTICIA", code or "FICT11 ", name, kind * 2, percent, "", ""])
    title = f"Agenda de Eventos Financeiros - Gerado em {day}"
    return _file(title, [*header, "Taxa/Percentual", "Liquidação"], rows)


def _file(title, header, rows):
    lines = [f"{title} 08:00:00", "", *map("\t".join, [header, *rows]), ""]
    return "\r\n".join(lines).encode("latin-1")


def register(*papers, **options):
    return send(register_file(*papers, **options), "caracteristicas.txt")


def agenda(*events, **options):
    return send(agenda_file(*events, **options), "agenda.txt")


def send(data, name):
    return import_file(actor=User.objects.system(), name=name, data=data)


def terms_of(code="FICT11"):
    return Asset.objects.get(code=code).terms


def events_of(code="FICT11"):
    schedule = in_force(Asset.objects.get(code=code).schedules.all())
    rows = schedule.rows if schedule else []
    return [(str(day), kind, percent and round(float(percent), 4)) for day, kind, percent in rows]


def said(notes):
    return " ".join(map(str, notes.kept))
