"""The steps of the task that gives an issued ata its PDF."""

from django.db import transaction

from committee import mail
from committee.atas import document
from committee.models import Ata, AtaStatus
from committee.signing.selectors import field_names
from committee.signing.services import ata_seal
from mam.core import audit, signing, storage
from mam.core.messages import Message, msg, noop
from mam.core.models import User

RENDERED = audit.Action("committee.ata.rendered", noop("Ata ready for signatures"))
FAILED = audit.Action("committee.ata.failed", noop("Ata could not be prepared"))


def render_once(ata_id: int) -> None:
    waiting = Ata.objects.filter(pk=ata_id, status=AtaStatus.RENDERING)
    if not (ata := waiting.first()):
        return
    # Outside the transaction, which on SQLite would hold everyone's write lock for seconds.
    data = signing.add_fields(document.render(ata), field_names(ata))
    with transaction.atomic():
        if not (ata := waiting.select_for_update().first()):
            return
        ata.original, ata.status = storage.store(data), AtaStatus.SIGNING
        ata.save()
        _ask_to_sign(ata)
        audit.record(RENDERED, actor=User.objects.system(), subject=ata, sha256=str(ata.original))
    # The last signature normally starts the seal. With no signers, it must start here.
    if not ata.signers:
        ata_seal(actor=User.objects.system(), ata=ata)


@transaction.atomic
def fail(ata_id: int, cause: Message) -> None:
    waiting = Ata.objects.filter(pk=ata_id, status=AtaStatus.RENDERING)
    if waiting.update(status=AtaStatus.FAILED, error=cause.to_json()):
        ata = Ata.objects.get(pk=ata_id)
        audit.record(FAILED, actor=User.objects.system(), subject=ata, cause=cause)


def _ask_to_sign(ata: Ata) -> None:
    signers = User.objects.filter(pk__in=[signer["person"] for signer in ata.signers])
    subject = msg("%(ata)s waits for your signature", ata=str(ata))
    mail.notify(signers, subject, "atas/to_sign.txt", {"ata": ata}, meeting=ata.meeting)
