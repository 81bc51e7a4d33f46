"""All that a program can rely on in the tree of the working directory.

Run as a script inside a release's tree, it prints that release's surface as JSON.
"""

import ast
import inspect
import json
import os
import re
import sys
from importlib import import_module
from pathlib import Path

APPS = ("mam", "instruments", "marketdata", "pricing", "committee")


def facts(root):
    """By subject, one line for each thing. Imports use the first release's paths, as all may."""
    from django.apps import apps
    from django.conf import settings
    from django.urls import get_resolver
    from pricing.exports import EXPORTS

    from instruments.products import PRODUCTS
    from mam.api.v1 import api
    from mam.celery import app
    from mam.core import audit
    from mam.core.importing.layout import all_layouts
    from pricing.policies.content import all_kinds
    from pricing.sources import all_sources

    routes = list(_routes(get_resolver()))
    app.loader.import_default_modules()
    schema = api.get_openapi_schema(path_prefix="/")
    found = {
        "routes": routes,
        "API": [f"{verb} {path}" for path, verbs in schema["paths"].items() for verb in verbs]
        + [
            f"{name}.{key}"
            for name, shape in schema["components"]["schemas"].items()
            for key in shape.get("properties", ())
        ],
        "commands and flags": _commands(),
        "tasks": [
            f"{name}({', '.join(_required(task.run))})"
            for name, task in app.tasks.items()
            if name.startswith(APPS)
        ],
        "models and fields": [
            f"{model._meta.label} {model._meta.db_table} {field.name} {field.column}"
            for model in apps.get_models()
            for field in model._meta.concrete_fields
        ],
        "export keys": [
            f"{name} {place} {key}"
            for name, export in EXPORTS.items()
            for place, key in enumerate(export.keys)
        ],
        "policies' fields": [
            f"{key}.{name}" for key, kind in all_kinds().items() for name in kind.model_fields
        ],
        "sources": [f"{key} {source.fonte}" for key, source in all_sources().items()],
        "products": PRODUCTS,
        "layouts and their columns": [
            f"{key} {column}"
            for key, layout in all_layouts().items()
            for column in ["", *(c.name for c in getattr(layout.template, "columns", ()))]
        ],
        "audit actions": audit.ACTIONS,
        "templates and tags": [*_files(root / "templates"), *_tags()],
        "schedule": [entry["task"] for entry in settings.CELERY_BEAT_SCHEDULE.values()],
        "translated messages": _translated(root),
    }
    return {subject: sorted(lines) for subject, lines in found.items()}


def _routes(resolver, path="", namespace=""):
    for entry in resolver.url_patterns:
        if hasattr(entry, "url_patterns"):
            inner = f"{namespace}{entry.namespace}:" if entry.namespace else namespace
            yield from _routes(entry, f"{path}{entry.pattern}", inner)
        else:
            yield f"/{path}{entry.pattern} {namespace}{entry.name}"


def _commands():
    from django.core.management import get_commands, load_command_class

    for name, app in get_commands().items():
        if app.startswith(APPS):
            for action in load_command_class(app, name).create_parser("mam", name)._actions:
                for flag in action.option_strings or [action.dest]:
                    yield from (f"{name} {flag} {choice}" for choice in action.choices or ())
                    yield f"{name} {flag}"


def _required(function):
    parameters = inspect.signature(function).parameters.values()
    return [one.name for one in parameters if one.default is one.empty]


def _files(folder):
    return (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _tags():
    from django.template import Engine

    for name, library in Engine.get_default().template_libraries.items():
        yield from (f"load {name}: {tag}" for tag in (*library.tags, *library.filters))


def _translated(root):
    """Templates' sentences are left out: only Python's are stored."""
    from babel.messages.pofile import read_po

    with (root / "locale/pt_BR/LC_MESSAGES/django.po").open("rb") as file:
        return [
            str(entry.id)
            for entry in read_po(file)
            if entry.id
            and entry.string
            and (not entry.locations or any(name.endswith(".py") for name, _ in entry.locations))
        ]


def importable(root):
    """By `module`, `module:name` and `module:Class.member`, the parameters of what is callable."""
    found = {}
    for path in (path for app in APPS for path in sorted((root / app).rglob("*.py"))):
        name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        module, found[name] = import_module(name), None
        for public in _public_names(path, module):
            found[f"{name}:{public}"] = parameters(thing := getattr(module, public))
            if inspect.isclass(thing) and thing.__module__ == name:
                for member in (one for one in vars(thing) if not one.startswith("_")):
                    found[f"{name}:{public}.{member}"] = parameters(member_of(thing, member))
    return found


def documented(root):
    """Each `module:name` that the docs call public. The first release had no such list."""
    page = root / "docs/compatibility.md"
    text = page.read_text(encoding="utf-8") if page.exists() else ""
    rows = re.findall(r"^\| `([\w.]+)` \| (`.+`) \|$", text, re.MULTILINE)
    return {f"{module}:{name}" for module, names in rows for name in re.findall(r"\w+", names)}


def public(root):
    """`importable`, less what the docs leave out."""
    listed = documented(root)
    return {
        path: taken
        for path, taken in importable(root).items()
        if not listed
        or re.sub(r"(:\w+)\..*", r"\1", path) in listed
        or path.startswith("pricing.policies.kinds.")
    }


def _public_names(path, module):
    """What the module defines or lists in `__all__`, and not what it only imports."""
    names = set(getattr(module, "__all__", ()))
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            parts = (part for target in targets for part in ast.walk(target))
            names.update(
                part.id
                for part in parts
                if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store)
            )
    return sorted(name for name in names if not name.startswith("_"))


def member_of(cls, name):
    member = inspect.getattr_static(cls, name)
    return getattr(member, "__func__", member)


def parameters(thing):
    """Each one's name and kind, and whether it is required."""
    if not (inspect.isfunction(inspect.unwrap(thing)) or inspect.isclass(thing)):
        return None
    try:
        found = inspect.signature(thing).parameters.values()
    except ValueError:
        return None
    variadic = ("VAR_POSITIONAL", "VAR_KEYWORD")
    return [
        [one.name, one.kind.name, one.default is one.empty and one.kind.name not in variadic]
        for one in found
    ]


if __name__ == "__main__":
    import django

    sys.path[0] = str(Path.cwd())
    os.environ["DJANGO_SETTINGS_MODULE"] = "mam.settings"
    django.setup()
    json.dump({"facts": facts(Path.cwd()), "names": public(Path.cwd())}, sys.stdout)
