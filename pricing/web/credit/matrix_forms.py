"""The matrix's form, and the one that adds a row to it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any

from django import forms
from django.core.exceptions import BadRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from instruments.models import Issuer
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.web.doubts import DoubtingForm
from mam.core.web.forms import DayField, ReasonField, as_validation_error
from mam.core.wording import say
from pricing.analysis.matrix.doubts import doubts_of
from pricing.analysis.matrix.evidence import Evidence
from pricing.analysis.matrix.money import quoted_units
from pricing.analysis.matrix.rows import Change, Matrix, Row
from pricing.analysis.matrix.services import rows_after
from pricing.analysis.matrix.sheets import SPREADS
from pricing.policies.content import joined
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.ratings import Buckets, bucket_label
from pricing.policies.kinds.spread_curve import (
    CURVE_PRODUCTS,
    EXEMPTIONS,
    INDEX_FAMILIES,
    PERCENT,
    SpreadCurve,
)
from pricing.policies.matrix import FLAT, SECTIONS, Spread, columns_for, units_of
from pricing.web.credit.matrix_lines import Line
from pricing.web.parts.asset_codes import AssetField


def lines_shown(
    matrix: Matrix, rows: Sequence[Row], evidence: Evidence | None = None
) -> list[Line]:
    """`rows` are in order. One with no figures starts in its quotes' unit, else its section's."""
    lines, quoted = [], quoted_units((evidence or Evidence(matrix)).inputs)
    for section, group in groupby(rows, lambda row: row.section):
        own = list(group)
        terms = columns_for(section, (f for row in own if (f := row.proposed or row.current)))
        others = (row for row in matrix.rows.values() if row.section == section)
        units = Counter(row.proposed.unit for row in others if row.proposed)
        for row in own:
            usual = max(units_of(row.subject), key=units.__getitem__)
            is_percent = quoted.get((row.subject.issuer, section)) == PERCENT
            unit = PERCENT if is_percent and PERCENT in units_of(row.subject) else usual
            lines.append(Line.shown(row, terms, unit))
    return lines


def lines_posted(matrix: Matrix, data: Any) -> list[Line]:
    try:
        subjects = [SPREADS.validate_json(token) for token in data.getlist("row")]
        rows = {row.key: row for row in matrix.rows_for(subjects)}
        return [Line.posted(rows[one.key()], data, n) for n, one in enumerate(subjects)]
    except (ValueError, TypeError, KeyError) as error:
        raise BadRequest from error


class MatrixForm(DoubtingForm):
    """Only the rows that this person touched are saved, so two people can share a draft."""

    effective_from = DayField(label=_("In force from"))
    reason = ReasonField(help_text=_("The committee will read this."))

    def __init__(self, matrix: Matrix, lines: list[Line], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.matrix, self.lines = matrix, lines
        self.changes: list[Change] = []
        self._edited: list[tuple[Line, Any]] = []

    def add(self, changes: Iterable[tuple[Spread, Any]]) -> list[Line]:
        """Show these rows too, each with its edit if it has one. Nothing is saved."""
        edits = {subject.key(): (subject, edit) for subject, edit in changes}
        known = {line.row.key: line for line in self.lines}
        new = self.matrix.rows_for(s for key, (s, _edit) in edits.items() if key not in known)
        known |= {line.row.key: line for line in lines_shown(self.matrix, new)}
        for key, (_subject, edit) in edits.items():
            if edit:
                known[key].fill(edit)
        self.lines = sorted(known.values(), key=lambda line: line.row.place)
        self.widen()
        return [known[key] for key in edits]

    def widen(self, du: int | None = None) -> None:
        """Give the rows of each section the same columns, and every curve one at `du`."""
        for section, group in groupby(self.lines, lambda line: line.row.section):
            own = list(group)
            terms = {term for line in own for term in line.terms}
            for line in own:
                line.terms = sorted(terms | ({du} if du and section != FLAT else set()))

    def clean(self) -> Any:
        self._edited = [(line, edit) for line in self.lines if (edit := line.edit())]
        self.changes = [(line.row.subject, edit) for line, edit in self._edited]
        if any(line.errors for line in self.lines):
            raise forms.ValidationError(_("Nothing was saved. Correct the marked fields."))
        return super().clean()

    def questions(self, data: dict[str, Any]) -> Iterator[Message]:
        doubts = doubts_of(rows_after(self.matrix, self.changes).values(), self.matrix.buckets)
        for line, _edit in self._edited:
            line.doubts = doubts.get(line.row.key, ())
            name = joined([line.row.name, Message(SECTIONS[line.row.section])], " · ")
            yield from (joined([name, doubt], ": ") for doubt in line.doubts)

    def require_unchanged(self, now: Matrix) -> None:
        """Call it under the review's lock, with the matrix read again."""
        rows = {row.key: row for row in now.rows_for(subject for subject, _edit in self.changes)}
        clashing = []
        for line, edit in self._edited:
            line.row = rows[line.row.key]
            if line.clashes(edit):
                line.note_clash()
                clashing.append(line.row.name)
        if clashing:
            raise Refused(
                msg(
                    "Nothing was saved, because these rows changed after you opened the page: "
                    "%(rows)s. Check them, and save again.",
                    rows=joined(clashing),
                )
            )


