"""SND's word and people's corrections, in every order, and undone."""

from datetime import date

import pytest

from instruments.models import Asset
from instruments.periods import history_of
from instruments.snd.differences import differences
from instruments.snd.services import snd_terms_take
from mam.core import integrity
from mam.core.batches import batch_void
from mam.core.errors import NotAllowed, Refused
from mam.core.models import Batch
from tests.instruments.snd.files import AMORTISING, agenda, events_of, register, said, terms_of
from tests.made_up import load
from tests.pages import listed, submit, url

pytestmark = pytest.mark.django_db
HEADER = "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa"
LATER = {"juros_taxa": "11", "saida": "15/05/2029"}


def correct(rate="10,5"):
    return load(f"{HEADER}\nFICT11;DEBENTURE;15/05/2023;15/05/2028;1000;PRE;{rate}")


def rate_and_maturity():
    return float(terms_of().rate), terms_of().maturity.year


def void(batch, analyst):
    batch_void(actor=analyst, batch=batch, reason="A mistake")


def test_a_correction_outlives_a_newer_register_whose_other_changes_apply():
    register(AMORTISING)
    correct()
    assert terms_of().corrected == ["rate"]
    assert (terms_of().coupon_months, terms_of().amortisation_months) == (6, 12)

    outcome = register(AMORTISING | LATER, day="17/02/2025")

    assert rate_and_maturity() == (10.5, 2029)
    assert "kept where SND says otherwise (1): FICT11" in said(outcome.report.warnings)
    assert [one.terms for one in differences()] == [[("rate", 10.5, 11)]]


def test_terms_typed_before_the_register_stay_whole():
    correct()

    outcome = register(AMORTISING | LATER)

    assert rate_and_maturity() == (10.5, 2028)
    assert terms_of().amortisation_months is None
    assert "FICT11" in said(outcome.report.warnings)


def test_snds_change_is_held_back_where_it_contradicts_a_correction():
    register()
    load(f"{HEADER};incorpora_ate\nFICT11;DEBENTURE;15/05/2023;15/05/2028;1000;PRE;10;15/08/2023")

    outcome = register({"juros_carencia": "15/07/2023"}, day="17/02/2025")

    assert terms_of().first_coupon == date(2023, 11, 15)
    assert "do not fit the corrections" in said(outcome.report.warnings)


def test_voiding_a_correction_brings_back_the_newest_register(analyst):
    register()
    mistake = correct("105")
    register(LATER, day="17/02/2025")

    void(mistake, analyst)

    assert (rate_and_maturity(), terms_of().corrected) == ((11, 2029), [])
    with pytest.raises(Refused, match="MaM worked these terms out"):
        void(Batch.objects.latest("pk"), analyst)
    integrity.inputs()  # Raises if a batch no longer agrees with its digest.


def test_voiding_a_register_keeps_a_later_correction(analyst):
    first, wrong = register().batch, register(LATER, day="17/02/2025").batch
    load(f"{HEADER}\nFICT11;DEBENTURE;15/05/2023;15/05/2029;1000;PRE;10,5")

    with pytest.raises(Refused, match="Void that first"):
        void(first, analyst)
    void(wrong, analyst)

    assert rate_and_maturity() == (10.5, 2028)


def test_events_that_a_person_listed_outlive_the_agenda_until_voided(analyst):
    register({"juros_cada": "", "juros_carencia": "15/05/2028"})
    own = load("codigo;data;evento;percentual\nFICT11;15/05/2026;amortizacao;30")

    outcome = agenda("15/05/2027;Amortização;VNA;40", "15/05/2028;Vencimento")

    assert events_of() == [("2026-05-15", "amortizacao", 30)]
    assert "FICT11" in said(outcome.report.warnings)
    void(own, analyst)
    assert events_of() == [("2027-05-15", "amortizacao_saldo", 40)]


def test_listed_events_that_miss_snds_balance_are_a_difference(analyst):
    register(AMORTISING | {"valor_atual": "800", "data_valor_atual": "10/02/2025"})
    load("codigo;data;evento;percentual\nFICT11;15/11/2024;amortizacao;20")
    assert differences() == []

    load("codigo;data;evento;percentual\nFICT11;15/11/2024;amortizacao;100")
    assert differences()[0].terms == [("balance", 0, 80)]
    snd_terms_take(actor=analyst, seen=[differences()[0].key], reason="It is still owed")

    assert (events_of(), differences()) == ([], [])


def test_an_analyst_takes_snds_terms_and_the_paper_follows_snd_again(analyst_client):
    correct()
    register()
    page = url("instruments:snd_differences")
    assert "10.5" in listed(analyst_client, page, "In force")
    assert "before SND" in analyst_client.get(Asset.objects.get().get_absolute_url()).text
    take = f"{url('instruments:snd_take')}?paper={differences()[0].key}"

    submit(analyst_client, take, reason="The deed agrees with SND")
    again = analyst_client.post(take, {"reason": "Two clicks"}, follow=True)

    assert "Nothing changed" in again.text
    assert (rate_and_maturity(), differences()) == ((10, 2028), [])
    register(LATER, day="17/02/2025")
    assert rate_and_maturity() == (11, 2029)


def test_nobody_takes_terms_that_they_did_not_see(analyst, person):
    register()
    correct()
    seen = [differences()[0].key]
    correct("10,6")

    with pytest.raises(Refused, match="changed meanwhile"):
        snd_terms_take(actor=analyst, seen=seen, reason="Stale page")
    with pytest.raises(NotAllowed):
        snd_terms_take(actor=person("member"), seen=[differences()[0].key], reason="No role")
    assert rate_and_maturity() == (10.6, 2028)


def test_a_newer_register_does_not_reach_back_past_an_amendment(analyst):
    register(AMORTISING)
    first = terms_of().rate
    row = "FICT11;DEBENTURE;15/05/2023;15/05/2028;1000;PRE;11;03/02/2025"
    amendment = load(f"{HEADER};vigencia\n{row}")
    register(AMORTISING | LATER, day="17/02/2025")

    periods = history_of(Asset.objects.get())
    assert [(one.terms.rate, one.terms.coupon_months) for one in periods] == [(first, 6), (11, 6)]
    void(amendment, analyst)
    assert rate_and_maturity() == (11, 2029)
