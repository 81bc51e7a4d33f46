from decimal import Decimal

import pytest

from mam.core.parsing import ParseError
from marketdata.quotes.rates import Rate, RateUnit, parse_rate


@pytest.mark.parametrize(
    ("text", "value", "unit", "index", "year"),
    [
        ("DI+1,25%", "1.25", "spread", "CDI", None),
        ("CDI + 1,25", "1.25", "spread", "CDI", None),
        ("100% do CDI + 1.25% a.a.", "1.25", "spread", "CDI", None),
        ("CDI − 0,1", "-0.1", "spread", "CDI", None),
        ("cdi+85bps", "0.85", "spread", "CDI", None),
        ("CDI flat", "0", "spread", "CDI", None),
        ("Selic+0,12", "0.12", "spread", "SELIC", None),
        ("112% CDI", "112", "percent", "CDI", None),
        ("112,5% do DI", "112.5", "percent", "CDI", None),
        ("NTN-B 35 + 80", "0.80", "ntnb", "IPCA", 2035),
        ("B35+80bps", "0.80", "ntnb", "IPCA", 2035),
        ("NTNB 2030 - 20", "-0.20", "ntnb", "IPCA", 2030),
        ("B35 + 0,80", "0.80", "ntnb", "IPCA", 2035),
        ("IPCA+7,2", "7.2", "real", "IPCA", None),
        ("IGP-M + 6%", "6", "real", "IGPM", None),
        ("14,3% a.a.", "14.3", "yearly", "", None),
        ("14,3% pré", "14.3", "fixed", "PRE", None),
        ("Pré 14,30%", "14.3", "fixed", "PRE", None),
        ("1.250", "1.25", "", "", None),
        ("-0,05%", "-0.05", "", "", None),
    ],
)
def test_a_rate_gives_its_figure_and_unit(text, value, unit, index, year):
    rate = parse_rate(text)
    assert rate == Rate(Decimal(value), RateUnit(unit), index, year)
    assert parse_rate(str(rate)) == rate


@pytest.mark.parametrize("text", ["n/d", "N/D", "-", "–", " ", "s/c"])
def test_no_quote_is_no_rate(text):
    assert parse_rate(text) is None


@pytest.mark.parametrize("text", ["B35+2", "B35+1,5", "B35+7,2", "DI+85"])
def test_points_or_percent_is_not_guessed(text):
    with pytest.raises(ParseError, match="basis points or in percent"):
        parse_rate(text)


@pytest.mark.parametrize("text", ["110% CDI + 1", "CDI", "IPCA 7", "112% IPCA", "1,30/1,20", "B35"])
def test_anything_else_is_refused(text):
    with pytest.raises(ParseError, match="is not a rate"):
        parse_rate(text)
