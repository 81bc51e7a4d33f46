"""The columns of the `ativos` template that name parties: the issuer, the debtor and the group."""

from collections.abc import Iterable
from typing import Any

from instruments.merges import Merges
from instruments.models import AssetTerms, Issuer
from instruments.parties import groups_store, names_one_debtor
from instruments.products import PRODUCTS
from instruments.registry import IssuerDirectory
from mam.core import bulk
from mam.core.importing import Report
from mam.core.messages import msg
from mam.core.models import Batch
from mam.core.parsing import fold
from mam.core.reading import Table


def check_parties(table: Table, index: int, row: dict[str, Any]) -> None:
    if (row["devedor"] or row["cnpj_devedor"]) and PRODUCTS[row["tipo"]].family is None:
        table.refuse(index, "devedor", msg("Does not apply to %(product)s.", product=row["tipo"]))
    elif row["devedor"] and not (row["cnpj_devedor"] or names_one_debtor(row["devedor"])):
        cause = msg(
            "“%(name)s” names no one debtor, so the paper follows its issuer.", name=row["devedor"]
        )
        table.warn(index, "devedor", cause)


def set_parties(terms: AssetTerms, row: dict[str, Any], known: IssuerDirectory) -> None:
    """The row's sector is that of whoever must pay."""
    issuer, issuer_cnpj, debtor, debtor_cnpj, sector = (
        row[name] or "" for name in ("emissor", "cnpj_emissor", "devedor", "cnpj_devedor", "setor")
    )
    terms.issuer = known.get_or_add(issuer, issuer_cnpj, "" if debtor or debtor_cnpj else sector)
    terms.debtor = known.debtor(debtor, debtor_cnpj, terms.issuer, sector)


def store_groups(
    batch: Batch, table: Table, report: Report, stored: Iterable[tuple[int, AssetTerms]]
) -> None:
    """Put each row's payer in the row's group. Each pair has a row's index and its terms."""
    named = [(index, terms) for index, terms in stored if table["conglomerado"][index]]
    if not named:
        return
    merges, groups = Merges.of(), dict[int, str]()
    for index, terms in named:
        group, party = table["conglomerado"][index], merges.issuer(terms.payer_id)
        if party is None:
            cause = msg("Name the issuer or the debtor that belongs to this group.")
            table.refuse(index, "conglomerado", cause)
        elif fold(groups.setdefault(party, group)) != fold(group):
            cause = msg(
                "Another row puts %(party)s in “%(group)s”.",
                party=str(terms.payer),
                group=groups[party],
            )
            table.refuse(index, "conglomerado", cause)
    table.raise_problems()
    for one in Issuer.objects.filter(pk__in=bulk.among(groups)).exclude(group=""):
        if fold(one.group) != fold(groups[one.pk]):
            report.compare(one.name, {"conglomerado": one.group}, {"conglomerado": groups[one.pk]})
    groups_store(batch, groups)
