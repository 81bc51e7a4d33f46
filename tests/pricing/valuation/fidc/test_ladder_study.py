"""The ladder's study: on stocks worked out by hand, and on a book whose fates are known."""

from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pytest
from django.utils import timezone

from benchmarks.ladder_trial import estimated, month_ends, true_losses
from committee.duties import duties
from committee.proposals.policy_exhibits import grounds_of
from instruments.models import ExitReport
from mam.core.batches import batch_void
from mam.core.models import User
from mam.core.reading import BadFile
from mam.demo import receivable_lives as made_up
from mam.demo.files import import_all, template
from pricing.analysis.fidc.study.findings import study_of
from pricing.analysis.fidc.study.rolls import Exit
from pricing.models import Policy
from pricing.policies.kinds.provisions import Ladder
from pricing.policies.ladder_study import Study
from pricing.policies.services import policy_put_in_force
from pricing.web.fidc import study_page
from tests.made_up import approve, load
from tests.pages import shown, url
from tests.pricing.valuation.fidc.book import fund, stock

JAN, FEB, MAR, APR = month_ends(4)[1:]
LATE = JAN - timedelta(20)
# Places in a band's rolls. The customary ladder has eight bands, and the study adds one.
FROM_15, FROM_31, OUT = 1, 2, 9


def row(day, code="A", face=1000, due=LATE, debtor="Alfa", bought="2022-01-03"):
    return f"FIDC A;{day};{code};{debtor};{bought};{due};900;{face};"


def other(day):
    """Never due, and large enough for no stock to look cut."""
    return row(day, "Z", 10**6, date(2030, 1, 1), "Zeta")


def settle(*rows, header="fundo;data;id;movimento;valor_pago;vencimento"):
    return load("\n".join([header, *(f"FIDC A;{FEB};{one}" for one in rows)]))


def study():
    return study_of(fund(), User.objects.system())


def rolls(band=FROM_15):
    return {place: share for place, share in enumerate(study().bands[band].rolls) if share}


@pytest.mark.parametrize(
    ("later", "settled", "expected"),
    [
        ({}, None, {FROM_31: 100}),
        ({"debtor": "Alfa Ltda"}, None, {FROM_31: 100}),
        ({"face": 600}, None, {FROM_31: 60, OUT + Exit.PRESUMED_PAID: 40}),
        ({"face": 600}, "A;Liquidação parcial;400;", {FROM_31: 60, OUT + Exit.COLLECTED: 40}),
        ({"due": APR}, None, {OUT + Exit.RENEGOTIATED: 100}),
        ({"bought": FEB, "due": APR}, None, {OUT + Exit.PRESUMED_PAID: 100}),
        (None, "A;BAIXA POR RECOMPRA;1050;", {OUT + Exit.REPURCHASED: 100}),
        (None, "A;baixa por depósito cedente;;", {OUT + Exit.REPURCHASED: 100}),
        (None, "A;liquidacao;700;", {OUT + Exit.COLLECTED: 70, OUT + Exit.LOST: 30}),
        (None, "A;renegociacao;;", {OUT + Exit.RENEGOTIATED: 100}),
        (None, "A;perda;0;", {OUT + Exit.LOST: 100}),
        (None, f"A;perda;0;{APR}", {OUT + Exit.PRESUMED_PAID: 100}),
    ],
)
def test_a_late_receivable_is_followed_for_a_month(later, settled, expected):
    stock(row(JAN), other(JAN), other(FEB), *([] if later is None else [row(FEB, **later)]))
    if settled:
        settle(settled)
    assert rolls() == expected


def test_the_debtors_worst_delay_drags_only_if_the_ladder_says_so():
    stock(*(one for day in (JAN, FEB) for one in (row(day), row(day, "B", 3000, APR), other(day))))
    assert study().bands[FROM_15].followed == 4000
    approve(Ladder(wagon=False))
    assert study().bands[FROM_15].followed == 1000


def test_a_long_overdue_exit_is_presumed_lost_even_under_a_milder_ladder():
    stock(row(JAN, due=JAN - timedelta(200)), other(JAN), other(FEB))
    approve(Ladder(steps=(*Ladder().steps[:-1], (181, Decimal(95)))))
    assert rolls(band=7) == {OUT + Exit.PRESUMED_LOST: 100}


