# Sourced by setup.sh: chooses the RocksDB that the scripts link, and says which.
# Sets the array `rocksdb` to the flags that Cargo needs for it.
# shellcheck shell=bash

# Oxigraph's glue code repeats some of RocksDB's private structs, so only a tested version is linked.
rocksdb_version=11.8.1

has_prebuilt_rocksdb() {
    pkg-config --exact-version="$rocksdb_version" rocksdb 2>/dev/null
}

# Installs conda-forge's RocksDB, if there is a program for that. All clones share the one copy.
install_rocksdb() {
    local prefix="${XDG_CACHE_HOME:-$HOME/.cache}/escidoc-rdf/rocksdb-$rocksdb_version" installer
    if [[ ! -e $prefix/complete ]]; then
        installer=$(type -P micromamba mamba conda | head -n 1) || true
        [[ -n $installer ]] || return 1
        echo "Installing RocksDB $rocksdb_version from conda-forge into $prefix" >&2
        rm -rf "$prefix"
        "$installer" create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge \
            "rocksdb=$rocksdb_version" >&2 || return 1
        touch "$prefix/complete"
    fi
    export PKG_CONFIG_PATH="$prefix/lib/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}"
}

use_prebuilt_rocksdb() {
    # build.rs writes this folder into the binary, which then finds the library from anywhere.
    ESCIDOC_RDF_ROCKSDB_LIB=$(pkg-config --variable=libdir rocksdb | tr -d '"')
    export ESCIDOC_RDF_ROCKSDB_LIB
    rocksdb=(--features prebuilt-rocksdb)
    echo "Linking the prebuilt RocksDB in $ESCIDOC_RDF_ROCKSDB_LIB" >&2
}

use_bundled_rocksdb() {
    rocksdb=()
    echo "Using the bundled RocksDB, which takes about 20 minutes to compile the first time" >&2
    # With ccache, it is compiled once for all profiles and clones.
    need_packages ccache || echo "Going on without ccache" >&2
    if command -v ccache >/dev/null; then
        export CXX="${CXX:-ccache g++}"
    fi
}

# `choose_rocksdb bundled` compiles it in any case, and so does ESCIDOC_RDF_ROCKSDB=bundled.
choose_rocksdb() {
    if [[ ${1:-${ESCIDOC_RDF_ROCKSDB:-}} == bundled ]]; then
        use_bundled_rocksdb
    elif has_prebuilt_rocksdb || { install_rocksdb && has_prebuilt_rocksdb; }; then
        use_prebuilt_rocksdb
    else
        use_bundled_rocksdb
    fi
}
