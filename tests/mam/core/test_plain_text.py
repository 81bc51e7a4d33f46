import pytest
from lxml import etree

from instruments.models import Fund
from mam.core import charts
from mam.core.models import Installation
from mam.core.plain_text import plain
from tests.made_up import load
from tests.pages import submit, url


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("Alfa\x0bDTVM", "Alfa DTVM"),
        ("A\x00l\x1bf\x7fa\x9f\u202e\ud800\uffff", "Alfa"),
        ("Ação\t中\r\n\U0001f600\xa0", "Ação\t中\r\n\U0001f600\xa0"),
    ],
)
def test_only_control_characters_go(given, kept):
    assert plain(given) == kept


def test_forms_and_files_store_none(client, person):
    client.force_login(person("admin"))
    submit(client, url("people:institution"), name="Alfa\x0bDT\x01VM", reason="Its name")
    load("fundo;classe\nFundo\x0bFict\x7fício;")

    assert Installation.get().name == "Alfa DTVM"
    assert Fund.objects.get().name == "Fundo Fictício"


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_stored_name_spoils_no_chart():
    svg = charts.bar_chart(charts.Series("R$", ["Alfa\x01"], [1]))
    assert etree.fromstring(svg).tag.endswith("svg")
