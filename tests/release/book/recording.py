"""The results that the recorded book gave, and the engine's version that gave them.

They show that a result has changed, and never that it is right. Tests against publishers,
QuantLib and derivations do that.
"""

import json
from pathlib import Path

from instruments.models import Asset, Fund
from pricing.engine.versions import corrections_since
from pricing.publishing.engine_changes import causes_of

FILE = Path(__file__).with_name("results.jsonl")


def read():
    """The version, and each subject's figures by methodology and subject."""
    version, *rows = map(json.loads, FILE.read_text(encoding="utf-8").splitlines())
    results = {}
    for subject, methodologies, figures in rows:
        for name in methodologies.split():
            results.setdefault(name, {})[subject] = figures
    return version["engine"], results


def write(version, results):
    """One line for all the methodologies under which a subject has the same figures."""
    lines = {}
    for name, subjects in results.items():
        for subject, figures in subjects.items():
            lines.setdefault((subject, json.dumps(figures, sort_keys=True)), []).append(name)
    rows = [
        [subject, " ".join(names), json.loads(text)] for (subject, text), names in lines.items()
    ]
    every = [{"engine": version}, *sorted(rows, key=lambda row: row[:2])]
    FILE.write_text("".join(f"{json.dumps(row, ensure_ascii=False)}\n" for row in every), "utf-8")


def unexplained(version, recorded, now, inputs):
    """A line for each recorded subject that changed beyond the reach of any later correction."""
    ids = {f"asset {code}": pk for pk, code in Asset.objects.values_list("pk", "code")}
    ids |= {f"fund {name}": pk for pk, name in Fund.objects.values_list("pk", "name")}
    changed = {subject for subject in recorded if recorded[subject] != now.get(subject)}
    assets, funds = (
        {ids[one]: one for one in changed & ids.keys() if one.startswith(kind)}
        for kind in ("asset", "fund")
    )
    sources = {
        pk: {side.get(subject, {}).get("source", "") for side in (recorded, now)}
        for subject, pk in ids.items()
        if subject.startswith("asset")
    }
    causes = causes_of(corrections_since(version), inputs, sources, assets, funds)
    explained = {assets[pk] for pk in assets if causes.assets[pk]}
    explained |= {funds[pk] for pk in funds if causes.funds[pk]}
    return [
        f"{subject}: {_changes(recorded[subject], now.get(subject, {}))}"
        for subject in sorted(changed - explained)
    ]


def _changes(before, after):
    names = [name for name in before | after if before.get(name) != after.get(name)]
    return "; ".join(f"{name} {before.get(name)} → {after.get(name)}" for name in names)
