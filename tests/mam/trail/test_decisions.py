"""The committee's records in the trail, in the pack and under retention."""

import json
import re
from datetime import timedelta

from django.utils import timezone

from instruments.models import Fund
from mam.core import integrity, retention
from mam.core.models import AuditEvent
from mam.trail import details, owners
from tests.mam.trail.decided import *  # noqa: F403
from tests.mam.trail.test_evidence import unpacked
from tests.pages import listed, url

RAW = re.compile(r"[{}\[\]]|\w_\w|\dT\d\d:|^(None|True|False|personal|seal|approved|ordinary)$")


def test_the_trail_finds_a_decision_and_puts_it_in_words(decided, officer, client):
    steps = {"Vote cast", "Policy put in force", "Proposal closed"}
    for search in ({"asset": "FICT11"}, {"fund": Fund.objects.get().pk}):
        assert set(listed(client, url("trail:events"), "action", **search)) >= steps
        assert str(decided.ata) in listed(client, url("trail:events"), "subject", **search)
    for record in (decided.meeting, decided.proposal, decided.ata):
        history = url("trail:history", record._meta.label_lower, record)
        assert history in client.get(record.get_absolute_url()).text
        assert str(decided.ata) in listed(client, history, "subject")

    for event in AuditEvent.objects.all():
        page = client.get(url("trail:event", event)).context
        assert page["label"] != event.action
        changed = [text for change in page["changes"] for text in vars(change).values()]
        for text in (*page["facts"], *page["facts"].values(), *changed):
            assert not RAW.search(text), (event.action, text)
        for key in event.details.keys() - {"changes"} - details.LABELS.keys():
            assert getattr(details._field(event, key), "_verbose_name", None), (event.action, key)


def test_the_pack_has_the_decision_and_disposal_breaks_no_check(
    decided, officer, tmp_path, tamper, monkeypatch
):
    folder = unpacked(tmp_path, "--date", str(timezone.localdate()))
    assert [path.read_bytes() for path in folder.glob("atas/*")] == [decided.ata.file.read()]
    assert [path.read_bytes() for path in folder.glob("attachments/*")] == [b"Study"]
    proposal = json.loads((folder / f"proposals/{decided.proposal.pk}.json").read_text())
    assert [vote["choice"] for vote in proposal["votes"]] == ["yes", "yes", "no"]

    files = owners.meeting_files(decided.meeting)
    # The attachment, the ata as rendered, three signatures and the seal.
    assert len(files) == 6
    # The database's own clock cannot be moved, so its triggers are dropped.
    tamper()
    later = timezone.now() + timedelta(days=6 * 365)
    monkeypatch.setattr(timezone, "now", lambda: later)
    for file in files:
        retention.file_dispose(actor=officer, file=file, reason="Their time is over")
    assert "Disposals on record: 6" in " ".join(map(str, integrity.verify()))
