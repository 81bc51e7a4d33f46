"""Write the pages of docs/reference from the code: `make reference`."""

from argparse import Action, ArgumentParser
from collections.abc import Iterable, Iterator
from datetime import time
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from django.core.management import BaseCommand, get_commands, load_command_class
from django.utils import translation

from instruments.products import CLASS_LABELS, FAMILY_LABELS, PRODUCTS
from pricing.analysis.exports import EXPORTS
from pricing.analysis.fair_value.tables import TABLES
from pricing.checks.findings import OF_FUNDS, OF_PRICES
from pricing.checks.table import in_order
from pricing.models.checks import CHECK_LABELS
from pricing.policies.kinds.methodology import Methodology, house_style
from pricing.policies.styles import STYLE_LABELS
from pricing.sources import all_sources

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"
APPS = ("mam", "instruments", "marketdata", "pricing", "committee")
WRITTEN_BY = "<!-- `make reference` writes this page from the code. Edit the code instead. -->"


def write() -> None:
    FOLDER.mkdir(exist_ok=True)
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8")


def pages() -> dict[str, str]:
    """Each page's text, by its file name."""
    with translation.override("en"):
        parts = {
            page.__name__: list(page())
            for page in (sources, products, checks, settings, styles, commands)
        }
    return {f"{name}.md": "\n\n".join([WRITTEN_BY, *text]) + "\n" for name, text in parts.items()}


def sources() -> Iterator[str]:
    listed = all_sources().values()
    yield "# Every source"
    yield (
        "A methodology names a source by its key, and exports name it by its `fonte`. The level is "
        "the usual fair-value level. [Sources](../sources.md) explains the methods."
    )
    yield "## Asked before every waterfall"
    yield "They are asked in this order, and only about the assets that they apply to."
    ahead = sorted((s for s in listed if s.priority is not None), key=lambda s: s.priority or 0)
    yield _table(["Key", "Name", "`fonte`", "Level", "Method"], map(_source_row, ahead))
    yield "## Named in waterfalls"
    yield _table(
        ["Key", "Name", "`fonte`", "Level", "Method", "May price"],
        (
            [*_source_row(source), ", ".join(CLASS_LABELS[one] for one in source.classes)]
            for source in listed
            if source.priority is None
        ),
    )


def _source_row(source: Any) -> list[str]:
    return [_code(source.key), source.label, _code(source.fonte), source.level, source.description]


def products() -> Iterator[str]:
    default = house_style("pmr")
    yield "# Every product"
    yield (
        "The code is the `tipo` of the `ativos` template. The [sources](sources.md) are in the "
        "order of the default style, `pmr`. [Products](../products.md) says what each was checked "
        "against."
    )
    for asset_class, label in CLASS_LABELS.items():
        yield f"## {label}"
        yield _table(
            ["Code", "Name", "Spread curves' family", "Sources"],
            (
                [
                    _code(product.code),
                    product.label,
                    FAMILY_LABELS[product.family] if product.family else "",
                    _code(*default.sources_for(product)),
                ]
                for product in PRODUCTS.values()
                if product.asset_class is asset_class
            ),
        )


def checks() -> Iterator[str]:
    yield "# Every check"
    yield (
        "[Checks](../checks.md) says how to resolve an exception. The tolerances are among the "
        "methodology's [settings](settings.md#daily-checks)."
    )
    for title, registered in (("Of each price", OF_PRICES), ("Of the funds", OF_FUNDS)):
        yield f"## {title}"
        yield _table(
            ["Key", "Name", "Raised when"],
            ([_code(key), CHECK_LABELS[key], one.__doc__] for key, one in in_order(registered)),
        )


def settings() -> Iterator[str]:
    entries, default = Methodology.entries(), house_style("pmr")
    yield "# The methodology's settings"
    yield (
        "The committee changes these by approving a [methodology](../methodology.md). The "
        "default is that of the style `pmr`. The installation's own variables are in "
        "[Operations](../operations.md#settings)."
    )
    for section in dict.fromkeys(entry.section for entry in entries.values()):
        yield f"## {section}"
        yield _table(
            ["Setting", "Key", "Default", "In other styles"],
            (
                [
                    f"{entry.label}. {entry.help}" if entry.help else entry.label,
                    _code(name),
                    _in_words(entry, getattr(default, name)),
                    "; ".join(
                        f"`{style}`: {_in_words(entry, value)}"
                        for style, value in entry.styles.items()
                        if value != getattr(default, name)
                    ),
                ]
                for name, entry in entries.items()
                if entry.section == section
            ),
        )


def _in_words(entry: Any, value: Any) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, time):
        return f"{value:%H:%M}"
    return str((entry.options() or {}).get(value, value)) or "None"


def styles() -> Iterator[str]:
    clauses = resolve_name("tests.styles.clauses:gathered")()
    yield "# The house styles, clause by clause"
    yield (
        "Five [styles](../methodology.md) each follow one administrator's pricing manual. Every "
        "row below is a test in `tests/styles/`, and gives that manual's section number. The last "
        "column says where MaM departs from the manual, or had to choose how to read it."
    )
    for style, label in STYLE_LABELS.items():
        if own := [one[1:] for one in clauses if one.style == style]:
            yield f"## `{style}`: {label}"
            yield _table(["Section", "What MaM does", "Departure or choice"], own)


def commands() -> Iterator[str]:
    of_django = {action.dest for action in BaseCommand().create_parser("mam", "")._actions}
    yield "# Every command and export"
    yield "[Commands](../commands.md) shows them at work, and says when each one fails."
    for name, app in sorted(our_commands().items()):
        parser: ArgumentParser = load_command_class(app, name).create_parser("mam", name)
        yield f"## `{name}`"
        yield parser.description or ""
        if own := [action for action in parser._actions if action.dest not in of_django]:
            yield _table(["Argument", "Required", "Meaning"], map(_argument_row, own))
    yield "## The keys of `export`"
    keys = {name: one.keys for name, one in EXPORTS.items()}
    keys |= {name: one.keys for name, one in TABLES.items()}
    yield _table(["What", "Keys"], ([_code(name), _code(*own)] for name, own in keys.items()))


def our_commands() -> dict[str, str]:
    """The app of each, by name. `migrate` is left out, since its arguments are all Django's."""
    ours = {name: app for name, app in get_commands().items() if app.partition(".")[0] in APPS}
    del ours["migrate"]
    return ours


def _argument_row(action: Action) -> list[str]:
    meaning = [(action.help or "") % vars(action)]
    if action.choices and not action.metavar:
        meaning.append(f"one of {_code(*map(str, action.choices))}")
    name = action.option_strings[0] if action.option_strings else action.dest
    return [_code(name), "Yes" if action.required else "", "; ".join(filter(None, meaning))]


def _code(*names: str) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(header: list[str], rows: Iterable[list[Any]]) -> str:
    cells = (
        [" ".join(str(cell or "").split()).replace("|", "\\|") for cell in row] for row in rows
    )
    lines = [f"| {' | '.join(row)} |" for row in (header, *cells)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])
