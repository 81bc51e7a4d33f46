"""The page of the spread matrix."""

from collections.abc import Callable
from functools import cached_property
from itertools import groupby
from typing import Any

from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from mam.core.batches import holidays_read_once
from mam.core.errors import Refused
from mam.core.importing import all_layouts
from mam.core.importing.service import try_import
from mam.core.messages import msg
from mam.core.parsing import fold
from mam.core.reading import BadFile, Document
from mam.core.roles import ANALYSTS, STAFF, require
from mam.core.visibility import visible
from mam.core.web.conflicts import locked
from mam.core.web.downloads import table_download
from mam.core.web.forms import FormPage
from mam.core.web.periods import EachDay
from mam.core.wording import say
from pricing.analysis.matrix import services
from pricing.analysis.matrix.doubts import doubts_of
from pricing.analysis.matrix.evidence import Evidence
from pricing.analysis.matrix.money import Exposure
from pricing.analysis.matrix.rows import CHANGE, END, KEEP, Matrix, Row, open_draft, reviews
from pricing.analysis.matrix.sheets import BATCH_KIND
from pricing.layouts.spread_columns import parse_du
from pricing.layouts.spread_rows import read_rows, write_rows
from pricing.market.credit.curves import scope_of
from pricing.models import PolicyStatus
from pricing.policies.matrix import SECTIONS, Spread, term_label
from pricing.policies.services import DRAFTERS
from pricing.web.credit.matrix_evidence import past_matrix
from pricing.web.credit.matrix_forms import MatrixForm, NewRowForm, lines_posted, lines_shown
from pricing.web.parts.asset_codes import asset_with_code

# A row sends about 15 fields, so a page stays far below the limit on a form's fields.
ROWS_A_PAGE = 150
MOST_PASTED = 1000
PROBLEMS_SHOWN = 10


