"""Puts templates, static files and compiled translations inside the wheel's `mam` package."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class AssetsHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        root = Path(self.root)
        runpy.run_path(str(root / "mam" / "assets.py"))["compile_catalogues"](root / "locale")
        for path in (root / "templates", root / "static", *root.glob("locale/*/*/django.mo")):
            build_data["force_include"][str(path)] = f"mam/{path.relative_to(root).as_posix()}"
