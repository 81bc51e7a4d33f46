from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mam.core.parsing import (
    ParseError,
    fold,
    number_readings,
    parse_cnpj,
    parse_date,
    parse_number,
    plain_mark,
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.234,56", "1234.56"),
        ("1,234", "1.234"),
        ("110.25", "110.25"),
        ("0.125", "0.125"),
        ("1.2345", "1.2345"),
        ("1234.567", "1234.567"),
        ("1.234.567", "1234567"),
        ("1,234.56", "1234.56"),
        ("1\xa0234,5", "1234.5"),
        (" R$ 1.000,00 ", "1000"),
        ("-R$ 5,10", "-5.10"),
        ("(5,10)", "-5.10"),
        ("−0,02", "-0.02"),
        ("13,5% a.a.", "13.5"),
        ("3,94E-02", "0.0394"),
        ("1234567890,12345678901234567890", "1234567890.12345678901234567890"),
    ],
)
def test_number_is_read_exactly(text, expected):
    assert parse_number(text) == Decimal(expected)


@pytest.mark.parametrize(
    "text",
    ["", "abc", "1.2.3", "1,2,3", "12.34,5", "NaN", "inf", "1_000", "--5", "(5", "1 2", "١٢"],
)
def test_what_is_no_number_is_refused(text):
    with pytest.raises(ParseError, match="is not a number"):
        parse_number(text)


def test_ambiguous_number_is_refused_with_both_readings():
    with pytest.raises(ParseError, match=r"1234 .* 1,2340"):
        parse_number("1.234")


def test_a_range_settles_only_when_one_reading_fits():
    assert parse_number("1.234", plausible=(Decimal(0), Decimal(50))) == Decimal("1.234")
    assert parse_number("1.234", plausible=(Decimal(100), Decimal(9999))) == 1234
    with pytest.raises(ParseError):
        parse_number("1.234", plausible=(Decimal(0), Decimal(9999)))


def test_number_shortened_by_excel_is_refused():
    with pytest.raises(ParseError, match="lost digits"):
        parse_number("1,23457E+11")


@given(st.decimals(-(10**12), 10**12, places=2))
def test_brazilian_and_american_spellings_agree(value):
    american = f"{value:,}"
    brazilian = american.translate(str.maketrans(",.", ".,"))
    assert parse_number(american) == parse_number(brazilian) == value


@pytest.mark.parametrize(
    "text",
    [
        "11/02/2025",
        "11/2/25",
        "11-02-2025",
        "11.02.2025",
        "11/fev/25",
        "11-Feb-2025",
        "11 de fevereiro de 2025",
        "2025-02-11",
        "2025-02-11T00:00:00",
        "11/02/2025 00:00",
        "20250211",
        "11022025",
    ],
)
def test_date_spellings(text):
    assert parse_date(text) == date(2025, 2, 11)


@pytest.mark.parametrize("text", ["02/13/2025", "31/02/2025", "11/02/202", "11/02", "45699", ""])
def test_what_is_no_date_is_refused(text):
    with pytest.raises(ParseError, match="day first"):
        parse_date(text)


@given(st.from_regex(r"[0-9]{1,6}[,.][0-9]{1,5}", fullmatch=True))
def test_the_quick_look_agrees_with_the_full_parser(text):
    if mark := plain_mark(text):
        assert number_readings(text) == {mark: Decimal(text.replace(",", "."))}


def test_two_digit_years_reach_the_longest_bonds_and_the_oldest_debentures():
    assert (parse_date("15/12/84").year, parse_date("08/07/97").year) == (2084, 1997)


def test_cnpj():
    assert parse_cnpj("00.000.000/0001-91") == parse_cnpj("191") == "00000000000191"
    assert parse_cnpj("12.abc.345/01de-35") == "12ABC34501DE35"  # Receita Federal's example
    for text in ("00.000.000/0001-92", "8,21382E+12", "0", ""):
        with pytest.raises(ParseError):
            parse_cnpj(text)


def test_fold():
    assert fold("  AÇÃO\xa0 Crédito ") == "acao credito"
