from datetime import date
from email.message import EmailMessage

import pytest

from mam.core.exporting import to_xlsx
from mam.core.importing import import_file
from mam.core.models import User
from marketdata.models import Quote
from tests.marketdata.broker_messages.conftest import read, understood

pytestmark = pytest.mark.usefixtures("book")
OLDER = (
    "De: Mesa <mesa@beta.example>\nEnviado: segunda-feira, 10 de fevereiro de 2025 09:00\n"
    "Para: risco@gestora.example\nAssunto: Run\n\nZETA21 7,1\n"
)


def mail(body, subject="Run", sent="Wed, 12 Feb 2025 01:30:00 +0000", **content):
    message = EmailMessage()
    message["From"], message["Subject"] = "Corretora Alfa <Mesa@alfa.example>", subject
    message["Date"] = sent
    message.set_content(body, **content)
    return message


def test_a_mail_gives_its_sender_local_time_and_attachments():
    message = mail("Bom dia,\nZETA11 1,25", charset="iso-8859-1")
    sheet = to_xlsx(["Banco", "1a", "2a"], [["Banco Teste 01", 103, 105]])
    message.add_attachment(sheet, "application", "octet-stream", filename="bancos.xlsx")
    message.add_attachment(b"%PDF-1.4", "application", "pdf", filename="aviso.pdf")
    outcome = import_file(actor=User.objects.system(), name="run.eml", data=bytes(message))
    assert "aviso.pdf: Only text" in str(outcome.report.warnings.kept[0])
    quotes = Quote.objects.order_by("pk")
    assert [quote.reference for quote in quotes] == [
        "mesa@alfa.example, 11/02/2025 22:30",
        *["mesa@alfa.example, 11/02/2025 22:30, bancos.xlsx"] * 2,
    ]
    assert {(q.day, q.contributor, q.channel) for q in quotes} == {
        (date(2025, 2, 11), "corretora alfa", "email")
    }
    assert quotes[0].evidence.read() == bytes(message)


@pytest.mark.parametrize(
    "older", [OLDER, "Em seg., 10 de fev. de 2025, Mesa escreveu:\nZETA21 7,1", "> ZETA21 7,1"]
)
def test_what_a_reply_quotes_is_not_read(older):
    assert understood(read(bytes(mail(f"ZETA11 1,25\n\n{older}", "RE: Run")))) == ["ZETA11 1,25"]
    assert understood(read(bytes(mail(f"Sem mudanças.\n\n{older}", "RES: Run")))) == []
    assert understood(read(f"ZETA11 1,25\n\n{older}")) == ["ZETA11 1,25"]


def test_a_forwarded_message_has_its_own_sender_and_day():
    inline = mail(f"Segue.\n\n{OLDER}\n{OLDER.replace('ZETA21', 'ZETA11')}", "ENC: Run")
    attached = mail("Segue.", "Fwd: Run")
    attached.add_attachment(mail("ZETA21 7,1", sent="Mon, 10 Feb 2025 09:00:00 -0300"))
    for message, sender in ((inline, "mesa@beta.example"), (attached, "mesa@alfa.example")):
        [(line, item)] = read(bytes(message)).items()
        assert (line.part.sender, item.quote.code) == (sender, "ZETA21")
        assert item.quote.day == date(2025, 2, 10)


def test_whoever_forwards_a_message_is_not_its_broker():
    assert "which broker" in understood(read(bytes(mail(OLDER, "ENC: Run")), broker=""))[0]


def test_html_keeps_its_cells_in_place_and_leaves_out_what_is_struck_or_quoted():
    body = """<p>Bom dia</p><table><tr><th>Banco<th>Produto<th>1a<th>5a
        <tr><td rowspan=2><p>Banco&nbsp;Teste 01</p><td>CDB<td><s>102</s> 103<td>
        <tr><td>LFSN<td><td>120</table><blockquote><div>ZETA11 1,25</div></blockquote>"""
    assert understood(read(bytes(mail(body, subtype="html")))) == [
        *("01 CDB 1a 103% CDI", "01 LFSN 5a 120% CDI")
    ]
