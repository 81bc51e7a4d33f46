"""CVM's register, in made-up files with the columns that public clients read."""

from datetime import date

import pytest

from instruments.cvm.entries import entry_of
from instruments.models import Asset, CvmEntry, Fund
from mam.core.batches import batch_void
from mam.core.importing import import_file
from mam.core.reading import BadFile
from scripts.fuzz_samples import zipped
from tests.made_up import load

ALFA, BETA, HELD, UMBRELLA = "11222333000181", "11444777000161", "12345678000195", "00000000000191"
MANAGER, BANK, ABSENT = "11222333000262", "11444777000242", "00012345000165"
NORMAL = "Em Funcionamento Normal"
FILES = {
    "registro_fundo.csv": f"""\
ID_Registro_Fundo;CNPJ_Fundo;Denominacao_Social;Situacao;Tipo_Pessoa_Gestor;CPF_CNPJ_Gestor;Gestor
1;{ALFA};ALFA FIF;{NORMAL};PJ;{MANAGER};GESTORA FICTÍCIA LTDA.
2;{BETA};BETA FIF;{NORMAL};PJ;{MANAGER};GESTORA FICTÍCIA LTDA.
3;191;GAMA FIF;{NORMAL};PJ;{MANAGER};GESTORA FICTÍCIA LTDA.
3;191;GAMA FIF;{NORMAL};PF;12345678909;FULANO FICTÍCIO
4;99999999000191;ALHEIO;;;;;a separator too many
""",
    "registro_classe.csv": f"""\
ID_Registro_Fundo;ID_Registro_Classe;CNPJ_Classe;Denominacao_Social;Situacao;CNPJ_Custodiante;\
Custodiante
1;10;{ALFA};ALFA "AÇÕES" FIF;{NORMAL};{BANK};BANCO FICTÍCIO S.A.
9;90;{ALFA};ALFA ANTIGO;Cancelado;;
2;20;{BETA};BETA FIF;Em Liquidação;{BANK};BANCO FICTÍCIO S.A.
3;30;{HELD};GAMA CLASSE I;{NORMAL};{BANK};BANCO FICTÍCIO S.A.
""",
    "registro_subclasse.csv": f"""\
ID_Registro_Classe;ID_Subclasse;Denominacao_Social;Situacao
30;AAAAA1;SUBCLASSE A;{NORMAL}
30;BBBBB2;SUBCLASSE B;{NORMAL}
""",
}


@pytest.fixture
def send(analyst):
    def send(files=FILES, day=date(2025, 2, 11)):
        data = zipped({name: text.encode("latin-1") for name, text in files.items()})
        return import_file(actor=analyst, name="registro_fundo_classe.zip", data=data, day=day)

    return send


@pytest.fixture
def house(db):
    load(f"fundo;cnpj;gestor\n{ALFA};;\nBeta;{BETA};Outra Gestora\nDelta;{ABSENT};")
    load(
        f"codigo;tipo;cnpj_fundo;subclasse\nSEM;COTA;{HELD};\nCERTA;COTA;{HELD};AAAAA1\n"
        f"ERRADA;COTA;{HELD};ZZZZZ9\nGAMA;COTA;{UMBRELLA};"
    )


def fund(cnpj):
    found = Fund.objects.get(cnpj=cnpj)
    return found.name, str(found.manager), str(found.custodian)


def test_it_completes_and_checks_only_what_the_house_has(house, send, analyst, analyst_client):
    outcome = send()
    assert fund(ALFA) == ("ALFA AÇÕES FIF", "None", "BANCO FICTÍCIO S.A.")
    assert fund(BETA) == ("Beta", "Outra Gestora", "BANCO FICTÍCIO S.A.")
    assert (Fund.objects.count(), CvmEntry.objects.count()) == (3, 4)
    listed = "CVM lists: AAAAA1 (SUBCLASSE A), BBBBB2 (SUBCLASSE B)."
    assert sorted(map(str, outcome.report.warnings.kept)) == [
        "Beta is “Em Liquidação” at CVM.",
        "Beta, gestor: Outra Gestora was kept. CVM has “GESTORA FICTÍCIA LTDA.”.",
        "CVM has no fund or class with their CNPJ (1): Delta",
        f"ERRADA has the subclass ZZZZZ9. {listed}",
        "Funds with no manager here (1), and CVM's: ALFA AÇÕES FIF (GESTORA FICTÍCIA LTDA.). Enter "
        "it in each fund's record, which shows the fund to that manager's readers.",
        "GAMA has a fund's CNPJ, and CVM gives quotas under those of its classes: "
        "12.345.678/0001-95.",
        f"SEM names no subclass. {listed}",
    ]
    page = analyst_client.get(Asset.objects.get(code="SEM").get_absolute_url()).text
    assert "GAMA CLASSE I" in page and "FULANO FICTÍCIO" in page and "12345678909" not in page
    assert (
        "Em Liquidação" in analyst_client.get(Fund.objects.get(cnpj=BETA).get_absolute_url()).text
    )
    assert send().repeated
    batch_void(actor=analyst, batch=outcome.batch, reason="engano")
    assert (fund(ALFA)[1:], entry_of(ALFA)) == (("None", "None"), None)


def test_it_follows_cvm_until_a_person_speaks(house, send):
    send()
    load("fundo;custodiante\nBeta;")
    classes = FILES["registro_classe.csv"].replace(f"{BANK};BANCO", f"{ABSENT};CAIXA")
    send({"registro_classe.csv": classes}, date(2025, 2, 12))
    assert (fund(ALFA)[2], fund(BETA)[2]) == ("CAIXA FICTÍCIO S.A.", "None")
    # The file of classes alone has no managers and no subclasses.
    assert entry_of(ALFA).manager == "GESTORA FICTÍCIA LTDA." and entry_of(HELD).subclasses
    send(day=date(2025, 2, 10))
    assert fund(ALFA)[2] == "CAIXA FICTÍCIO S.A."


def test_a_changed_file_in_the_zip_is_named(house, send):
    funds = FILES["registro_fundo.csv"].replace(";Gestor\n", ";Nome_Gestor\n")
    with pytest.raises(BadFile, match=r"registro_fundo.csv.*Nome_Gestor\. It lacks Gestor"):
        send(FILES | {"registro_fundo.csv": funds})
