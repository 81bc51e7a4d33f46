"""Atas signed with PDFBox and iText, as gov.br and Serpro sign, and what their pages show."""

import re
import shutil
import subprocess
from functools import cache
from io import BytesIO
from pathlib import Path

import pytest
from asn1crypto import pem
from django.template.loader import render_to_string
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader

from committee.models import AtaStatus
from committee.signing import services
from committee.signing.selectors import field_of
from mam.core.errors import Refused
from mam.core.signing import certificates, pades, spaces, trust, validation, verification
from tests.conftest import PASSWORD
from tests.mam.core.signing import outside

LIBRARIES = ("pdfbox2", "fontbox2", "commons-logging", "itext5", "bcprov", "bcpkix", "bcutil")
JARS = [Path(f"/usr/share/java/{name}.jar") for name in LIBRARIES]
CORNER = (0, 50, 50, 250, 110)
TIME = r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d"


@pytest.fixture(scope="module")
def java(tmp_path_factory):
    """One JVM, which compiles `Signer.java` once and then signs on request."""
    if not shutil.which("javac") or not all(jar.exists() for jar in JARS):
        pytest.skip("Needs a JDK, libpdfbox2-java, libitext5-java and libbcpkix-java.")
    folder, source = tmp_path_factory.mktemp("java"), Path(__file__).with_name("Signer.java")
    quick = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
    command = ["java", *quick, "-cp", ":".join(map(str, JARS)), source]

    def sign(tool, pdf, identity, field="Outra", stamp=CORNER, certify=0, paint=False):
        chain = (identity.certificate, *identity.chain)
        (folder / "in.pdf").write_bytes(pdf)
        (folder / "key.der").write_bytes(pem.unarmor(certificates.key_pem(identity.key))[2])
        (folder / "chain.pem").write_text("".join(map(certificates.pem, chain)))
        print(tool, field, certify, paint, folder, *stamp, sep="\t", file=jvm.stdin, flush=True)
        assert jvm.stdout.readline() == "signed\n"
        return (folder / "out.pdf").read_bytes()

    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as jvm:
        yield sign


@cache
def page_with_lines(*fields):
    from weasyprint import CSS, HTML

    def space(name):
        return render_to_string("signing/space.html", {"name": name})

    lines = (f"{space(name)}<strong>Nome</strong>{space(f'{name}-nota')}" for name in fields)
    html = "<p>Ata de teste</p>" + "".join(f'<div class="signature">{one}</div>' for one in lines)
    return HTML(string=html).write_pdf(stylesheets=[CSS("static/ata.css")], pdf_variant="pdf/a-3u")


@pytest.fixture
def ata(new_ata):
    return new_ata("ABCD-EFGH-2345-6789", page_with_lines)


@pytest.fixture
def tokens(icp, admin, members):
    """The certificates of the first two members: in ICP-Brasil's older profile, and its newer."""
    trust.cpf_record(actor=admin, person=members[1], cpf=outside.OTHER_CPF, reason="Teste")
    return [outside.e_cpf(icp), outside.e_cpf(icp, outside.OTHER_CPF, newer=True)]


def spaces_of(ata):
    return spaces.marked(PdfFileReader(BytesIO(ata.original.read())).root)


def text_in(ata, name):
    """What Poppler reads in one space of the page."""
    space = spaces_of(ata)[name]
    crop = {"-x": space.left, "-y": 842 - space.top, "-W": space.width + 2, "-H": space.height}
    options = [str(one) for flag, size in crop.items() for one in (flag, int(size))]
    command = ["pdftotext", "-raw", *options, "-", "-"]
    done = subprocess.run(command, input=ata.file.read(), capture_output=True, check=True)
    return " ".join(done.stdout.decode().split())


# Each turn is a member, the tool, where they sign, and the level at which they certify.
TURNS = {
    "gov.br first": [(0, "pdfbox", "corner", 2), (2, "here", "", 0), (1, "itext", "line", 0)],
    "iText first": [(0, "itext", "line", 2), (1, "pdfbox", "line", 0), (2, "here", "", 0)],
    "here first": [(2, "here", "", 0), (0, "itext", "field", 0), (1, "pdfbox", "field", 0)],
    "PDFBox twice": [(0, "pdfbox", "line", 2), (1, "pdfbox", "corner", 0), (2, "here", "", 0)],
}


