"""A file over a file: saying so, voiding one, and making one count again."""

from io import StringIO

import pytest
from django.core.management import call_command

from mam.core import digests, integrity
from mam.core.importing import import_file
from mam.core.models import Batch
from mam.core.superseding import standing_over
from pricing.publishing.services import day_publish
from tests.made_up import DAY, price_day
from tests.mam.core.importing.test_pages import upload
from tests.pages import submit, url
from tests.pricing.publishing.book import EVE, LATER, quote

HEADER = "fundo;data;codigo;quantidade\n"
RIGHT, WRONG = (f"{HEADER}Alfa Fictício;{DAY};ALFA11;{n}\n".encode() for n in (10, 99))


@pytest.fixture
def files(analyst, tasks_run):
    for day in (EVE, DAY, LATER):
        quote(day, ALFA11="1000")
    return [
        import_file(actor=analyst, name=name, data=data).batch
        for name, data in (("right.csv", RIGHT), ("wrong.csv", WRONG))
    ]


def net_assets():
    return price_day().fund_values.get().net_assets


def test_the_right_file_sent_again_is_offered_to_count(files, analyst_client):
    right, wrong = files
    page = upload(analyst_client, right=RIGHT).text
    assert "still stands over it: wrong.csv" in page and url("files:again", right) in page
    assert net_assets() == 99_000
    assert "wrong.csv" in analyst_client.get(url("files:again", right)).text
    again = submit(analyst_client, url("files:again", right), reason="Era o certo")
    assert again.url == Batch.objects.get(reason="Era o certo").get_absolute_url()
    assert net_assets() == 10_000
    assert "Nothing changed." in upload(analyst_client, right=RIGHT).text
    assert (standing_over(right), len(standing_over(wrong))) == ([], 1)
    assert analyst_client.get(url("files:again", right)).status_code == 302
    list(integrity.verify())


def test_the_command_says_so_and_can_make_it_count(files, tmp_path):
    (path := tmp_path / "right.csv").write_bytes(RIGHT)
    said = StringIO()
    call_command("import_files", path, stdout=said, stderr=said)
    assert "wrong.csv" in said.getvalue() and "--again" in said.getvalue()
    for _ in range(2):
        call_command("import_files", path, "--again", stdout=said)
    assert (net_assets(), Batch.objects.filter(name="right.csv").count()) == (10_000, 2)


def test_a_later_file_that_agrees_does_not_stand_over_it(analyst):
    def send(*rows):
        text = "\n".join(["serie;data;valor", *rows])
        return import_file(actor=analyst, name="cdi.csv", data=text.encode()).batch

    first = send(f"CDI;{EVE};13,15")
    send(f"CDI;{EVE};13,15", f"CDI;{DAY};13,15")
    assert standing_over(first) == []
    other = send(f"CDI;{EVE};13,25")
    assert standing_over(first) == [other]


def test_the_void_form_says_what_depends_on_the_file(files, analyst_client, person, short_pdfs):
    right, wrong = files
    eve = price_day(EVE)
    publication = day_publish(actor=person("member"), run=price_day())
    draft = price_day(LATER)
    page = analyst_client.get(url("files:void", wrong)).text
    for record in (publication, draft, right):
        assert f'href="{record.get_absolute_url()}"' in page
    assert f'href="{eve.get_absolute_url()}"' not in page
    assert "prices rest on it" in analyst_client.get(url("files:void", right)).text

    submit(analyst_client, url("files:void", wrong), reason="Engano")
    assert analyst_client.get(url("files:void", wrong)).url == wrong.get_absolute_url()
    submit(analyst_client, url("files:again", wrong), reason="Não era engano")
    assert net_assets() == 99_000


def test_every_key_names_its_models_fields():
    for table in digests.tables():
        for name in getattr(table.model, "KEY", ()):
            assert table.model._meta.get_field(name)
