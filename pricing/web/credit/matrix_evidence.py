"""What the deals say of the matrix's cells. It comes after the page, which never waits for it."""

from itertools import islice
from typing import Any

from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.views.decorators.http import require_POST

from mam.core.roles import STAFF
from mam.core.web.access import actor_of, allow
from mam.core.web.resending import only_reads
from mam.core.wording import say
from pricing.analysis.drafting.calibration import Calibrated
from pricing.analysis.matrix.evidence import Evidence, Question
from pricing.analysis.matrix.rows import Matrix, open_draft
from pricing.policies.curve_evidence import ROWS_SHOWN
from pricing.policies.kinds.spread_curve import PERCENT
from pricing.policies.matrix import UNITS, term_label
from pricing.web.credit.matrix_forms import lines_posted
from pricing.web.credit.matrix_lines import Line, text_of
from pricing.web.parts.days import asked_day


def past_matrix(request: HttpRequest) -> Matrix | None:
    """In place of today's review, the matrix of a day: for an auditor, or to export a period."""
    is_dated = actor_of(request).is_auditor or request.GET.get("export")
    day = asked_day(request) if is_dated else None
    return Matrix(None, day, is_past=True) if day else None


def _asked(request: HttpRequest) -> tuple[Evidence, list[tuple[Line, Calibrated]]]:
    """The page posts its form, because each row's unit and terms are part of the question."""
    matrix = past_matrix(request) or Matrix.of(open_draft())
    lines, evidence = lines_posted(matrix, request.POST), Evidence(matrix)
    questions = [Question(line.row.subject, line.unit, tuple(line.terms)) for line in lines]
    return evidence, list(zip(lines, evidence.on(questions), strict=True))


@allow(STAFF)
@only_reads
@require_POST
def figures(request: HttpRequest) -> HttpResponse:
    return JsonResponse({"rows": [_of_row(found) for _, found in _asked(request)[1]]})


def _of_row(found: Calibrated) -> dict[str, Any]:
    """With no deal, a calibration only repeats where it started, which is no evidence."""
    cells = found.cells if found.sampled_on else ()
    return {
        "cells": {cell.du: [text_of(cell.calibrated), cell.counted] for cell in cells},
        "warnings": [say(warning) for warning in found.warnings] if found.sampled_on else [],
    }


@allow(STAFF)
@only_reads
@require_POST
def deals(request: HttpRequest) -> HttpResponse:
    evidence, rows = _asked(request)
    try:
        (line, found), du = rows[int(request.POST["number"])], int(request.POST["du"])
    except (KeyError, ValueError, IndexError) as error:
        raise BadRequest from error
    cell = next((cell for cell in found.cells if cell.du == du), None)
    context = {
        "row": line.row,
        "term": term_label(du),
        "unit": UNITS[line.unit],
        "in_percent": line.unit == PERCENT,
        "cell": cell,
        "deals": list(islice(cell.deals, ROWS_SHOWN)) if cell else (),
        "found": found,
        "left_out": found.left_out[:ROWS_SHOWN],
        "first": evidence.inputs.window_start,
        "last": evidence.day,
    }
    return render(request, "credit/matrix_deals.html", context)
