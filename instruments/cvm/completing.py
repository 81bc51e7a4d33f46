"""Gives the house's funds the name and the custodian that no person has given them.

A manager decides which readers see a fund, so only a person gives one.
"""

from collections.abc import Iterator

from instruments.cvm.reading import NamedFirm, Registered
from instruments.firms import FirmDirectory
from instruments.fund_details import details_store
from instruments.fund_directory import FundDirectory
from instruments.models import Firm, Fund, FundDetail
from instruments.twins import CNPJ_ROOT, name_words
from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.importing import Report
from mam.core.importing.report import listed
from mam.core.messages import Message, msg
from mam.core.models import Batch

# As the `fundos` template names them.
_COLUMNS = {"manager": "gestor", "custodian": "custodiante"}


def funds_complete(batch: Batch, registered: dict[str, Registered], report: Report) -> None:
    """`registered` is by CNPJ."""
    funds, firms = FundDirectory(batch.actor, batch.name), FirmDirectory()
    entered, details = set(_entered(batch.kind)), dict[int, dict[str, Firm | None]]()
    unmanaged = []
    for cnpj, theirs in registered.items():
        if (fund := next((one for one in funds.called(cnpj) if one.cnpj == cnpj), None)) is None:
            continue
        try:
            _name(fund, theirs.name[:200], funds, report)
        except Refused as refusal:
            report.warnings.add(_not_taken(fund, refusal))
        for field, named in (("manager", theirs.managers), ("custodian", theirs.custodians)):
            ours, label = getattr(fund, field), _COLUMNS[field]
            if not named or (ours and any(_is_same(ours, one) for one in named)):
                continue
            if field == "manager" and not ours:
                unmanaged.append(f"{fund} ({', '.join(one.name for one in named)})")
                continue
            if field == "manager" or (fund.pk, field) in entered or len(named) > 1:
                report.warnings.add(_kept(fund, label, ours, named))
                continue
            try:
                firm = _firm(batch, firms, named[0])
            except Refused as refusal:
                report.warnings.add(_not_taken(fund, refusal))
                continue
            details.setdefault(fund.pk, {})[field] = firm
            report.compare(str(fund), {label: str(ours or "")}, {label: str(firm)})
    details_store(batch, details)
    if unmanaged:
        note = msg(
            "Funds with no manager here (%(count)s), and CVM's: %(names)s. Enter it in each fund's "
            "record, which shows the fund to that manager's readers.",
            count=len(unmanaged),
            names=listed(unmanaged),
        )
        report.warnings.add(note)


def _name(fund: Fund, name: str, funds: FundDirectory, report: Report) -> None:
    """Only a fund that a file cited by its CNPJ has no name."""
    if name and fund.name == wording.cnpj(fund.cnpj):
        before = fund.name
        funds.save(fund, name, fund.class_name, fund.cnpj)
        report.compare(before, {"fundo": before}, {"fundo": name})


def _entered(own_kind: str) -> Iterator[tuple[int, str]]:
    """Each fund and field that a person filled, even if they cleared it later."""
    rows = CURRENT.filter(FundDetail.objects.filter(field__in=_COLUMNS)).order_by("batch_id", "pk")
    filled = set()
    for fund, field, firm, kind in rows.values_list("fund", "field", "firm", "batch__kind"):
        if firm:
            filled.add((fund, field))
        if kind != own_kind and (fund, field) in filled:
            yield fund, field


def _is_same(firm: Firm, named: NamedFirm) -> bool:
    if firm.cnpj and named.cnpj:
        return firm.cnpj[:CNPJ_ROOT] == named.cnpj[:CNPJ_ROOT]
    return name_words(firm.name) == name_words(named.name)


def _firm(batch: Batch, firms: FirmDirectory, named: NamedFirm) -> Firm | None:
    known = [firm for firm in Firm.objects.all() if _is_same(firm, named)]
    if known:
        return max(known, key=lambda firm: firm.cnpj == named.cnpj)
    return firms.get_or_add(*named, actor=batch.actor, reason=batch.name)


def _kept(fund: Fund, label: str, ours: Firm | None, named: list[NamedFirm]) -> Message:
    return msg(
        "%(fund)s, %(field)s: %(ours)s was kept. CVM has “%(theirs)s”.",
        fund=str(fund),
        field=label,
        ours=str(ours) if ours else msg("the blank"),
        theirs=listed(one.name for one in named),
    )


def _not_taken(fund: Fund, refusal: Refused) -> Message:
    return msg(
        "%(fund)s was not completed from CVM's register. %(cause)s",
        fund=str(fund),
        cause=refusal.message,
    )
