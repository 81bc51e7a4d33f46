"""SND's register of debentures (`caracteristicas`), as downloaded."""

from datetime import date
from decimal import Decimal

from dateutil.relativedelta import relativedelta
from stdnum.br import cnpj

from instruments import registry, resolver
from instruments.layouts.citing import report_new_assets, report_new_issuers
from instruments.layouts.columns import AssetCode
from instruments.models import AssetTerms, EventRow, SndEntry
from instruments.products import DAILY_INDEXES
from instruments.snd import entries, events
from instruments.snd.conversion import Converted, Row, Unusable, convert, has_left
from instruments.snd.incorporation import Inflation, incorporate
from instruments.snd.reading import Marked, SndLayout
from instruments.terms import terms_problems
from mam.core.importing import Report, register
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import fold
from mam.core.reading import Column, Day, Integer, Number, Table, Template, Text
from mam.core.reading.kinds import Kind
from mam.core.rounding import round_half_up

# The file goes back to the 1980s. Paper that left it longer ago than this is not read.
YEARS_KEPT = 5


def _column(name: str, kind: Kind, title: str, *, needed: bool = False) -> Column:
    """SND writes every column, so one that is absent means that the layout has changed."""
    return Column(name, kind, required=True, may_be_blank=not needed, aliases=(title,))


TEMPLATE = Template(
    (
        _column("codigo", AssetCode(by_any_code=False), "Codigo do Ativo", needed=True),
        _column("empresa", Text(), "Empresa"),
        _column("cnpj", Text(), "CNPJ"),
        _column("situacao", Text(), "Situacao", needed=True),
        _column("isin", Text(upper=True), "ISIN"),
        _column("data_emissao", Day(), "Data de Emissao"),
        _column("vencimento", Day(), "Data de Vencimento"),
        _column("motivo_saida", Text(), "Motivo de Saida"),
        _column("saida", Day(), "Data de Saida / Novo Vencimento"),
        _column("inicio_rentabilidade", Day(), "Data do Inicio da Rentabilidade"),
        _column("especie", Text(), "Garantia/Especie"),
        _column("valor_nominal", Number(), "Valor Nominal na Emissao"),
        _column("valor_atual", Number(), "Valor Nominal Atual"),
        _column("data_valor_atual", Day(), "Data Ult. VNA"),
        _column("indice", Text(), "indice"),
        _column("criterio_calculo", Text(), "Criterio de Calculo"),
        _column("aniversario", Integer(), "Dia de Referencia para indice de Precos"),
        _column("criterio_indice", Text(), "Criterio para indice"),
        _column("percentual", Marked((1, 999), mark="."), "Percentual Multiplicador/Rentabilidade"),
        _column("juros_por_extenso", Text(), "Juros Criterio Antigo do SND"),
        _column("amortizacao_taxa", Marked(minimum=0, maximum=100, mark="."), "Amortizacao - Taxa"),
        _column("amortizacao_cada", Integer(), "Amortizacao - Cada"),
        _column("amortizacao_unidade", Text(), "Amortizacao - Unidade"),
        _column("amortizacao_carencia", Day(), "Amortizacao - Carencia"),
        _column("amortizacao_tipo", Text(), "Tipo de Amortizacao"),
        _column("juros_taxa", Marked((-5, 100)), "Juros Criterio Novo - Taxa"),
        _column("juros_prazo", Text(), "Juros Criterio Novo - Prazo"),
        _column("juros_cada", Integer(), "Juros Criterio Novo - Cada"),
        _column("juros_unidade", Text(), "Juros Criterio Novo - Unidade"),
        _column("juros_carencia", Day(), "Juros Criterio Novo - Carencia"),
        _column("juros_criterio", Text(), "Juros Criterio Novo - Criterio"),
        _column("juros_tipo", Text(), "Juros Criterio Novo - Tipo"),
        _column("incentivada", Text(), "Deb. Incent. (Lei 12.431)"),
    ),
    published=True,
    is_selective=True,
)
# The column that each of the terms comes from, where their names differ.
_COLUMNS = {
    "issue": "data_emissao",
    "accrual_start": "inicio_rentabilidade",
    "maturity": "vencimento",
    "face": "valor_nominal",
    "index_percent": "percentual",
    "rate": "juros_taxa",
    "anniversary": "aniversario",
}
# A change in one of these outdates the events known so far.
_SCHEDULE = {"maturity", "first_amortisation", "amortisation_months"}


