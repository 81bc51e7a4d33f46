"""The released commits, and their source as git has it."""

import io
import subprocess
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
# One commit for each storage format.
RELEASES = ("05deac0",)


def unpack(commit, folder):
    command = ["git", "archive", "--format=zip", "-0", commit]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout's history lacks the release {commit}")
    with zipfile.ZipFile(io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    return folder
