"""A program written against a release keeps working."""

import ast
import json
import subprocess
import sys
from importlib import import_module

import pytest

from mam.core.aliases.table import MODULES, NAMES
from tests.release import surface
from tests.release.releases import RELEASES, ROOT, unpack
from tests.system.conftest import Site


@pytest.mark.parametrize("commit", RELEASES)
@pytest.mark.long
def test_the_released_surface_is_whole(commit, tmp_path):
    described = subprocess.run(
        [sys.executable, surface.__file__],
        cwd=unpack(commit, tmp_path / "release"),
        env=Site(tmp_path).environment,
        capture_output=True,
        text=True,
    )
    assert described.returncode == 0, described.stderr
    released, today = json.loads(described.stdout), surface.facts(ROOT)

    assert all(released["facts"].values()) and "pricing.sources:register" in released["names"]
    lost = [
        f"{subject}: {line}"
        for subject, lines in released["facts"].items()
        for line in sorted(set(lines) - set(today[subject]))
    ]
    lost += filter(None, (fault_of(*named) for named in released["names"].items()))
    assert not lost, "See docs/compatibility.md. Lost:\n" + "\n".join(lost)


def find(path):
    """`module` or `module:name`."""
    module, _, name = path.partition(":")
    return getattr(import_module(module), name) if name else import_module(module)


def fault_of(path, before):
    owner, _, member = path.rpartition(".")
    try:
        thing = surface.member_of(find(owner), member) if ":" in owner else find(path)
    except (ImportError, AttributeError):
        return f"name: {path}"
    if before is not None and not takes_the_same_calls(before, surface.parameters(thing)):
        return f"arguments: {path}"
    return None


def takes_the_same_calls(before, after):
    if after is None:
        return False
    positional = [
        [name for name, kind, _ in side if kind == "POSITIONAL_OR_KEYWORD"]
        for side in (before, after)
    ]
    names, required = (
        [{name for name, _, needed in side if needed or not only} for side in (before, after)]
        for only in (False, True)
    )
    return (
        positional[1][: len(positional[0])] == positional[0]
        and names[0] <= names[1]
        and required[1] <= required[0]
    )


@pytest.mark.parametrize(
    ("today", "kept"),
    [
        (lambda day, run=1, extra=2, *, actor: None, True),
        (lambda day, run, *, actor: None, False),
        (lambda run=1, day=1, *, actor: None, False),
        (lambda day, run=1, *, person=1: None, False),
        (lambda day, run=1, *, actor, reason: None, False),
    ],
)
def test_only_an_added_optional_argument_breaks_no_call(today, kept):
    before = surface.parameters(lambda day, run=1, *, actor: None)
    assert takes_the_same_calls(before, surface.parameters(today)) is kept


def test_what_the_docs_call_public_exists_and_the_rest_is_not_promised():
    promised = surface.public(ROOT)
    assert surface.documented(ROOT) <= promised.keys()
    assert "pricing.market.inputs:Inputs.policies" in promised
    assert "pricing.runs.steps:begin" not in promised


def test_an_old_path_gives_the_same_object_as_todays():
    for old, new in (MODULES | NAMES).items():
        assert find(old) is find(new)


def test_the_source_uses_no_old_path():
    """The import contracts and mypy would not see through an alias."""
    old = MODULES.keys() | {
        f"{path}.{name}"
        for module, name in (released.split(":") for released in NAMES)
        for path in (module, MODULES.get(module, module))
    }
    used = set()
    for path in (path for app in surface.APPS for path in (ROOT / app).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                used |= {node.module, *(f"{node.module}.{one.name}" for one in node.names)}
            elif isinstance(node, ast.Import):
                used |= {one.name for one in node.names}
    assert used & old == set()
