"""Funds that end or never existed, and names that are nearly another's."""

import pytest

from instruments.fund_closing import fund_close, fund_reopen
from instruments.models import Fund
from mam.core import integrity
from mam.core.batches import batch_void
from mam.core.errors import NotAllowed, Refused
from mam.core.importing import import_file
from mam.core.wording import say
from pricing.models.published import published_funds
from pricing.publishing.replay import differences
from pricing.publishing.services import day_publish
from pricing.runs.freshness import is_outdated
from tests.made_up import DAY, load, price_day
from tests.pages import submit, url
from tests.pricing.publishing.book import EVE, LATER, QUIET, open_day


def warnings(actor, *names, day=DAY):
    text = "fundo;data;caixa\n" + "".join(f"{name};{day};1\n" for name in names)
    outcome = import_file(actor=actor, name="saldos.csv", data=text.encode())
    return [say(note) for note in outcome.report.warnings.kept]


def valued(day):
    return sorted(price_day(day).fund_values.values_list("fund__name", flat=True))


@pytest.mark.parametrize(
    ("name", "is_near"),
    [
        ("Fundo Soberano Exmplo II", True),
        ("Fnudo Soberano Exemplo II", True),
        ("Fundo Sobreano Exenplo II", True),
        ("FundoSoberano-Exemplo II", True),
        ("Fundo Soberano Exemplo III", False),
        ("Fundo Soberano Exemplo II FIC", False),
        ("Fundo Crédito Exemplo II", False),
    ],
)
def test_a_name_that_is_nearly_a_known_one_is_questioned(analyst, name, is_near):
    assert warnings(analyst, "Fundo Soberano Exemplo II", "Fundo 1", "Fundo 2") == []
    assert ["“Fundo Soberano Exemplo II”?" in one for one in warnings(analyst, name)] == [
        True
    ] * is_near


def test_two_spellings_in_one_file_are_questioned_once(analyst):
    assert len(warnings(analyst, "Fundo Soberano Exmplo", "Fundo Soberano Exemplo")) == 1


def test_a_closed_fund_is_withdrawn_and_can_be_reopened(
    analyst, analyst_client, person, tasks_run, short_pdfs
):
    run, member = open_day(ALFA11=QUIET, BETA11=QUIET), person("member")
    first, beta = day_publish(actor=member, run=run), Fund.objects.get(name="Beta Fictício")
    with pytest.raises(NotAllowed):
        fund_close(actor=member, fund=beta, day=DAY, reason="Não existe")
    page = url("pricing:fund_close", beta)
    assert first.get_absolute_url() in analyst_client.get(page).text
    submit(analyst_client, page, day=str(DAY), reason="Não existe")
    assert f"is not valued from {DAY}" in analyst_client.get(page, follow=True).text
    assert is_outdated(run) and not list(differences(run))
    later = day_publish(actor=member, run=price_day(), reason="Não existe")
    assert [str(row.fund) for row in published_funds(later)] == ["Alfa Fictício"]
    assert "Beta Fictício" in valued(EVE)
    assert "is closed from" in warnings(analyst, "Beta Fictício", day=LATER)[0]

    page = url("pricing:fund_reopen", beta)
    assert later.get_absolute_url() in analyst_client.get(page).text
    submit(analyst_client, page, day=str(LATER), reason="Voltou")
    assert ("Beta Fictício" in valued(DAY), "Beta Fictício" in valued(LATER)) == (False, True)
    with pytest.raises(Refused, match="is not closed"):
        fund_reopen(actor=analyst, fund=beta, day=DAY, reason="De novo")
    list(integrity.verify())


def test_a_fund_whose_only_file_was_voided_is_offered_its_first_day(analyst, analyst_client):
    batch = load(f"fundo;data;caixa\nGama Fictício;{EVE};1")
    page = url("pricing:fund_close", Fund.objects.get())
    assert not analyst_client.get(page).context["form"].initial
    batch_void(actor=analyst, batch=batch, reason="Nome errado")
    assert analyst_client.get(page).context["form"].initial == {"day": EVE}