@pytest.mark.parametrize("case", TURNS)
def test_signers_take_turns_and_the_page_shows_each(
    case, java, ata, members, tokens, sign, tmp_path
):
    for index, tool, where, certify in TURNS[case]:
        member, field = members[index], field_of(members[index].pk)
        if tool == "here":
            sign(member)
            continue
        stamp = {"corner": CORNER, "line": spaces_of(ata)[field], "field": ()}[where]
        name = field if where == "field" else f"Outra{index}"
        pdf = java(tool, ata.file.read(), tokens[index], name, stamp, certify)
        services.ata_sign_by_upload(actor=member, ata=ata, pdf=pdf)

    assert ata.status == AtaStatus.SEALED
    assert outside.pdfsig(ata.file.read(), tmp_path) == ["Signature is Valid."] * 4
    verdict = verification.verify_file(ata.file.read())
    assert verdict.final and verdict.trusted
    own = f"Assinado digitalmente por dora Em {TIME}, horário de Brasília Chave pessoal"
    assert re.match(own, text_in(ata, field_of(members[2].pk)))
    assert re.search(f"{TIME}, horário de Brasília Selo da instituição", text_in(ata, "Selo"))
    for index, tool, where, _ in TURNS[case]:
        # PDFBox makes our field invisible when it brings no stamp.
        if where == "corner" or (tool, where) == ("pdfbox", "field"):
            said = text_in(ata, field_of(members[index].pk))
            assert re.match(f"Assinado digitalmente por {members[index]} Recebida em {TIME}", said)
        elif where:
            assert re.match(
                f"Recebida em {TIME}", text_in(ata, f"{field_of(members[index].pk)}-nota")
            )


@pytest.mark.parametrize("tool", ["pdfbox", "itext"])
def test_what_is_refused_and_why(tool, java, ata, members, tokens):
    def refused(index, cause, pdf, **how):
        signed = java(tool, pdf, tokens[index], f"Outra{index}", **how)
        with pytest.raises(Refused, match=cause):
            services.ata_sign_by_upload(actor=members[index], ata=ata, pdf=signed)

    download = ata.file.read()
    refused(0, "the content of page 1", download, paint=True, certify=2)
    refused(0, "locks the document", download, certify=1)
    refused(0, "too large", download, stamp=(0, 0, 0, 500, 500))
    refused(0, "someone else's line", download, stamp=spaces_of(ata)[field_of(members[1].pk)])
    first = java(tool, download, tokens[0])
    services.ata_sign_by_upload(actor=members[0], ata=ata, pdf=first)
    refused(1, "beatriz signed after you downloaded", download)
    refused(1, "Only the first signature may certify", first, certify=2)
    refused(1, "the content of page 1", first, paint=True)

    services.ata_sign_by_upload(actor=members[1], ata=ata, pdf=java(tool, first, tokens[1], "Nova"))
    assert len(validation.signatures_in(ata.file.read())) == 2


def test_an_ata_without_spaces_takes_outside_signatures(
    java, new_ata, members, tokens, monkeypatch
):
    """As earlier releases issued it: with invisible fields, and its metadata compressed."""
    with monkeypatch.context() as patch:
        patch.setattr(pades, "_writer", lambda pdf: IncrementalPdfFileWriter(BytesIO(pdf)))
        ata = new_ata("OLD")
    for member, token, tool, certify in zip(
        members, tokens, ("pdfbox", "itext"), (2, 0), strict=False
    ):
        pdf = java(tool, ata.file.read(), token, tool, certify=certify)
        services.ata_sign_by_upload(actor=member, ata=ata, pdf=pdf)
    services.ata_sign(actor=members[2], ata=ata, password=PASSWORD)
    verdict = verification.verify_code("OLD")
    assert verdict.final and verdict.trusted
    assert b"pdfaid" in PdfFileReader(BytesIO(ata.file.read())).root["/Metadata"].data
