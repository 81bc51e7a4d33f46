"""The `ativos` template: each asset's terms."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import Any

from instruments import amendments, periods, registry
from instruments.guarantees import guarantee_words, set_guarantee
from instruments.layouts.asset_codes import check_internal_codes, name_by_own_codes
from instruments.layouts.asset_parties import check_parties, set_parties, store_groups
from instruments.layouts.citing import (
    period_subject,
    report_new_assets,
    report_new_issuers,
    report_twins,
    warn_of_unlisted_terms,
)
from instruments.layouts.columns import APPLIES_FROM, CODE, YES_OR_NO, AssetCode
from instruments.models import (
    Asset,
    AssetTerms,
    Compounding,
    DayCount,
    ProRata,
    Redemption,
    Schedule,
)
from instruments.parties import PARTIES
from instruments.periods import START
from instruments.products import DETAILS, INDEX_SPELLINGS, INDEXES, PRODUCT_SPELLINGS, PRODUCTS
from instruments.rate_changes import RateChanges, read_changes
from instruments.terms import CLAUSE_HELP, outside_the_life, terms_problems
from instruments.usual_rates import least_paid
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.errors import BadFields
from mam.core.importing import Layout, Report, register
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Choice, Cnpj, Column, Day, Integer, Number, Table, Template, Text
from mam.core.reading.column_types import warn_of_fractions
from mam.core.reading.kinds import Kind

# Each column, and the field of `AssetTerms` that it fills.
FIELDS = {
    "tipo": "product",
    "isin": "isin",
    "emissao": "issue",
    "inicio_rentabilidade": "accrual_start",
    "vencimento": "maturity",
    "valor_nominal": "face",
    "indexador": "index",
    "percentual": "index_percent",
    "taxa": "rate",
    "juros_a_cada_meses": "coupon_months",
    "primeiro_juros": "first_coupon",
    "dia_aniversario": "anniversary",
    "rating": "rating",
    "setor": "sector",
    "tipo_cdb": "redemption",
    "subordinado": "subordinated",
    "commodity": "commodity",
    "quantidade_commodity": "commodity_quantity",
    "incorpora_ate": "grace_end",
    "primeira_amortizacao": "first_amortisation",
    "amortiza_a_cada_meses": "amortisation_months",
    "amortiza_saldo": "amortises_balance",
    "base_calculo": "day_count",
    "defasagem_di": "di_lag",
    "defasagem_meses": "index_lag_months",
    "mes_atualizacao": "update_month",
    "indexador_substituto": "substitute_index",
    "data_substituicao": "substitute_from",
    "ignora_deflacao": "ignores_deflation",
    "spread_sobre_curva": "over_curve",
    "pro_rata": "pro_rata",
    "dut_primeiro_periodo": "first_dut",
    "regime_juros": "compounding",
    "repactuacoes": "rate_changes",
    "data_call": "call_date",
    "incentivada": "tax_exempt",
    "codigo_interno": "internal_code",
    "oferta_publica": "public_offer",
}
# The columns that are not copied as they are, and the fields that each decides.
_FILLS = {
    **dict.fromkeys(("emissor", "cnpj_emissor"), ("issuer",)),
    **dict.fromkeys(("devedor", "cnpj_devedor"), ("debtor",)),
    "garantia": ("guarantee", "collateral"),
}
_COLUMNS = {"code": "codigo", "applies_from": "vigencia", "debtor": "devedor"} | {
    field: column for column, field in FIELDS.items()
}

_DAY_COUNTS = {
    "252": "DU/252",
    "360": "ACT/360",
    "DC/360": "ACT/360",
    "ACTUAL/360": "ACT/360",
    "365": "ACT/365",
    "DC/365": "ACT/365",
    "ACTUAL/365": "ACT/365",
    "ACTUAL/ACTUAL": "ACT/ACT",
}
_PRO_RATAS = {"dias uteis": "DU", "dias corridos": "DC"}
_REGIMES = {"composto": "EXPONENCIAL", "simples": "LINEAR"}
_SHARE = Number((20, 300), percent=True)
_RATE = Number((-5, 50), percent=True)


def _clause(name: str, kind: Kind) -> Column:
    return Column(name, kind, help=CLAUSE_HELP[FIELDS[name]])


TEMPLATE = Template(
    (
        replace(CODE, kind=AssetCode(by_any_code=False)),
        Column(
            "tipo",
            Choice(tuple(PRODUCTS), PRODUCT_SPELLINGS),
            required=True,
            help=noop("The type decides which other columns are required."),
            example="DEBENTURE",
        ),
        Column(
            "emissor",
            Text(),
            help=noop("The issuer's name. A new issuer is registered."),
            example="Emissora Exemplo S.A.",
        ),
        Column("cnpj_emissor", Cnpj(), help=noop("Identifies the issuer, ahead of its name.")),
        Column("isin", Text(12, upper=True), help=noop("Checked against its last digit.")),
        Column(
            "emissao",
            Day(),
            help=noop("The issue date."),
            example="15/01/2024",
            aliases=("data de emissao",),
        ),
        Column(
            "inicio_rentabilidade",
            Day(),
            help=noop("When interest starts to accrue. If blank, the issue date."),
        ),
        Column(
            "vencimento",
            Day(),
            help=noop("The maturity date."),
            example="15/01/2029",
            aliases=("data de vencimento",),
        ),
        Column(
            "valor_nominal",
            Number(),
            merges=True,
            help=noop("The value of one unit at issue, in reais."),
            example="1000",
        ),
        Column(
            "indexador",
            Choice(INDEXES, INDEX_SPELLINGS),
            help=noop("What the paper follows. PRE is a fixed rate."),
            example="CDI",
        ),
        Column(
            "percentual",
            _SHARE,
            help=noop("The percentage of the index that it pays."),
            example="100",
        ),
        Column(
            "taxa",
            _RATE,
            help=noop("The rate on top of the index, or the fixed rate, as a yearly percentage."),
            example="1,6",
        ),
        Column("juros_a_cada_meses", Integer(), help=noop("Months between coupons."), example="6"),
        Column(
            "primeiro_juros",
            Day(),
            help=noop("The first coupon's date. If blank, interest is paid at maturity."),
            example="15/07/2024",
        ),
        Column(
            "dia_aniversario",
            Integer(),
            help=noop("The day of the month on which a price index is applied."),
        ),
        Column("rating", Text(20), help=noop("The paper's rating.")),
        Column("setor", Text(100), help=noop("The issuer's sector.")),
        Column(
            "tipo_cdb",
            Choice(tuple(Redemption.values)),
            help=noop(
                "N, the default, is redeemed at maturity, M early at the market rate, and S early "
                "at its own rate. S also marks a repo that can be redeemed early."
            ),
        ),
        Column("subordinado", YES_OR_NO, help=noop("Whether the paper is subordinated.")),
        Column(
            "commodity",
            Text(20, upper=True),
            help=noop("B3's code for the commodity, such as BGI, CCM, ICF or SJC."),
        ),
        Column("quantidade_commodity", Number(), help=noop("Units of the commodity per paper.")),
        _clause("incorpora_ate", Day()),
        _clause("primeira_amortizacao", Day()),
        _clause("amortiza_a_cada_meses", Integer()),
        _clause("amortiza_saldo", YES_OR_NO),
        _clause("base_calculo", Choice(tuple(DayCount.values), _DAY_COUNTS)),
        _clause("defasagem_di", Integer()),
        _clause("defasagem_meses", Integer()),
        _clause("mes_atualizacao", Integer()),
        _clause("indexador_substituto", Choice(INDEXES, INDEX_SPELLINGS)),
        _clause("data_substituicao", Day()),
        _clause("ignora_deflacao", YES_OR_NO),
        _clause("spread_sobre_curva", YES_OR_NO),
        *(Column(d.name, d.kind, help=d.help or d.label) for d in DETAILS.values()),
        _clause("pro_rata", Choice(tuple(ProRata.values), _PRO_RATAS)),
        _clause("dut_primeiro_periodo", Integer()),
        _clause("regime_juros", Choice(tuple(Compounding.values), _REGIMES)),
        _clause("repactuacoes", RateChanges()),
        APPLIES_FROM,
        Column("devedor", Text(200), help=CLAUSE_HELP["debtor"]),
        Column("cnpj_devedor", Cnpj(), help=noop("Identifies the debtor, ahead of its name.")),
        Column("garantia", Text(200), help=CLAUSE_HELP["guarantee"]),
        Column(
            "conglomerado",
            Text(200),
            help=noop("The economic group of whoever must pay. A blank leaves it as it was."),
            aliases=("grupo economico",),
        ),
        _clause("data_call", Day()),
        _clause("incentivada", YES_OR_NO),
        _clause("codigo_interno", Text(60)),
        _clause("oferta_publica", YES_OR_NO),
    )
)
_FLAGS = [column.name for column in TEMPLATE.columns if column.kind is YES_OR_NO]


@register
class Assets(Layout):
    key = "ativos"
    label = noop("Asset terms")
    description = noop(
        "Each asset's contract. A row corrects its code's terms, or amends them from a date."
    )
    template = TEMPLATE
    order = 10

    def check(self, table: Table) -> None:
        name_by_own_codes(table)
        table.require_unique("codigo", *table.present & {"vigencia"})
        for leg in ("", "_ativo", "_passivo"):
            least = map(least_paid, table[f"indexador{leg}"])
            warn_of_fractions(table, f"taxa{leg}", enumerate(least))
        for index, row in table.records():
            for field, cause in terms_problems(row["codigo"], _terms(row)):
                table.refuse(index, _COLUMNS.get(field, field), cause)
            if row["repactuacoes"]:
                _warn_of_unlikely_changes(table, index, row["repactuacoes"])
            check_parties(table, index, row)
            has_shape = PRODUCTS[row["tipo"]].shape is not None
            if row["juros_a_cada_meses"] and not (row["primeiro_juros"] or has_shape):
                cause = msg("With no first coupon, interest is taken as paid only at maturity.")
                table.warn(index, "primeiro_juros", cause)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        issuers = registry.IssuerDirectory(batch)
        by_code: dict[str, list[tuple[int, AssetTerms]]] = defaultdict(list)
        for index, row in table.records():
            terms = _terms(row)
            set_parties(terms, row, issuers)
            by_code[row["codigo"]].append((index, terms))
        for own in by_code.values():
            if len(own) > 1:
                # Beside a code's dated rows, the one with no date is its first period.
                for _, terms in own:
                    terms.applies_from = terms.applies_from or START
                own.sort(key=lambda pair: pair[1].applies_from or START)
        for turn in range(max(map(len, by_code.values()))):
            rows = {code: own[turn] for code, own in by_code.items() if turn < len(own)}
            _store_once(batch, table, report, rows)
        check_internal_codes(table)
        store_groups(batch, table, report, [pair for own in by_code.values() for pair in own])
        report_new_issuers(report, issuers.added)
        report_twins(report, by_code)
        warn_of_unlisted_terms(report, {code: own[-1][1] for code, own in by_code.items()})
        _warn_of_stray_events(table, {code: own[-1] for code, own in by_code.items()})


def _store_once(
    batch: Batch, table: Table, report: Report, rows: dict[str, tuple[int, AssetTerms]]
) -> None:
    """Store one row for each of these codes."""
    versions = {code: terms for code, (_, terms) in rows.items()}
    earlier, subjects = _in_force(versions), {}
    for code, history in _histories(versions).items():
        if before := registry.replaced_by(versions[code], history):
            earlier[code] = before
        subjects[code] = period_subject(code, amendments.terms_target(history, versions[code]))
        for cause in amendments.amendment_doubts(history, versions[code]):
            table.warn(rows[code][0], "vigencia", cause)
    if "codigo_interno" not in table.present:
        # Other files may go on using it.
        for code, terms in earlier.items():
            versions[code].internal_code = terms.internal_code
    stated = [FIELDS[name] for name in table.present & FIELDS.keys()]
    stated += [field for name in table.present & _FILLS.keys() for field in _FILLS[name]]
    try:
        report_new_assets(report, registry.terms_store(batch, versions, stated))
    except BadFields as refusal:
        for code, field, cause in refusal.faults:
            table.refuse(rows[code][0], _COLUMNS[field], cause)
        table.raise_problems()
    for code, terms in earlier.items():
        report.compare(subjects.get(code, code), _by_column(terms), _by_column(versions[code]))


def _histories(versions: dict[str, AssetTerms]) -> dict[str, list[periods.Period]]:
    """By code, of those that were amended or are being."""
    amended = Asset.objects.filter(pk__in=bulk.among(periods.amended_ids(CURRENT)))
    codes = {code for code in amended.values_list("code", flat=True) if code in versions}
    codes.update(code for code, terms in versions.items() if terms.applies_from)
    ids = registry.asset_ids(codes)
    found = periods.histories(CURRENT, list(ids.values()))
    return {c: found[ids[c]] if c in ids else periods.periods_of([], [], {}) for c in codes}


def _warn_of_stray_events(table: Table, rows: dict[str, tuple[int, AssetTerms]]) -> None:
    """Events may have come before the terms, or be about to change too."""
    for part in bulk.chunked(rows, registry.IN_LIMIT):
        listed = CURRENT.filter(Schedule.objects.filter(asset__code__in=part))
        latest = dict(listed.order_by("batch_id", "pk").values_list("asset__code", "events"))
        for code, events in latest.items():
            index, terms = rows[code]
            ends = {date.fromisoformat(day) for day, _, _ in events[:1] + events[-1:]}
            for day in sorted(d for d in ends if outside_the_life(d, terms.issue, terms.maturity)):
                cause = msg(
                    "Its listed event of %(day)s is outside the life that these terms give "
                    "it. Correct the terms or the events.",
                    day=day,
                )
                table.warn(index, "codigo", cause)


def _warn_of_unlikely_changes(table: Table, index: int, text: str) -> None:
    for change in read_changes(text):
        for value, kind in ((change.index_percent, _SHARE), (change.rate, _RATE)):
            fraction = value and 0 < value < least_paid(change.index)
            if value is not None and (fraction or not kind.is_likely(value)):
                cause = msg("%(value)s is unlikely for a rate in percent.", value=value)
                table.warn(index, "repactuacoes", cause)


def _terms(row: dict[str, Any]) -> AssetTerms:
    given = {name: row[name] for name in FIELDS if row[name] is not None}
    given |= {name: given[name] == "sim" for name in _FLAGS if name in given}
    terms = AssetTerms(**{FIELDS[name]: value for name, value in given.items()})
    terms.set_details(row)
    if row["garantia"]:
        set_guarantee(terms, row["garantia"])
    terms.applies_from = row.get("vigencia")
    return terms


def _by_column(terms: AssetTerms) -> dict[str, Any]:
    plain = {name: getattr(terms, field) for name, field in FIELDS.items()}
    plain |= {"devedor": terms.debtor, "garantia": guarantee_words(terms)}
    return {"emissor": terms.issuer} | plain | {name: terms.detail(name) for name in DETAILS}


def _in_force(codes: Iterable[str]) -> dict[str, AssetTerms]:
    return {
        asset.code: asset.terms
        for part in bulk.chunked(codes, registry.IN_LIMIT)
        for asset in Asset.objects.filter(code__in=part).select_related(*PARTIES)
        if asset.terms
    }