class NewRowForm(forms.Form):
    prefix = "new"

    section = forms.ChoiceField(label=_("Family"))
    issuer = forms.ModelChoiceField(
        Issuer.objects.order_by("search"), label=_("Issuer"), required=False, empty_label="—"
    )
    bucket = forms.ChoiceField(label=_("Or a bucket"), required=False)
    asset = AssetField(label=_("Or one asset"), required=False)
    product = forms.ChoiceField(label=_("Product"), required=False)
    index = forms.ChoiceField(label=_("Index"), required=False)
    exempt = forms.TypedChoiceField(
        label=_("Income tax"), required=False, coerce=lambda text: text == "True", empty_value=None
    )
    commodity = forms.CharField(label=_("Commodity"), required=False, max_length=20)

    def __init__(self, buckets: Buckets, data: Any = None, **kwargs: Any) -> None:
        super().__init__(data, use_required_attribute=False, **kwargs)
        self._scheme, anything = buckets.scheme, [("", gettext("Any"))]
        fields: Any = self.fields
        fields["section"].choices = [(key, gettext(label)) for key, label in SECTIONS.items()]
        fields["product"].choices = anything + [(k, gettext(v)) for k, v in CURVE_PRODUCTS.items()]
        fields["index"].choices = anything + [(k, gettext(v)) for k, v in INDEX_FAMILIES.items()]
        fields["exempt"].choices = anything + [(str(k), gettext(v)) for k, v in EXEMPTIONS.items()]
        named = [(name, say(bucket_label(name))) for name in buckets.names()]
        fields["bucket"].choices = anything + named

    def clean(self) -> Any:
        if not self.errors:
            with as_validation_error():
                self.subject = self._subject(**self.cleaned_data)
        return self.cleaned_data

    def _subject(self, section: str, issuer: Issuer | None, asset: Any, **scope: Any) -> Spread:
        if section == FLAT:
            if not issuer or asset or any(one not in ("", None) for one in scope.values()):
                raise Refused(msg("A flat spread is for all of one issuer's paper."))
            return IssuerSpread(issuer=issuer.pk, spread=Decimal(0))
        if asset and not (asset.terms and asset.terms.family):
            raise Refused(msg("It belongs to no family of private credit."))
        curve = SpreadCurve(
            family=asset.terms.family.value if asset else section,
            issuer=issuer.pk if issuer else None,
            asset=asset.code if asset else "",
            scheme=self._scheme if scope["bucket"] else "",
            vertices=((1, Decimal(0)),),
            **scope | {"commodity": scope["commodity"].upper()},
        )
        curve.check()
        return curve