class MatrixPage(EachDay, FormPage):
    """Everyone edits the one open draft. `?from=` names another, and `?asset=` finds its row."""

    roles = STAFF
    title = _("Spread matrix")
    intro = _("Every spread in force, and its review: one draft, one preview and one vote.")
    template_name = "credit/matrix.html"
    done_message = _("Draft saved. It prices nothing until the committee approves it.")
    lock = services.LOCK
    labels = {"draft": _("Open draft")}

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        do = request.POST.get("do", "")
        steps = {"row": self._add_row, "term": self._add_term, "paste": self._paste}
        if request.method == "POST":
            require(self.actor, DRAFTERS)
        if do == "import":
            return self._import()
        with holidays_read_once():
            if do in steps:
                return self._show_again(steps[do])
            return super().dispatch(request, *args, **kwargs)

    @cached_property
    def matrix(self) -> Matrix:
        return past_matrix(self.request) or self._read_matrix()

    def _read_matrix(self) -> Matrix:
        number = self.request.GET.get("from", "")[:18]
        drafts = reviews().filter(status=PolicyStatus.DRAFT)
        named = drafts.filter(pk=int(number)).first() if number.isdecimal() else None
        return Matrix.of(named or open_draft())

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence(self.matrix)

    @cached_property
    def sought(self) -> list[Spread]:
        """For `?asset=`: the row that it takes, or else the one that it lacks."""
        asset = asset_with_code(self.request.GET.get("asset", ""))
        paper = self.evidence.inputs.papers([asset.pk])[0] if asset else None
        scope = scope_of(paper, self.evidence.inputs) if paper else None
        if not (paper and paper.terms and scope):
            return []
        exposure = Exposure(self.evidence.inputs, self.matrix)
        return exposure.rows_for(scope._replace(asset=paper.code), paper.terms.product)

    @cached_property
    def all_rows(self) -> list[Row]:
        own = (row.subject for row in self.matrix.rows.values())
        offered = Exposure(self.evidence.inputs, self.matrix).lacking()
        return self.matrix.rows_for([*own, *offered, *self.sought])

    @cached_property
    def page(self) -> Page[Row]:
        words, section = fold(self.request.GET.get("q", "")).split(), self.request.GET.get("family")
        rows = [
            row
            for row in self.all_rows
            if section in (None, "", row.section)
            and all(word in fold(say(row.name)) for word in words)
        ]
        keys = {subject.key() for subject in self.sought}
        place = next((n for n, row in enumerate(rows) if row.key in keys), 0)
        number = self.request.GET.get("page", place // ROWS_A_PAGE + 1)
        return Paginator(rows, ROWS_A_PAGE).get_page(number)

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if extension := request.GET.get("export"):
            header, lines = write_rows(self.page.paginator.object_list)
            return table_download(header, lines, f"spreads-{self.matrix.day}", extension)
        return super().get(request, *args, **kwargs)

    def get_initial(self) -> dict[str, Any]:
        draft = self.matrix.draft
        return {"effective_from": self.matrix.day, "reason": draft.reason if draft else ""}

    def stored(self, initial: dict[str, Any]) -> dict[str, Any]:
        """The rows look after themselves: see `MatrixForm.require_unchanged`."""
        return initial | {"draft": str(self.matrix.draft or "")}

    def get_form(self, form_class: Any = None) -> MatrixForm:
        if self.request.method == "POST":
            lines = lines_posted(self.matrix, self.request.POST)
        else:
            lines = lines_shown(self.matrix, list(self.page), self.evidence)
            doubts = doubts_of(self.matrix.rows.values(), self.matrix.buckets)
            for line in lines:
                line.doubts = doubts.get(line.row.key, ())
        return MatrixForm(self.matrix, lines, **self.get_form_kwargs())

    def _show_again(self, step: Callable[[MatrixForm], dict[str, Any]]) -> HttpResponse:
        """With what was typed and what `step` adds. It saves nothing, so nothing is checked yet."""
        form = self.get_form()
        form.full_clean()
        form.errors.clear()
        form.doubts = ()
        context = {}
        try:
            context = step(form)
        except Refused as refusal:
            self._report(refusal.problems if isinstance(refusal, BadFile) else [refusal])
        return self.render_to_response(self.get_context_data(form=form, **context))

    def _add_row(self, form: MatrixForm) -> dict[str, Any]:
        asked = NewRowForm(self.matrix.buckets, self.request.POST)
        if not asked.is_valid():
            return {"new_row": asked}
        return {"sought": [line.row.key for line in form.add([(asked.subject, None)])]}

    def _add_term(self, form: MatrixForm) -> dict[str, Any]:
        form.widen(parse_du(self.request.POST.get("term", "")))
        return {}

    def _paste(self, form: MatrixForm) -> dict[str, Any]:
        """A table with its titles is read as a file would be, into the form."""
        document = Document("", f"{self.request.POST.get('pasted', '')}\n".encode())
        layout = all_layouts()[BATCH_KIND]
        if not layout.fit(document):
            raise Refused(
                msg(
                    "Paste figures alone, or a table whose first line has titles: Emissor, and "
                    "terms such as 6m and 2a."
                )
            )
        table = layout.read(document)
        if len(table) > MOST_PASTED:
            raise Refused(msg("Import a table of over %(most)s lines as a file.", most=MOST_PASTED))
        changes = read_rows(table, self.matrix)
        table.raise_problems()
        for warning in table.warnings[:PROBLEMS_SHOWN]:
            messages.warning(self.request, say(warning.message))
        count = len(form.add(changes.values()))
        said = gettext("Rows pasted: %(count)s. Check them, and save the draft.")
        messages.info(self.request, said % {"count": count})
        return {}

    def _import(self) -> HttpResponse:
        """As on the page of files, which keeps the sheet and can void it."""
        sheet = self.request.FILES.get("sheet")
        if sheet is None:
            raise Refused(msg("Choose a sheet."))
        source = (sheet.name or "", sheet.read)
        outcome = try_import(actor=self.actor, source=source, day=None, vet=_require_matrix)
        if outcome.problems:
            self._report(outcome.problems)
        else:
            messages.success(self.request, say(outcome.summary))
            # What is doubted of a row shows beside it.
            for caution in outcome.report.cautions[:PROBLEMS_SHOWN]:
                messages.warning(self.request, say(caution))
        return redirect("credit:matrix")

    def _report(self, problems: Any) -> None:
        for problem in problems[:PROBLEMS_SHOWN]:
            messages.error(self.request, say(problem.message))
        if more := len(problems[PROBLEMS_SHOWN:]):
            messages.error(self.request, gettext("Further faults: %(count)s.") % {"count": more})

    def save(self, form: MatrixForm) -> Any:
        with locked(self.lock):
            now = self._read_matrix()
            form.require_unchanged(now)
            review, _doubts = services.review_save(
                actor=self.actor,
                matrix=Matrix.of(now.draft, form.cleaned_data["effective_from"]),
                changes=form.changes,
                reason=form.cleaned_data["reason"],
            )
        if review is None:
            self.done_message = _("Nothing is left in the draft, so it was withdrawn.")
        stays = review is None or self.request.POST.get("do") != "preview"
        return f"{reverse('credit:matrix')}?{self.request.GET.urlencode()}" if stays else review

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        matrix, lines = self.matrix, context["form"].lines
        today = matrix.day if matrix.is_past else timezone.localdate()
        exposure = Exposure(self.evidence.inputs, matrix, (line.row for line in lines))
        money = exposure.behind([(line.row, line.terms) for line in lines])
        sections = []
        for section, group in groupby(enumerate(lines), lambda pair: pair[1].row.section):
            own = list(group)
            for _number, line in own:
                line.money = money[line.row.key]
            rows = [
                (n, line, matrix.due.get(line.row.key), matrix.elsewhere.get(line.row.key))
                for n, line in own
            ]
            sections.append((gettext(SECTIONS[section]), map(term_label, own[0][1].terms), rows))
        actions = [row.edit.action for row in matrix.rows.values()]
        late = [matrix.rows[key] for key, due in matrix.due.items() if due <= today]
        return {
            "matrix": matrix,
            "today": today,
            "sections": [(title, list(terms), rows) for title, terms, rows in sections],
            "page": self.page,
            "families": [(key, gettext(label)) for key, label in SECTIONS.items()],
            "evidence_day": self.evidence.day,
            "counts": {action: actions.count(action) for action in (CHANGE, END, KEEP)},
            "left_due": sum(not (r.edit.action or r.key in matrix.elsewhere) for r in late),
            "other_reviews": visible(self.actor, reviews())
            .filter(status__in=(PolicyStatus.DRAFT, PolicyStatus.SUBMITTED))
            .exclude(pk=matrix.draft.pk if matrix.draft else 0)
            .defer("evidence"),
            "new_row": NewRowForm(matrix.buckets),
            "sought": [subject.key() for subject in self.sought],
            "may_edit": self.actor.has_role(DRAFTERS),
            "may_import": self.actor.has_role(ANALYSTS),
            "unsaved": context["form"].is_bound,
        } | context


def _require_matrix(layout: Any, day: Any) -> None:
    if layout.key != BATCH_KIND:
        raise Refused(msg("This file is no spread matrix. Send it on the Import files page."))
