"""The `ativos` template's rules about an asset's several codes."""

from instruments.codes import assets_among, internal_code_problems, resolved
from instruments.merges import Merges
from instruments.own_codes import code_key, repeated
from instruments.products import normal_code
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.reading import Table


def name_by_own_codes(table: Table) -> None:
    """A row under an asset's ISIN or internal code corrects that asset, and registers no twin."""
    named = resolved(set(table["codigo"]) - {None}, by_cnpj=False)
    owners = {one for one in named.values() if isinstance(one, str)}
    rows = assets_among("code", owners, "terms__isin", "terms__internal_code")
    known = {own: others for own, *others in rows}
    for index in table.where("codigo", named):
        typed = table["codigo"][index]
        if isinstance(own := named[typed], Refused):
            table.refuse(index, "codigo", own.message)
            continue
        stored = dict(zip(("isin", "codigo_interno"), known[own], strict=True))
        given = {name: table[name][index] or code for name, code in stored.items()}
        if any(code and code_key(code) != code_key(given[name]) for name, code in stored.items()):
            # Its other codes say that it is another asset, whose terms must not replace these.
            table.refuse(index, "codigo", repeated(typed, own))
            continue
        for name, code in (given | {"codigo": own}).items():
            table[name][index] = code or None
        cause = msg("%(code)s is a code of %(own)s, so this row is about it.", code=typed, own=own)
        table.warn(index, "codigo", cause)


def check_internal_codes(table: Table) -> None:
    """Once the rows are stored, so that two assets may swap their codes."""
    rows = {
        code: index for index, code in enumerate(table["codigo"]) if table["codigo_interno"][index]
    }
    given = {code: table["codigo_interno"][index] for code, index in rows.items()}
    for code, cause in internal_code_problems(given):
        table.refuse(rows[code], "codigo_interno", cause)
    owners = {normal_code(internal): code for code, internal in given.items()}
    lacking = {code for code, terms in assets_among("code", owners, "terms") if terms is None}
    for twin in lacking - Merges.of().codes.keys():
        cause = msg(
            "An earlier file registered %(twin)s as an asset with no terms. Merge it into "
            "%(kept)s under Twins.",
            twin=twin,
            kept=owners[twin],
        )
        table.warn(rows[owners[twin]], "codigo_interno", cause)
