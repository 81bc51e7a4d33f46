#!/usr/bin/env bash
# Sets up whatever is missing for one use: runtime, development or translation.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/system.sh

use=$1
is_recent() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; }
has_ensurepip() { "$1" -c 'import ensurepip' 2>/dev/null; }

python=python3
# A distribution optimises its build of Python and pyenv does not, which slows the tests.
if [ "$use" = development ] && is_recent /usr/bin/python3 && has_ensurepip /usr/bin/python3; then
    python=/usr/bin/python3
fi
python=${PYTHON:-$python}
[ ! -x .venv/bin/pip ] || python=.venv/bin/python

if ! is_recent "$python"; then
    echo "MaM needs Python 3.11 or later. Name it with: make PYTHON=python3.12" >&2
    exit 1
fi

has_library() { "$python" -c "import ctypes.util as u, sys; sys.exit(not u.find_library('$1'))"; }
has_program() { for name; do command -v "$name" >/dev/null && return; done; return 1; }
can_make_venv() { [ -x .venv/bin/pip ] || has_ensurepip "$python"; }

missing=()
can_make_venv || missing+=("$(basename "$python")-venv")
has_library pango-1.0 || missing+=(libpango-1.0-0)
has_library pangoft2-1.0 || missing+=(libpangoft2-1.0-0)
has_library harfbuzz-subset || missing+=(libharfbuzz-subset0)
requirements=requirements.txt
case $use in
development)
    requirements=requirements-dev.txt
    has_program chromium-headless-shell chromium chromium-browser google-chrome ||
        missing+=(chromium-headless-shell)
    has_program xgettext || missing+=(gettext)
    has_program pdftoppm || missing+=(poppler-utils)
    has_program git || missing+=(git)
    # veraPDF runs on Java. The tests also sign with PDFBox and iText, from a program in source.
    has_program javac || missing+=(default-jdk-headless)
    for library in pdfbox2 itext5 bcpkix; do
        [ -f "/usr/share/java/$library.jar" ] || missing+=("lib$library-java")
    done
    ;;
translation) has_program xgettext || missing+=(gettext) ;;
esac
# Only the virtual environment is indispensable: the rest serves PDFs and some of the tests.
system_install ${missing[@]+"${missing[@]}"} || can_make_venv

pip_install() { .venv/bin/python -m pip install --quiet --disable-pip-version-check "$@"; }
# It takes a fraction of pip's time, but does not read pip's settings, so pip remains the fallback.
install_with_uv() {
    pip_install --constraint "$requirements" uv &&
        .venv/bin/uv pip install --quiet --python .venv/bin/python -r "$requirements"
}

[ -x .venv/bin/pip ] || "$python" -m venv .venv
installed=.venv/installed-$requirements
if ! cmp -s "$requirements" "$installed"; then
    echo "Installing $requirements into .venv"
    { [ "$use" = development ] && install_with_uv; } || pip_install -r "$requirements"
    cp "$requirements" "$installed"
fi
[ "$use" != development ] || verapdf_install || true
