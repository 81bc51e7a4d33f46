"""A small installation with one of everything that must survive. It runs in a process of its own.

The eve is published and its report is still to be made. `DAY` is priced and not published.
One ata is sealed, and another is signed by all and waits for its seal.
"""

import hashlib
from datetime import date
from unittest.mock import patch

from django.apps import apps
from django.contrib.auth.hashers import PBKDF2PasswordHasher
from django.db import DatabaseError, transaction
from django.utils import timezone

from committee.atas.services import ata_issue
from committee.meetings import services as meetings
from committee.models import Ata, Mail
from committee.rules import CommitteeRules
from committee.signing.services import ata_sign
from mam.core import audit, background, pdf
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import AuditEvent, User
from mam.core.signing import verification
from mam.operations import tables
from pricing.models import Run
from pricing.publishing.services import day_publish
from tests.made_up import DAY, load, price_day
from tests.pricing.publishing.book import EVE, justify_all, quote

PASSWORD = "a-long-test-password"
# More digits than a float or SQLite's own decimals keep.
QUANTITY = "1234567890123,12345678"
_lay_out = pdf.from_html


def fill():
    with (
        background.inline(),
        patch.object(PBKDF2PasswordHasher, "iterations", 1),
        patch.object(pdf, "from_html", _head_only),
        patch("pricing.publishing.report.make_once"),
    ):
        people = {
            name: User.objects.create_user(name, f"{name}@example.test", PASSWORD, roles=[role])
            for name, role in [("ana", "analyst"), ("adao", "admin"), ("clara", "compliance")]
            + [(name, "member") for name in ("marta", "mauro", "mirna")]
        }
        _atas(people)
        _book(people)
    # Its id is never given out again.
    Mail.objects.latest("pk").delete()


def _head_only(html):
    return _lay_out(html.partition("<body>")[0].replace('rel="stylesheet"', "") + "<p>Ata")


def _book(people):
    load("""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa
        ALFA11;DEBENTURE;Ação & Fictícia S.A.;12/08/2024;12/08/2027;1000;PRE;10
    """)
    for day, pu in ((EVE, "1000,123456"), (DAY, "1000,500000")):
        lots = f"Alfa Fictício;{day};ALFA11;10\nBeta Fictício;{day};BETA11;{QUANTITY}"
        load(f"fundo;data;codigo;quantidade\n{lots}")
        quote(day, ALFA11=pu, BETA11=pu)
        justify_all(people["ana"], run := price_day(day))
        if day == EVE:
            day_publish(actor=people["marta"], run=run)


def _atas(people):
    members, ana = [people[name] for name in ("marta", "mauro", "mirna")], people["ana"]
    seats = [
        meetings.NewSeat(area, "Head", member, is_chair=area == "risk")
        for area, member in zip(("risk", "fiduciary", "compliance"), members, strict=True)
    ]
    rules = CommitteeRules()
    meetings.committee_set_up(
        actor=people["adao"], rules=rules, since=date(2020, 1, 2), seats=seats
    )

    def meet_and_sign():
        meeting = meetings.meeting_call(
            actor=members[0], starts_at=timezone.now(), secretary=ana, place="Room 1"
        )
        for member in members:
            meetings.attendance_mark(actor=member, meeting=meeting)
        meeting = meetings.meeting_open(actor=ana, meeting=meeting)
        ata = ata_issue(actor=ana, meeting=meetings.meeting_close(actor=ana, meeting=meeting))
        for member in members:
            ata_sign(actor=member, ata=Ata.objects.get(pk=ata.pk), password=PASSWORD)

    meet_and_sign()
    with patch("mam.core.signing.pades.seal_pdf", side_effect=Refused(msg("No answer."))):
        meet_and_sign()


def publish_day(username):
    run = Run.objects.filter(day=DAY).latest("pk")
    with patch.object(background, "offer"):
        try:
            day_publish(actor=User.objects.get(username=username), run=run)
        except Refused as error:
            raise SystemExit(f"Refused: {error}") from None


def describe():
    """Print what must be the same in every copy, whatever its database."""
    for name, table in sorted(tables.tables_of(apps).items()):
        # Backups and restores add their own events to the log.
        if name not in ("audit_event", "audit_head"):
            rows = audit.canonical(list(table._base_manager.order_by("pk").values_list()))
            print(name, hashlib.sha256(rows.encode()).hexdigest())
    with transaction.atomic():
        mail = Mail.objects.earliest("pk")
        mail.pk = None
        mail.save()
        print("Ids skipped:", mail.pk - Mail.objects.exclude(pk=mail.pk).latest("pk").pk - 1)
        transaction.set_rollback(True)
    try:
        AuditEvent.objects.filter(pk=1).update(reason="Altered")
    except DatabaseError:
        print("The log refuses changes.")
    verdict = verification.verify_file(Ata.objects.earliest("pk").file.read())
    print("Ata:", verdict.unaltered, verdict.trusted)
