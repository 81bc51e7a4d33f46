"""Lets a program import what has moved or was renamed by the path and name that it was released."""

import sys
from collections import defaultdict
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from mam.core.aliases.table import MODULES, NAMES


def install() -> None:
    """Each top-level package calls this, so it is done before any module under them is sought."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
    def __init__(self) -> None:
        # By today's module, the names that it no longer has.
        self.names: dict[str, dict[str, str]] = defaultdict(dict)
        for released, today in NAMES.items():
            module, name = released.split(":")
            self.names[MODULES.get(module, module)][name] = today
        self.packages = {
            module.rsplit(".", depth)[0]
            for module in (*MODULES, *self.names)
            for depth in range(1, module.count("."))
        }

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _Moved())
        if name not in self.names and name not in self.packages:
            return None
        names, spec = self.names.get(name, {}), PathFinder.find_spec(name, path)
        # A folder that holds only stale bytecode is found too, with no origin.
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _Gone(names), is_package=True)
        if names:
            spec.loader = _Present(name, spec.origin, names)
        return spec


class _Moved(Loader):
    """Both paths give the very same module, so they share its state."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])


class _Gone(Loader):
    """A package or module whose contents are all elsewhere."""

    def __init__(self, names: dict[str, str]) -> None:
        self.names = names

    def exec_module(self, module: ModuleType) -> None:
        _add_names(module, self.names)


class _Present(SourceFileLoader):
    """A module of today that has lost some names."""

    def __init__(self, name: str, path: str, names: dict[str, str]) -> None:
        super().__init__(name, path)
        self.names = names

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _add_names(module, self.names)


def _add_names(module: ModuleType, names: dict[str, str]) -> None:
    """Each is imported only when asked for, since it may live on a higher floor."""
    own = vars(module)
    exported = own.pop("__all__", None) or [name for name in own if not name.startswith("_")]

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return resolve_name(names[name])

    own |= {"__getattr__": find, "__all__": [*exported, *names]}
