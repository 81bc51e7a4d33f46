"""Curves and indices that lack a figure because its row was set aside. Nothing here writes."""

from collections.abc import Iterator
from decimal import Decimal

from mam.core.messages import msg, noop
from marketdata.curve_units import ETTJ
from pricing import engine
from pricing.checks import causes
from pricing.checks.curves import moved_by
from pricing.checks.findings import FindingDraft, fund_check
from pricing.checks.what_if import effects
from pricing.engine.indices import MONTHLY, RISK_FREE
from pricing.market.inputs import Inputs
from pricing.market.odd_rows import odd_inputs, row_set_aside

# A month that is estimated may be off by about this factor.
_MORE = Decimal("1.003")


@fund_check("odd_row", noop("Input with a row set aside"))
def odd_input(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """A vertex or a month's index was unreadable in its file, and prices go without it."""
    curves = {own: name for name, own in ETTJ.items()}
    for subject, row in {row.subject: row for row in odd_inputs(inputs)}.items():
        index, name = subject.removesuffix("_PROJECAO"), curves.get(subject, subject)
        if index in MONTHLY:
            need, cause = "index", causes.of_index(index)
            found = effects(inputs, run_id, [index], other_series=_raised(inputs, index))
        elif name in RISK_FREE.values():
            need, cause = "curve", causes.of_curve(name)
            found = moved_by(inputs, run_id, name, inputs.methodology.curve_kink)
        else:
            continue
        text = msg("%(code)s: %(why)s", code=subject, why=row_set_aside(row).why)
        likely = msg("A fault in the publisher's file. Supply the figure with a template.")
        for fund_id, excess in found:
            yield FindingDraft(fund_id, text, excess, need, cause, likely)


def _raised(inputs: Inputs, index: str) -> dict[str, list[engine.IndexValue]]:
    """The index with a little more inflation in its last known month."""
    values = inputs.market.values(index)
    known = [one.day for one in values if (one.released or one.day) <= inputs.day]
    last = max(known, default=None)
    return {
        index: [one._replace(value=one.value * _MORE) if one.day == last else one for one in values]
    }
