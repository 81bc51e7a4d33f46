from dataclasses import replace

import pytest

from instruments.guarantees import guarantee_in
from instruments.layouts.assets import TEMPLATE
from instruments.merges import Merges
from instruments.models import Asset, Issuer
from instruments.parties import groups_of
from mam.core.batches import CURRENT, Snapshot, batch_void
from mam.core.errors import Refused
from tests.instruments.snd.files import register_file, send, terms_of
from tests.made_up import load
from tests.pages import listed, submit, url

pytestmark = pytest.mark.django_db


def papers(columns, *rows, kind="CRI"):
    header = f"codigo;{columns};tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa"
    rest = f"{kind};Securitizadora Fictícia;15/01/2025;15/01/2030;1000;CDI;2"
    return load("\n".join([header, *(f"{row};{rest}" for row in rows)]))


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("real", ["AF imovel", "Real", "Aval + Cessão Fiduciária", "Quirografária com hipoteca"]),
        ("flutuante", ["Flutuante"]),
        ("fidejussoria", ["Fiança da holding", "sem garantia real, com aval", "fidejussória"]),
        ("quirografaria", ["Quirografária", "Subordinada", "Sem garantia", "sem garantia real"]),
        ("outra", ["Fundo de reserva", "Safra futura"]),
        ("", ["", "-"]),
    ],
)
def test_a_guarantee_is_read_from_its_words(kind, words):
    assert {guarantee_in(text) for text in words} == {kind}


def test_the_terms_that_a_house_brings(shared_data, analyst_client):
    path = shared_data.parent / "cases/house/brought/ativos_extra.csv"
    send(path.read_bytes(), path.name)
    cri, note = terms_of("CRIX1"), terms_of("LFSNC1")
    assert (cri.payer.name, cri.payer.group) == ("Incorporadora Y", "Grupo Y")
    assert (cri.issuer.name, cri.issuer.group) == ("Securitizadora Teste", "")
    assert (cri.guarantee, cri.collateral, cri.is_exempt) == ("real", "AF imovel", True)
    assert (note.payer.name, note.payer.group) == ("Banco Teste 01", "Grupo B")
    assert (str(note.call_date), note.seniority) == ("2030-01-15", "subordinada")
    for words in ("incorporadora", "a1"):
        assert listed(analyst_client, url("instruments:assets"), "code", q=words) == ["CRIX1"]


def test_the_form_keeps_what_the_template_gave(analyst_client):
    papers("devedor;garantia;incentivada;codigo_interno", "C1;Loja Fictícia;AF imóvel;nao;X9")
    address = url("instruments:asset_edit", Asset.objects.get())
    assert submit(analyst_client, address, rate="3", reason="Typo").status_code == 302
    terms = terms_of("C1")
    assert (terms.rate, terms.debtor.name, terms.collateral) == (3, "Loja Fictícia", "AF imóvel")
    assert (terms.guarantee, terms.tax_exempt, terms.internal_code) == ("real", False, "X9")
    submit(analyst_client, address, debtor_name="", guarantee_words="", reason="None")
    assert (terms_of("C1").debtor, terms_of("C1").guarantee) == (None, "")


def test_a_pool_or_the_issuer_itself_is_no_debtor():
    batch = papers("devedor", "C1;Pulverizado", "C2;SECURITIZADORA FICTICIA")
    assert (terms_of("C1").debtor, terms_of("C2").debtor, Issuer.objects.count()) == (None, None, 1)
    assert batch.report["warnings"]["count"] == 1


def test_bad_parties_store_nothing():
    with pytest.raises(Refused, match="Another row puts Loja in “Grupo A”"):
        papers("devedor;conglomerado", "C1;Loja;Grupo A", "C2;Loja;Grupo B")
    with pytest.raises(Refused, match="Does not apply to ACAO"):
        load("codigo;tipo;devedor\nFICT3;ACAO;Loja")
    assert not Issuer.objects.exists()


def test_a_snapshot_keeps_its_groups_and_voiding_restores_them(analyst, analyst_client):
    papers("devedor;conglomerado", "C1;Loja;Grupo Ação", "C2;Fábrica;GRUPO ACAO")
    shop, plant = (Issuer.objects.get(name=name) for name in ("Loja", "Fábrica"))
    before, together = Snapshot.freeze(), {shop.pk: "Grupo Ação", plant.pk: "Grupo Ação"}
    wrong = papers("devedor;conglomerado", "C1;Loja;Outro", "C2;Fábrica;")
    assert wrong.report["changes"]["count"] == 1
    assert groups_of(CURRENT, Merges.of()) == together | {shop.pk: "Outro"}
    batch_void(actor=analyst, batch=wrong, reason="Wrong file")
    assert Issuer.objects.get(pk=shop.pk).group == "Grupo Ação"
    submit(analyst_client, url("instruments:issuer_edit", shop), group="", reason="Sold")
    assert groups_of(CURRENT, Merges.of()) == {plant.pk: "Grupo Ação"}
    assert groups_of(before, Merges.of(before)) == together


@pytest.mark.parametrize("snd_first", [True, False])
@pytest.mark.parametrize(
    ("typed", "taken"), [(";", ("real", True)), ("aval;nao", ("fidejussoria", False))]
)
def test_snd_fills_only_what_a_person_left_blank(snd_first, typed, taken):
    steps = [
        lambda: send(register_file({"especie": "Real", "incentivada": "S"}), "snd.txt"),
        lambda: papers("garantia;incentivada", f"FICT11;{typed}", kind="DEBENTURE"),
    ]
    for step in steps if snd_first else steps[::-1]:
        step()
    assert (terms_of().guarantee, terms_of().is_exempt) == taken


def test_a_file_whose_debtor_an_earlier_version_dropped_goes_in_again(monkeypatch):
    columns = tuple(column for column in TEMPLATE.columns if column.name != "devedor")
    with monkeypatch.context() as earlier:
        known = replace(TEMPLATE, columns=columns).by_title
        earlier.setitem(vars(TEMPLATE), "by_title", known)
        first = papers("devedor;cor", "CRI1;Loja Fictícia;azul")
    assert Asset.objects.get().terms.debtor is None
    second = papers("devedor;cor", "CRI1;Loja Fictícia;azul")
    assert Asset.objects.get().terms.debtor.name == "Loja Fictícia"
    assert papers("devedor;cor", "CRI1;Loja Fictícia;azul") == second != first


def test_a_subordinated_kind_may_have_a_further_guarantee():
    papers("garantia", "CRI1;Subordinada, com fiança", "CRI2;Fiança e série subordinada")
    terms = [asset.terms for asset in Asset.objects.order_by("code")]
    assert [(one.subordinated, one.guarantee) for one in terms] == [
        (True, "fidejussoria"),
        (False, "fidejussoria"),
    ]
