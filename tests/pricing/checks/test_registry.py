import ast
from pathlib import Path

import pytest
from django.core.exceptions import ImproperlyConfigured

from pricing import checks
from pricing.checks.findings import OF_FUNDS, fund_check
from pricing.models.checks import check_choices
from pricing.sources import Source, all_sources, register


def test_no_check_names_a_source_by_its_key():
    words = {
        node.value
        for path in Path(checks.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant)
    }
    assert "stale" in words and not words & all_sources().keys()


@pytest.mark.parametrize(("key", "cause"), [("move", "already"), ("x" * 21, "over 20")])
def test_a_check_with_a_taken_or_long_key_is_refused(key, cause):
    before = check_choices()
    with pytest.raises(ImproperlyConfigured, match=cause):
        fund_check(key, "Another")(lambda inputs, run_id: iter(()))
    assert check_choices() == before and key not in OF_FUNDS


@pytest.mark.parametrize(("key", "cause"), [("anbima", "already"), ("x" * 31, "over 30")])
def test_a_source_with_a_taken_or_long_key_is_refused(key, cause):
    before = dict(all_sources())
    with pytest.raises(ImproperlyConfigured, match=cause):
        register(type("Another", (Source,), {"key": key, "label": "Another"}))
    assert all_sources() == before
