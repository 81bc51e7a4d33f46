"""Finding what a package holds, so that a new module in it needs no list."""

import pkgutil
from importlib import import_module
from types import ModuleType


def load_modules(package: str) -> list[ModuleType]:
    """Imports each module of the package, in the order of their names."""
    folders = getattr(import_module(package), "__path__", [])
    return [import_module(f"{package}.{found.name}") for found in pkgutil.iter_modules(folders)]
