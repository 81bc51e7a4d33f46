"""Where templates, static files and translations are. Also used by the wheel's build."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
# A wheel carries them inside the package; a checkout keeps them beside it.
ROOT = PACKAGE if (PACKAGE / "templates").is_dir() else PACKAGE.parent
IN_CHECKOUT = ROOT != PACKAGE


def compile_catalogues(locale: Path) -> None:
    """Compile each catalogue that changed, so that nobody needs gettext installed."""
    for source in locale.glob("*/LC_MESSAGES/*.po"):
        target = source.with_suffix(".mo")
        if target.exists() and target.stat().st_mtime >= source.stat().st_mtime:
            continue
        from babel.messages.mofile import write_mo
        from babel.messages.pofile import read_po

        # Another process may be starting too, and must never read half a file.
        partial = target.with_suffix(f".{os.getpid()}.mo")
        with source.open("rb") as po, partial.open("wb") as mo:
            write_mo(mo, read_po(po))
        partial.replace(target)
