"""The `ratings` template: agencies' ratings of issuers and of issues."""

from instruments import registry
from instruments.layouts.citing import cite_assets, report_new_issuers
from instruments.layouts.columns import AssetCode
from instruments.models import Rating
from instruments.ratings import agency_name, grade_in, parse_grade
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Cnpj, Column, Day, Table, Template, Text

TEMPLATE = Template(
    (
        Column(
            "data",
            Day(),
            required=True,
            help=noop("The rating stands from this date until the same agency gives another."),
            example="11/02/2025",
        ),
        Column("agencia", Text(60), required=True, help=noop("The agency."), example="Fitch"),
        Column(
            "rating",
            Text(30),
            required=True,
            help=noop("On the national scale, as the agency writes it. WD withdraws it."),
            example="AA+(bra)",
            aliases=("nota",),
        ),
        Column(
            "emissor",
            Text(),
            help=noop("The issuer's name. A new issuer is registered."),
            example="Emissora Exemplo S.A.",
        ),
        Column("cnpj_emissor", Cnpj(), help=noop("Identifies the issuer, ahead of its name.")),
        Column(
            "codigo",
            AssetCode(),
            help=noop("If filled, the rating is of this issue and not of its issuer."),
            aliases=("ativo",),
        ),
    ),
    day_column="data",
)


@register
class Ratings(Layout):
    key = "ratings"
    label = noop("Ratings")
    description = noop("Agencies' dated ratings of issuers and of issues.")
    template = TEMPLATE
    order = 20

    def check(self, table: Table) -> None:
        table.convert("rating", _checked)
        table.convert("agencia", agency_name)
        for index, row in table.records():
            if not (row["codigo"] or row["emissor"] or row["cnpj_emissor"]):
                table.refuse(index, "emissor", msg("Give either an issuer or an asset."))

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        assets = cite_assets(batch, table, report)
        directory = registry.IssuerDirectory(batch)
        issuers = [
            None if code else directory.get_or_add(name or "", cnpj or "")
            for code, name, cnpj in table.rows("codigo", "emissor", "cnpj_emissor")
        ]
        # With issuers resolved, a name and a CNPJ of the same issuer count as one.
        table.columns["emissor"] = issuers
        table.columns["cnpj_emissor"] = [issuer.cnpj if issuer else None for issuer in issuers]
        table.require_unique("data", "agencia", "emissor", "codigo")
        table.raise_problems()
        same_days = Rating.objects.filter(day__range=table.span("data"))
        fields = ("issuer_id", "asset_id", "agency", "day")
        earlier = CURRENT.latest(same_days, *fields)
        rows = []
        for _, row in table.records():
            issuer, code = row["emissor"], row["codigo"]
            key = (issuer.pk if issuer else None, assets.get(code), row["agencia"], row["data"])
            if old := earlier.get(key):
                subject = dated(code or issuer, old.day)
                report.compare(subject, {old.agency: old.published}, {old.agency: row["rating"]})
            rows.append((batch.pk, *key, grade_in(row["rating"]), row["rating"]))
        bulk.insert(Rating, ["batch", *fields, "grade", "published"], rows)
        report_new_issuers(report, directory.added)


def _checked(text: str) -> str:
    parse_grade(text)
    return text
