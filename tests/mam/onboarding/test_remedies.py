"""An asset with no price links to the form that gives it one."""

import ast
from pathlib import Path

from django.urls import reverse

import pricing
from instruments.models import Asset
from pricing.web.remedies import REMEDIES
from tests.made_up import DAY, load, price_day, publish

TERMS = "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\n"


def needs_in(tree):
    """Each text that is given as a `need`: to a MissingInput or a NoAnswer, or by that name."""
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=[_, given]):
                if name not in ("MissingInput", "NoAnswer", "NoPrice"):
                    continue
            case ast.Call(
                func=ast.Name(id="FindingDraft" | "less_payout"), args=[_, _, _, given, *_]
            ):
                pass
            case ast.keyword(arg="need", value=given):
                pass
            case ast.Assign(targets=[ast.Name(id="need")], value=given):
                pass
            case ast.Assign(
                targets=[ast.Tuple(elts=[*_, ast.Name(id="need")])],
                value=ast.Tuple(elts=[*_, given]),
            ):
                pass
            case _:
                continue
        options = [given.body, given.orelse] if isinstance(given, ast.IfExp) else [given]
        yield from (one.value for one in options if isinstance(one, ast.Constant) and one.value)


def test_every_need_that_a_source_gives_has_a_remedy():
    modules = Path(pricing.__file__).parent.rglob("*.py")
    needs = {need for path in modules for need in needs_in(ast.parse(path.read_bytes()))}
    assert needs == set(REMEDIES)


def test_every_remedy_opens_for_an_analyst(analyst_client):
    load(f"{TERMS}FICT11;DEBENTURE;12/08/2024;12/08/2027;1000;PRE;10")
    for need, remedy in REMEDIES.items():
        response = analyst_client.get(remedy.address(Asset.objects.get()), follow=True)
        assert response.status_code == 200, need


def test_the_remedy_is_wherever_the_unpriced_asset_is(analyst_client, tasks_run):
    load(f"fundo;data;codigo;quantidade\nFundo Fictício;{DAY};FICT11;10")
    run = price_day()
    price, finding = run.prices.get(), run.findings.get(asset__isnull=False)
    form = reverse("instruments:asset_edit", args=[price.asset_id])
    lists = [reverse(name) for name in ("home", "pricing:prices", "checks:findings")]
    for url in (
        *lists,
        *(one.get_absolute_url() for one in (price, finding, run.fund_values.get())),
    ):
        assert f'<a href="{form}">Enter its terms</a>' in analyst_client.get(url).text, url


def test_our_pu_is_shown_only_against_a_publishers(analyst_client, tasks_run):
    load(TERMS + "\n".join(f"FICT1{n};DEBENTURE;{DAY};11/02/2026;1000;PRE;10" for n in (1, 2)))
    publish(DAY, {"FICT11": ("10", "1000"), "FICT12": ("10", "N/D")})
    checked, ours = price_day().prices.order_by("asset__code")
    assert ours.pu == ours.computed_pu is not None
    assert "Our PU, from the rate" in analyst_client.get(checked.get_absolute_url()).text
    page = analyst_client.get(ours.get_absolute_url()).text
    assert "Our PU, from the rate" not in page
    assert "Equal to the last digit" not in page
