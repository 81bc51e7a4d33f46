"""What goes before the committee, and what is kept of its decisions."""

from decimal import Decimal

import pytest
from django.db import DatabaseError, transaction
from django.utils import timezone

from committee.atas.services import ata_attest
from committee.manual.services import manual_register
from committee.manual.versions import all_versions
from committee.meetings import services as meetings
from committee.models import Ata, Mail
from instruments.models import Asset, Issuer
from mam.core.models import StoredFile
from pricing.market.defaults.services import event_record
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.new_kind import NewKind
from pricing.policies.kinds.overrides import CrisisDay
from tests.committee.atas.test_atas import issue, signed_by_all
from tests.committee.conftest import called_meeting as called_meeting
from tests.committee.conftest import committee as committee
from tests.committee.conftest import open_meeting as open_meeting
from tests.committee.conftest import rules as rules
from tests.made_up import DAY, approve, load, publish
from tests.styles.clauses import clause, row

DEBENTURE = """
    codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa
    FICT11;DEBENTURE;Fictícia S.A.;12/08/2024;12/08/2027;1000;PRE;10
"""


def troubled_day(_style):
    """ANBIMA says 9%. The brokers, like the curve with the issuer's spread, say 12.2%."""
    load(DEBENTURE)
    publish(DAY, {"FICT11": ("9", "1070,000000")})
    load(f"curva;data;dias_uteis;taxa\nPRE;{DAY};252;10\nPRE;{DAY};1008;10")
    brokers = [f"Corretora {name}" for name in ("Alfa", "Beta", "Gama")]
    load("\n".join(["contribuidor", *brokers]))
    load("\n".join(["data;contribuidor;codigo;taxa", *(f"{DAY};{b};FICT11;12,2" for b in brokers)]))
    approve(IssuerSpread(issuer=Issuer.objects.get().pk, spread=Decimal(2)))
    approve(CrisisDay(classes=("debenture",)), DAY, DAY)

    load("codigo;tipo;especie\nZCBIO;OUTRO;carbono\nZARTE;OUTRO;arte")
    load(f"data;codigo;cota\n{DAY};ZCBIO;80\n{DAY};ZARTE;5")
    approve(NewKind(species="Carbono", method="Escriturador", first="administrator_quota"))


CRISIS = (
    "On a crisis day that the committee approves, the classes it names skip their first source."
)
UNFORESEEN = "A kind of asset with no method has no price until the committee approves one."


@pytest.mark.parametrize(
    "style",
    [
        row("pmr", "1.4", CRISIS),
        row("curvas", "4.2", CRISIS),
        row("grupos", "3", CRISIS),
        row("comite", "5.1", CRISIS),
    ],
)
def test_a_crisis(exported, style):
    price = exported(troubled_day, style)["prices"]["FICT11"]
    assert float(price["taxa"]) == pytest.approx((1.10 * 1.02 - 1) * 100)


@pytest.mark.parametrize(
    "style",
    [
        row("pmr", "9", UNFORESEEN),
        row("pic", "9", UNFORESEEN),
        row("curvas", "5", UNFORESEEN),
        row("grupos", "3", UNFORESEEN),
        row(
            "comite",
            "7.6",
            UNFORESEEN,
            departure="MaM sees a position only after the trade, so it cannot stop the purchase.",
        ),
    ],
)
def test_an_unforeseen_asset(exported, style):
    prices = exported(troubled_day, style)["prices"]
    assert (Decimal(prices["ZCBIO"]["pu"]), prices["ZARTE"]["pu"]) == (80, None)


DEFAULT = "A new default case goes on the agenda of the committee's next meeting."


@clause("pic", "8", DEFAULT)
@clause("grupos", "3", DEFAULT)
@clause("comite", "6.7.1", DEFAULT, "A member calls the meeting, if none is called yet.")
def test_a_default_goes_before_the_committee(committee, called_meeting):
    load(DEBENTURE)
    asset = Asset.objects.get()
    event_record(actor=committee.secretary, asset=asset, kind="worsening", day=DAY, note="Pedido")
    assert called_meeting.items.get().proposal.asset == asset


ATTESTED = "Each sealed ata goes to compliance, which attests it."
KEPT = "Atas and their supporting files are kept for at least five years."


@clause("pmr", "9.2", ATTESTED)
@clause("pic", "3.3", ATTESTED)
@clause("pmr", "9.3", KEPT)
@clause("pic", "3.2", KEPT)
@clause("comite", "5.1", KEPT)
@clause("curvas", "1", KEPT, "The manual asks that they be kept, and gives no period.")
def test_records(committee, open_meeting, person, tasks_run, short_pdfs):
    officer, secretary, today = person("compliance"), committee.secretary, timezone.localdate()
    paper = meetings.attachment_add(actor=secretary, meeting=open_meeting, name="a.txt", data=b"a")
    ended = meetings.meeting_close(actor=secretary, meeting=open_meeting)
    ata = signed_by_all(committee, issue(committee, ended))
    assert Mail.objects.filter(address=officer.email).count() == 1
    ata_attest(actor=officer, ata=ata)
    assert Ata.objects.get().attestation.officer == officer
    files = StoredFile.objects.filter(pk__in=[paper.file_id, ata.file.pk])
    assert [(one.retain_until - today).days >= 5 * 365 for one in files] == [True, True]
    with pytest.raises(DatabaseError), transaction.atomic():
        files.update(retain_until=today)


@clause(
    *("grupos", "1", "Each version of the manual has its own record of filing with ANBIMA."),
    "Compliance files it outside MaM, and enters the protocol.",
)
def test_a_new_version_is_filed_again(person, monkeypatch):
    monkeypatch.setattr("committee.manual.document.copy_to_store", lambda *_: b"%PDF-")
    first = approve(house_style("grupos"))
    entry = {"protocol": "77", "registered_on": timezone.localdate()}
    manual_register(actor=person("compliance"), policy=first, **entry)
    approve(house_style("grupos").model_copy(update={"min_contributors": 4}), DAY)
    filed = [one.registration and one.registration.protocol for one in all_versions()[1:]]
    assert filed == ["77", None]
