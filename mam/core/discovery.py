"""Finding what a package holds, so that a new module in it needs no list."""

import pkgutil
from collections.abc import Container
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from django.apps import apps
from django.core.exceptions import ImproperlyConfigured
from django.utils.module_loading import autodiscover_modules


def load_modules(package: str) -> list[ModuleType]:
    """Imports each module of the package, in the order of their names."""
    folders = getattr(import_module(package), "__path__", [])
    return [import_module(f"{package}.{found.name}") for found in pkgutil.iter_modules(folders)]


@cache
def load_from_apps(name: str) -> None:
    """Imports each app's module of this name, and that of any package directly under an app."""
    autodiscover_modules(name)
    for app in apps.get_app_configs():
        for found in sorted(Path(app.path).glob(f"*/{name}.py")):
            import_module(f"{app.name}.{found.parent.name}.{name}")


def require_new_key(key: str, taken: Container[str], column: Any) -> None:
    """Stop at start-up, where a run would fail, or silently lose whatever had the key before."""
    if key in taken:
        raise ImproperlyConfigured(f"The key {key!r} is already registered. Choose another.")
    if len(key) > column.max_length:
        raise ImproperlyConfigured(f"The key {key!r} has over {column.max_length} characters.")
