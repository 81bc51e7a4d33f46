import pytest

from instruments.fund_directory import FundDirectory
from instruments.models import Fund
from mam.core.errors import Refused

CNPJ, OTHER_CNPJ = "11222333000181", "11444777000161"


@pytest.fixture
def directory(analyst):
    return FundDirectory(analyst)


def test_a_name_matches_whatever_its_case_accents_and_spacing(directory):
    fund = directory.get_or_add("Fundo Fictício")
    assert directory.get_or_add("FUNDO  FICTICIO") == fund
    assert directory.added == [fund]


def test_a_fund_first_met_by_cnpj_takes_its_name_later(directory):
    fund = directory.get_or_add("11.222.333/0001-81")
    assert directory.describe("Fundo Fictício", cnpj=CNPJ) == fund
    assert directory.describe(CNPJ).name == "Fundo Fictício"
    assert Fund.objects.values_list("name", "cnpj").get() == ("Fundo Fictício", CNPJ)
    assert fund.history.count() == 2


def test_a_mistyped_cnpj_is_not_taken_for_a_name(directory):
    with pytest.raises(Refused, match="not a valid CNPJ"):
        directory.get_or_add("11.222.333/0001-82")


def test_classes_must_be_told_apart(directory):
    first = directory.get_or_add("Fictício")
    assert directory.describe("Fictício", "A", CNPJ) == first
    second = directory.describe("Fictício", "B", OTHER_CNPJ)
    assert directory.find("fictício / b") == directory.find(OTHER_CNPJ) == second
    assert sorted(map(str, Fund.objects.all())) == ["Fictício / A", "Fictício / B"]
    with pytest.raises(Refused, match="several classes"):
        directory.find("Fictício")
    directory.save(second, "Outro", "B", OTHER_CNPJ)
    assert sorted(map(str, Fund.objects.all())) == ["Fictício", "Outro"]


def test_two_funds_cannot_share_a_name_or_a_cnpj(directory):
    directory.describe("Um", cnpj=CNPJ)
    other = directory.get_or_add("Dois")
    for name, cnpj in (("UM", ""), ("Dois", CNPJ)):
        with pytest.raises(Refused, match="already has"):
            directory.save(other, name, "", cnpj)
