# Sourced by the other scripts: installs what is missing on Debian, and moves to the project's root.
# shellcheck shell=bash
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

need_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian. Make sure that the counterparts of these packages are installed: $*" >&2
        return
    fi
    # Two scripts may run at once, and apt would refuse the second.
    {
        flock 9
        install_missing "$@" 9<&-
    } 9<scripts/setup.sh
}

install_missing() {
    local missing=() as_root=() package
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq >&2 || return
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# Puts a Python environment with the packages of a requirements file first on the PATH.
need_python() {
    need_packages python3 python3-venv
    local environment
    environment="$target/python/$(basename "$(dirname "$1")")"
    if ! cmp -s "$1" "$environment/requirements.txt"; then
        python3 -m venv --clear "$environment"
        "$environment/bin/pip" install --quiet --requirement "$1" >&2
        cp "$1" "$environment/requirements.txt"
    fi
    PATH="$environment/bin:$PATH"
}

# Builds the program with the RocksDB that `choose_rocksdb` chose.
build_release() {
    cargo build --release --locked "${rocksdb[@]}"
    export ESCIDOC_RDF="$target/release/escidoc-rdf"
}

target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
need_packages g++ libclang-dev pkgconf
# shellcheck source=scripts/rocksdb.sh
source scripts/rocksdb.sh
