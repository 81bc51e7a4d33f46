"""What an ata's page says of each signature: who, when and how. Always in Portuguese."""

from datetime import datetime

from django.utils import timezone

from committee.models import Ata, SigningMethod
from committee.signing import selectors
from mam.core import wording
from mam.core.messages import msg
from mam.core.models import Installation, User
from mam.core.signing import SEAL_FIELD, validation
from mam.core.signing.pades import Texts


def of_member(ata: Ata, member: User, method: SigningMethod, moment: datetime) -> Texts:
    name = next(signer["name"] for signer in ata.signers if signer["person"] == member.pk)
    return {selectors.field_of(member.pk): _lines(name, method, moment)}


def of_seal(ata: Ata, latest: bytes, moment: datetime) -> Texts:
    """The seal also speaks for those who signed elsewhere, whose tools show what they like.

    It writes on their line, or under their name if a stamp is on the line.
    """
    texts = {SEAL_FIELD: _lines(str(Installation.get()), SigningMethod.SEAL, moment)}
    outside = list(ata.signatures.filter(method=SigningMethod.ELSEWHERE))
    taken = validation.stamped_spaces(latest) if outside else set()
    for signature in outside:
        space = selectors.field_of(signature.signer_id or 0)
        who, *rest = _lines(
            selectors.name_on(signature), SigningMethod.ELSEWHERE, signature.signed_at
        )
        texts |= {f"{space}-nota": rest} if space in taken else {space: [who, *rest]}
    return texts


def _lines(name: str, method: SigningMethod, moment: datetime) -> list[str]:
    time = timezone.localtime(moment).strftime("%d/%m/%Y %H:%M:%S")
    # The time in a file signed elsewhere is only its tool's claim.
    if method == SigningMethod.ELSEWHERE:
        when = msg("Received on %(time)s, Brasília time", time=time)
    else:
        when = msg("On %(time)s, Brasília time", time=time)
    who = msg("Digitally signed by %(name)s", name=name)
    with wording.portuguese():
        return [wording.say(who), wording.say(when), str(method.label)]
