from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Rating
from instruments.ratings import grade_in
from mam.core.batches import batch_void
from mam.core.errors import Refused
from pricing.analysis.drafting.groups import issue_spreads, quantile_cutoffs
from pricing.market.credit.ratings import bucket_of, rating_of
from pricing.market.inputs import Inputs
from pricing.policies.kinds.ratings import GROUPS, Buckets, InternalRating
from tests.made_up import DAY, approve, load
from tests.pricing.market.credit.book import LONG_AGO, bullet, flat_curve, issuer_id, paper

HEADER = "data;agencia;rating;emissor;codigo\n"


def standing(code="A1", day=DAY, inputs=None):
    inputs = inputs or Inputs.freeze(day)
    return rating_of(paper(code, inputs), inputs), bucket_of(paper(code, inputs), inputs)


@pytest.mark.parametrize(
    ("grade", "spellings"),
    [
        ("AA+", ["brAA+", "AA+(bra)", "Aa1.br", "AA+.br", "brAA+ (sf)", "AA+sf(bra)"]),
        ("BBB-", ["brBBB\u2013", "Baa3.br", "bbb-"]),
        ("B", ["brB", "B2.br", "B(bra)"]),
        ("D", ["RD(bra)", "SD"]),
        ("", ["WD", "retirado"]),
        (None, ["brA-1", "F1+(bra)", "AAAA", "", "br"]),
    ],
)
def test_spellings(grade, spellings):
    assert {grade_in(text) for text in spellings} == {grade}


def test_the_lowest_of_each_agencys_latest_rating_applies(db):
    bullet("A1", rating="")
    load(
        HEADER
        + """02/01/2025;Fitch;A(bra);Banco Fictício;
        03/01/2025;S&P;brAA-;BANCO FICTICIO;
        10/01/2025;Fitch Ratings;AAA(bra);Banco Fictício;
        20/01/2025;Standard & Poor's;WD;Banco Fictício;"""
    )
    assert [standing(day=date(2025, 1, day)) for day in (1, 3, 10, 20)] == [
        ("", "NR"),
        ("A", "A"),
        ("AA-", "AA"),
        ("AAA", "AAA"),
    ]


def test_the_issue_beats_the_issuer_and_the_committee_beats_both(db):
    bullet("A1", rating="brAA")
    load(HEADER + "02/01/2023;Fitch;BBB(bra);Banco Fictício;")
    assert standing() == ("AA", "AA")
    load(HEADER + "02/01/2025;Moody's;A1.br;;A1")
    assert standing() == ("A+", "A")
    approve(InternalRating(issuer=issuer_id(), grade="B"))
    assert standing() == ("B", "BB-D")
    approve(InternalRating(asset="A1", grade="AAA"))
    assert standing() == ("AAA", "AAA")


def test_a_party_that_fell_since_beats_the_issue(db):
    bullet("A1", rating="brAAA")
    load(
        HEADER
        + """02/01/2023;Fitch;A(bra);Banco Fictício;
        06/01/2025;Fitch;A(bra);Banco Fictício;
        07/01/2025;Fitch;A+(bra);Banco Fictício;
        08/01/2025;Fitch;BBB(bra);Banco Fictício;
        09/01/2025;Fitch;BBB+(bra);Banco Fictício;
        10/01/2025;Fitch;AA(bra);;A1"""
    )
    grades = [standing(day=date(2025, 1, day))[0] for day in range(6, 11)]
    assert grades == ["AAA", "AAA", "BBB", "BBB+", "AA"]


def test_a_correction_is_reported_and_leaves_earlier_runs_alone(analyst):
    bullet("A1", rating="")
    load(HEADER + "02/01/2025;Fitch;AA(bra);Banco Fictício;")
    before = Inputs.freeze(DAY)
    wrong = load(HEADER + "02/01/2025;Fitch;A(bra);Banco Fictício;")
    assert wrong.report["changes"]["count"] == 1
    assert (standing()[0], standing(inputs=before)[0]) == ("A", "AA")
    batch_void(actor=analyst, batch=wrong, reason="Typing error")
    assert standing()[0] == "AA"


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("02/01/2025;Fitch;F1+;X;", "not a long-term rating"),
        ("02/01/2025;Fitch;AA;;", "either an issuer or an asset"),
        ("02/01/2025;Fitch;AA;Água;\n02/01/2025;FITCH;A;agua;", "Keep one"),
    ],
)
def test_a_faulty_file_stores_nothing(db, rows, cause):
    with pytest.raises(Refused, match=cause):
        load(HEADER + rows)
    assert not Rating.objects.exists()


@pytest.mark.parametrize(
    "content",
    [
        Buckets(floors=(("Top", "A"),)),
        Buckets(floors=(("Top", "A"), ("Top", "D"))),
        Buckets(floors=(("Low", "D"), ("Top", "A"))),
        Buckets(scheme="groups", cutoffs=tuple(range(14, 0, -1))),
    ],
)
def test_buckets_must_cover_the_scale_in_order(db, content):
    with pytest.raises(Refused):
        approve(content)


def test_groups_follow_the_mean_issue_spread_on_the_issue_days_curve(db):
    flat_curve(LONG_AGO)
    flat_curve(rate=15)
    for number in range(15):
        bullet(f"A{number}", spread=number, emissor=f"Fictícia {number}")
    bullet("SECOND", spread="0.4", emissor="Fictícia 0")
    bullet("NO-CURVE", spread=9, emissor="Fictícia 0", issued=date(2024, 3, 1))
    means = {pk: found.mean for pk, found in issue_spreads(Inputs.freeze(DAY)).items()}
    assert means[issuer_id("Fictícia 0")] == Decimal("0.2")
    approve(Buckets(scheme="groups", cutoffs=quantile_cutoffs(means.values()), issue_spreads=means))
    assert tuple(standing(f"A{number}")[1] for number in range(15)) == GROUPS
    bullet("NEW", emissor="Fictícia Nova")
    assert standing("NEW")[1] == "NR"
    approve(InternalRating(asset="NEW", group="Ba"))
    assert standing("NEW")[1] == "Ba"
