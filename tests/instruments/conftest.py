import pytest

from instruments import services
from instruments.models import Asset
from tests.pages import submit, url

DEBENTURE = {
    "product": "DEBENTURE",
    "code": "fict11",
    "issuer_name": "Energia Fictícia S.A.",
    "issue": "15/01/2024",
    "maturity": "15/01/2099",
    "face": "1.000,00",
    "index": "CDI",
    "rate": "1,250",
}


@pytest.fixture
def asset(analyst_client):
    assert submit(analyst_client, url("instruments:asset_new"), **DEBENTURE).status_code == 302
    return Asset.objects.get(code="FICT11")


@pytest.fixture
def fund(analyst):
    return services.fund_save(actor=analyst, name="Fundo Fictício")