@register
class SndRegister(SndLayout):
    key = resolver.SND_REGISTER
    label = noop("SND debenture register")
    description = noop(
        "The terms of every public debenture, from debentures.com.br. What a person corrected "
        "is kept."
    )
    template = TEMPLATE
    # Before the template, so that a row sent with it is a correction.
    order = 5
    subject_column = "codigo"
    file_names = r"caracteristicas(_e|_\d{8})?\."

    def check(self, table: Table) -> None:
        oldest = self.day(table) - relativedelta(years=YEARS_KEPT)
        found: dict[str, list[tuple[int, Row]]] = {}
        for index, row in table.records():
            if has_left(row) and (row["saida"] or row["vencimento"] or oldest) <= oldest:
                table.repeats.add(index)
            elif _is_usable(table, index, row):
                found.setdefault(row["codigo"], []).append((index, row))
        odd = {table["codigo"][index] for index in table.refused}
        for code, twins in found.items():
            if code in odd and all(has_left(row) for _, row in twins):
                # The row that was set aside may be that of the paper now under this code.
                table.repeats.update(index for index, _ in twins)
            elif len(twins) > 1:
                _choose(table, twins)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        issuers = registry.IssuerDirectory(batch)
        rows = {row["codigo"]: row for _, row in table.records()}
        conversions = {code: convert(row) for code, row in rows.items()}
        inflation = Inflation((rows[code], one.terms) for code, one in conversions.items())
        ids, new = registry.identities(list(rows))
        earlier = resolver.latest(SndEntry.objects.all(), ids.values())
        if newer := entries.snd_batches().filter(kind=self.key, day__gt=batch.day).last():
            rows = {code: row for code, row in rows.items() if ids[code] not in earlier}
            report.warnings.add(
                msg(
                    "The register of %(day)s is newer, so only papers that it lacks were taken.",
                    day=newer.day,
                )
            )
        said = {}
        for code, row in rows.items():
            converted, before = conversions[code], earlier.get(ids[code])
            if before:
                _keep_known(converted, before.as_terms())
            incorporate(row, converted, inflation, before.as_terms().grace_end if before else None)
            number = (row["cnpj"] or "").zfill(14)
            converted.terms.issuer = issuers.get_or_add(
                row["empresa"] or "", cnpj.compact(number) if cnpj.is_valid(number) else ""
            )
            said[ids[code]] = _entry(row, converted, before)
        report_new_assets(report, new)
        report_new_issuers(report, issuers.added)
        entries.entries_store(batch, said, earlier, report)


def _is_usable(table: Table, index: int, row: Row) -> bool:
    try:
        for name, cause in terms_problems(row["codigo"], convert(row).terms):
            raise Unusable(_COLUMNS.get(name, "codigo"), cause)
    except Unusable as fault:
        table.refuse_readable([index], fault.column, fault.message)
        return False
    return True


def _choose(table: Table, twins: list[tuple[int, Row]]) -> None:
    """A code comes twice when two firms issued it together, or when an old code was used again."""
    live = [twin for twin in twins if not has_left(twin[1])]
    live = live or [max(twins, key=lambda twin: twin[1]["data_emissao"])]
    (kept, first), *others = live
    table.repeats.update(index for index, _ in twins if index != kept)
    if any(resolver.differing(convert(first).terms, convert(row).terms) for _, row in others):
        cause = msg("The code comes more than once, with other terms.")
        table.refuse_readable([index for index, _ in live], "codigo", cause)
    elif others:
        cause = msg("%(code)s has several issuers. This one was taken.", code=first["codigo"])
        table.warn(kept, "empresa", cause)


def _keep_known(converted: Converted, known: AssetTerms) -> None:
    """A blank of SND's does not erase what ANBIMA Data said."""
    terms = converted.terms
    for name in ("isin", "guarantee", "tax_exempt", "accrual_start"):
        if getattr(terms, name) in (None, "") and terms.issue == known.issue:
            setattr(terms, name, getattr(known, name))
    if terms.accrual_start:
        converted.assumed.pop("accrual_start", None)


def _is_same_schedule(terms: AssetTerms, earlier: SndEntry) -> bool:
    changed = _SCHEDULE.intersection(resolver.differing(terms, known := earlier.as_terms()))
    # ANBIMA's terms have no rule for amortisations, so SND's is no news beside ANBIMA's agenda.
    is_listed = earlier.agenda_day and "maturity" not in changed and not known.first_amortisation
    return not changed or bool(is_listed and earlier.batch.kind in resolver.ANBIMA_DATA)


def _entry(row: Row, converted: Converted, earlier: SndEntry | None) -> SndEntry:
    terms = converted.terms
    entry = SndEntry(terms=SndEntry.pack(terms))
    entry.assumed = {subject: note.to_json() for subject, note in converted.assumed.items()}
    entry.balance, entry.balance_day = _balance(row, terms)
    rows, since = _by_rule(row, terms), None
    if earlier and _is_same_schedule(terms, earlier):
        if earlier.agenda_day or earlier.balance is not None:
            rows, since = earlier.rows, earlier.balance_day
            entries.inherit(entry, earlier)
    elif earlier and earlier.agenda_day:
        rows = events.rescheduled(earlier.as_terms(), earlier.rows, row["data"], rows)
    entries.set_events(entry, terms, rows, since)
    if has_left(row) and row["saida"] and row["saida"] < terms.maturity:
        _end_early(entry, terms, row)
    return entry


def _balance(row: Row, terms: AssetTerms) -> tuple[Decimal | None, date | None]:
    """An index moves the current face value too, and so hides how much was repaid."""
    value, day = row["valor_atual"], row["data_valor_atual"]
    if value and day and terms.face and terms.index in (*DAILY_INDEXES, "PRE"):
        return round_half_up(100 * value / terms.face, 6), day
    return None, None


def _by_rule(row: Row, terms: AssetTerms) -> list[EventRow]:
    of_issue = "emissao" in fold(row["amortizacao_tipo"] or "")
    kind = events.OF_ISSUE if of_issue else events.OF_BALANCE
    return events.instalments(terms, row["amortizacao_taxa"], kind)


def _end_early(entry: SndEntry, terms: AssetTerms, row: Row) -> None:
    """Only a redemption is known to have been paid. An acceleration may be a default."""
    if "resgate" in fold(row["motivo_saida"] or ""):
        entry.events = entries.packed(terms, events.redeemed(terms, entry.rows, row["saida"]))
    else:
        entry.assumed["exit"] = msg(
            "SND closed its record on %(day)s, before maturity: %(reason)s. Its payments are "
            "taken as unchanged.",
            day=row["saida"],
            reason=row["motivo_saida"] or "—",
        ).to_json()
