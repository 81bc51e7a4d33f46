"""The rows of `cotacoes` that quote an issuer, a family and a term."""

from instruments.merges import Merges
from instruments.models import AssetTerms
from mam.core.batches import CURRENT
from mam.core.importing import Report
from mam.core.importing.report import listed
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError
from mam.core.reading import Column, Table, Text
from marketdata.families import QUOTED_FAMILIES, quoted_family
from marketdata.layouts.parties import READ_AS, issuers_named
from marketdata.quotes.rates import Rate
from marketdata.quotes.services import issuer_problem
from marketdata.quotes.terms import IssuerTerm, PaperKind, QuotedPaper, TermKind
from marketdata.quotes.units import as_rate, quoted_in, rate_doubt

COLUMNS = (
    Column(
        "emissor",
        Text(),
        help=noop("In place of a code: the name or CNPJ of whoever must pay the paper quoted."),
        aliases=("banco",),
    ),
    Column("prazo", TermKind(), help=noop("With an issuer: 18m, 2a, 504du, 720dc or a date.")),
    Column(
        "familia",
        PaperKind(),
        help=noop("The family of the issuer's paper, or a product. If blank, senior bank paper."),
        aliases=("produto",),
    ),
)
NO_SUBJECT = msg("Give an asset's code, or an issuer and a term.")


def check_row(table: Table, index: int, rate: Rate | None) -> IssuerTerm | None:
    """What a row with no code is about, but for its issuer's id. None if the row is refused."""
    day, issuer, term, paper, pu, volatility = (
        table[name][index] for name in ("data", "emissor", "prazo", "familia", "pu", "volatilidade")
    )
    if not (issuer and term):
        table.refuse(index, "prazo" if issuer else "codigo", NO_SUBJECT)
        return None
    try:
        unit = quoted_in(rate) if rate else ("", "")
    except ParseError as error:
        table.refuse(index, "taxa", error.message)
        return None
    family, product = paper or QuotedPaper()
    about = IssuerTerm(0, family, term, *unit, product)
    figures = {"rate": rate and rate.value, "pu": pu, "volatility": volatility}
    if cause := issuer_problem(about, day, figures):
        table.refuse(index, "", cause)
        return None
    if rate and (cause := rate_doubt(rate, None, about.family, about.product)):
        table.warn(index, "taxa", cause)
    return about


def give_codes(batch: Batch, table: Table, report: Report) -> dict[str, str]:
    """Turn each `IssuerTerm` among the codes into its code. Returns their names for people."""
    codes = table["codigo"]
    places = [index for index, code in enumerate(codes) if isinstance(code, IssuerTerm)]
    issuers = issuers_named(batch, table, {i: table["emissor"][i] for i in places}, report)
    names, parties = {}, {}
    for index in places:
        issuer = issuers[table["emissor"][index]]
        about = codes[index]._replace(issuer_id=issuer.pk)
        codes[index], table["emissor"][index] = about.code, issuer.name
        names[about.code] = about.named(issuer.name)
        parties[issuer.pk, about.family] = f"{issuer.name} ({QUOTED_FAMILIES[about.family].name})"
    if idle := sorted(parties.keys() - _with_paper()) if parties else ():
        report.warnings.add(
            msg(
                "No registered paper takes these quotes yet: %(names)s.",
                names=listed(parties[key] for key in idle),
            )
        )
    return names


def show_as_read(table: Table) -> None:
    """For the report, which shows the table: each rate with its unit, and no inner code."""
    table.columns.setdefault(READ_AS, [None] * len(table))
    for index, (code, rate) in enumerate(table.rows("codigo", "taxa")):
        if code and (about := IssuerTerm.of(code)):
            table[READ_AS][index] = str(as_rate(rate, about.unit, about.benchmark))
            table["familia"][index] = about.paper
            table["codigo"][index], table["prazo"][index] = None, about.term.label


def _with_paper() -> set[tuple[int | None, str]]:
    merges = Merges.of()
    fields = ("issuer_id", "debtor_id", "product", "subordinated", "tax_exempt")
    rows = CURRENT.filter(AssetTerms.objects.all()).values(*fields).distinct()
    kinds = (AssetTerms(**row) for row in rows)
    return {(merges.issuer(terms.payer_id), quoted_family(terms)) for terms in kinds}
