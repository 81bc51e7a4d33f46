import pytest

from instruments.rate_changes import read_changes, write_changes
from mam.core.parsing import ParseError


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ("", ""),
        ("15/3/2026 ipca+10.5607", "15/03/2026: IPCA + 10,5607%"),
        ("2026-03-15: 110% do DI", "15/03/2026: 110% CDI"),
        ("15/03/2026 CDI", "15/03/2026: 100% CDI"),
        ("15/03/2026 100% CDI + 1,250% a.a.", "15/03/2026: CDI + 1,25%"),
        ("15/03/2026 105% Selic − 0,5", "15/03/2026: 105% SELIC - 0,5%"),
        ("15/03/2026 IGP-M + 0", "15/03/2026: IGPM + 0%"),
        ("15/03/2028 Pré 10;\n15/03/2026 PRE 12%", "15/03/2026: PRE 12% | 15/03/2028: PRE 10%"),
    ],
)
def test_changes_are_stored_in_one_spelling_that_reads_back(typed, stored):
    assert write_changes(read_changes(typed)) == stored
    assert read_changes(stored) == read_changes(typed)


@pytest.mark.parametrize(
    "typed",
    [
        "IPCA + 7",
        "15/03/2026",
        "15/03/2026 7,5",
        "15/03/2026 CDI 110%",
        "15/03/2026 OURO + 1",
        "31/02/2026 PRE 12",
        "15/03/26 PRE 12",
        "15/03/2026 PRE 12 | 15/03/27 PRE 13",
        "15/03/2026 PRE 12 | 15/03/2026 PRE 13",
    ],
)
def test_what_could_be_misread_is_refused(typed):
    with pytest.raises(ParseError):
        read_changes(typed)
