"""Every text that a user can see has a sound Portuguese translation."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from babel.messages.pofile import read_po

ROOT = Path(__file__).parent.parent
CATALOGUE = "locale/pt_BR/LC_MESSAGES/django.po"
SOURCE = ["mam", "instruments", "marketdata", "pricing", "committee"]
SOURCE += ["templates", "scripts", "locale"]
PLACEHOLDER = re.compile(r"%\(\w+\)[-.\d]*[a-z]|%%|%[sd]|\{\w*\}")


def entries(root):
    with (root / CATALOGUE).open("rb") as file:
        return {(entry.context, entry.id): entry for entry in read_po(file) if entry.id}


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def placeholders(text):
    return [set(PLACEHOLDER.findall(form)) for form in forms(text)]


@pytest.mark.skipif(not shutil.which("xgettext"), reason="GNU gettext is not installed")
def test_every_source_string_is_in_the_catalogue(tmp_path, monkeypatch):
    for name in SOURCE:
        shutil.copytree(
            ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.pyc", "*.po")
        )
    monkeypatch.setenv("DJANGO_SETTINGS_MODULE", "mam.settings")
    monkeypatch.setenv("MAM_DATA_DIR", str(tmp_path / "data"))
    subprocess.run([sys.executable, "-m", "scripts.messages"], cwd=tmp_path, check=True)
    extracted = entries(tmp_path)
    assert extracted
    assert extracted.keys() - entries(ROOT).keys() == set(), "Run `make messages`."


def test_nothing_is_untranslated_or_fuzzy():
    assert [e.id for e in entries(ROOT).values() if e.fuzzy or not all(forms(e.string))] == []


def test_translations_keep_their_placeholders():
    translated = [e for e in entries(ROOT).values() if all(forms(e.string))]
    assert [e.id for e in translated if placeholders(e.id) != placeholders(e.string)] == []
