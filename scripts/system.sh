# Sourced by the set-up scripts.

# Installs Debian packages when root. Otherwise prints the command that does, and fails.
system_install() {
    [ $# -gt 0 ] || return 0
    if ! command -v apt-get >/dev/null; then
        echo "Install your system's equivalent of these Debian packages: $*" >&2
        return 1
    fi
    if [ "$(id -u)" != 0 ]; then
        printf 'Some system packages are missing. To install them:\n\n' >&2
        printf '    sudo apt-get update && sudo apt-get install -y %s\n\n' "$*" >&2
        return 1
    fi
    echo "Installing $*"
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

# veraPDF checks that PDFs are PDF/A. Debian lacks it, so it comes from conda-forge, without the
# Java that its package would bring.
verapdf_install() {
    command -v verapdf >/dev/null || [ -x .venv/verapdf/bin/verapdf ] && return 0
    if ! command -v micromamba >/dev/null; then
        echo "The test of PDF/A needs veraPDF on the PATH, or micromamba to install it." >&2
        return 1
    fi
    echo "Installing veraPDF into .venv/verapdf"
    micromamba create --yes --quiet --no-deps --prefix "$PWD/.venv/verapdf" \
        --override-channels --channel conda-forge verapdf
}
