"""The identifiers that head a fund's position file."""

from collections.abc import Mapping

from instruments.models import Fund, FundHeader
from instruments.position_xml.directory import header_of
from mam.core.batches import form_kind, open_batch
from mam.core.messages import noop
from mam.core.models import User

KIND = form_kind("xml_header", noop("Identifiers for the position XML"))


def header_save(*, actor: User, fund: Fund, elements: Mapping[str, str]) -> None:
    with open_batch(actor=actor, kind=KIND, name=fund.full_name[:200]) as batch:
        given = header_of(fund)
        for role in ("adm", "gestor", "custodiante"):
            # The name that a file gave is of the firm that is being replaced.
            if elements.get(f"cnpj{role}") not in (None, given.get(f"cnpj{role}")):
                given.pop(f"nome{role}", None)
        merged = {name: text for name, text in (given | dict(elements)).items() if text}
        FundHeader.objects.create(batch=batch, fund=fund, elements=merged)
        batch.row_count = 1
