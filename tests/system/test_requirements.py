import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.system.conftest import ROOT


def pins(name):
    lines = map(Requirement, (ROOT / name).read_text().splitlines())
    return {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in lines}


def test_the_pins_satisfy_the_declared_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    runtime, development = pins("requirements.txt"), pins("requirements-dev.txt")

    assert runtime.items() <= development.items()
    for declared, pinned in (
        (project["project"]["dependencies"], runtime),
        (project["dependency-groups"]["dev"], development),
    ):
        for needed in map(Requirement, declared):
            version = pinned.get(canonicalize_name(needed.name))
            assert version and version in needed.specifier, f"{needed}: run make lock"