def test_what_was_never_seen_to_end_widens_the_range_and_suggests_nothing():
    stock(row(JAN), other(JAN), row(FEB), other(FEB))
    found = study()
    band = found.bands[FROM_15]
    assert (band.low, band.high) == (0, 100)
    assert str(found.verdict(band)[0]) == "Too few debtors: 1 of 30"
    assert "1 of the 12 months" in str(found.notes[0])
    assert tuple(found.suggested) == Ladder().steps


def test_only_the_live_last_stock_of_a_month_and_its_live_settlements_count(analyst):
    stock(row(JAN), other(JAN), other(FEB - timedelta(9)), row(FEB), other(FEB))
    assert rolls() == {FROM_31: 100}
    again = stock(other(FEB))
    settle("A;perda;;")
    settle("A;recompra;;")
    assert rolls() == {OUT + Exit.REPURCHASED: 100}
    batch_void(actor=analyst, batch=again, reason="The wrong file")
    assert rolls() == {FROM_31: 100}


def test_a_missing_month_and_a_cut_stock_are_left_out_and_named(analyst_client):
    stock(other(JAN), other(MAR), row(APR))
    assert not study().bands
    page = analyst_client.get(url("fidc:study", fund())).text
    for words in ("too short for any estimate", "not about a month", "may have been cut"):
        assert words in page


def test_a_movement_that_is_not_known_refuses_the_file():
    with pytest.raises(BadFile, match="estorno"):
        settle("A;estorno;;")
    assert not ExitReport.objects.exists()


def test_the_estimate_agrees_with_a_book_whose_fates_are_known():
    book = {"seed": 0, "debtors": 1500, "months": 18}
    truth, found = true_losses(**book), estimated(**book)
    low, high = found.low[:-1], found.high[:-1]
    assert np.all((low <= truth) & (truth <= high))
    # A range from 0 to 100 would hold the truth too.
    assert np.all(high - low < np.minimum(0.2, truth))


@pytest.fixture
def year(db):
    days = month_ends(12)
    lives = made_up.simulate(1, days, 300, failing=0.3, each_year=3)
    stocks = template("a.csv", made_up.STOCK_HEADER, made_up.stock_rows(lives, "FIDC A", days))
    exits = template("b.csv", made_up.EXITS_HEADER, made_up.exit_rows(lives, "FIDC A", days))
    import_all(User.objects.system(), [stocks, exits])


def due():
    (duty,) = (one for one in duties(timezone.localdate()) if "ladder of FIDC A" in str(one.what))
    return duty.due


def test_the_study_becomes_a_ladder_whose_approval_is_the_yearly_review(
    year, analyst, analyst_client, monkeypatch
):
    page = url("fidc:study", fund())
    with monkeypatch.context() as slow:
        slow.setattr(study_page, "PATIENCE_SECONDS", -1)
        assert "month 1 of 12" in analyst_client.get(page).text
    assert "Provides too little" in analyst_client.get(page).text
    assert len(analyst_client.get(f"{page}?export=csv").text.splitlines()) == 10
    assert due() == date(2023, 12, 31)

    address = f"{url('provisions:ladder_draft')}?study={fund().pk}"
    form = shown(analyst_client, address) | {"reason": "Yearly review"}
    form["row-percent"][0] = "0.25"
    for change, refusal in (
        ({}, "Say why the ladder departs"),
        ({"fund": ""}, "only for its own fund"),
        ({"shown": "older"}, "changed meanwhile"),
    ):
        assert refusal in analyst_client.post(address, form | change).text
    assert analyst_client.post(address, form | {"adjustment": "New cover"}).status_code == 302

    draft, found = Policy.objects.get(kind="ladder"), study()
    assert Study.kept_in(draft.evidence) == found
    assert draft.content.steps[1:] == tuple(found.suggested[1:])
    in_ata, adjusted = grounds_of(draft)
    assert in_ata.rows[0][2] == found.bands[0].loss
    assert [line[1:3] for line in adjusted.rows] == [[found.bands[0].loss, Decimal("0.25")]]
    assert "What is finally lost" in analyst_client.get(draft.get_absolute_url()).text
    edit = f"{url('provisions:ladder_draft')}?from={draft.pk}"
    assert analyst_client.post(edit, shown(analyst_client, edit)).status_code == 302

    assert due() == date(2023, 12, 31)
    policy_put_in_force(actor=analyst, policy=draft, decision="Test decision")
    assert (due() - timezone.localdate()).days in (365, 366)
