//! Tells the linker where a prebuilt RocksDB lies, so that the program finds it at run time.
//! `scripts/rocksdb.sh` names the folder. A build with the bundled RocksDB needs nothing from here.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_FEATURE_PREBUILT_ROCKSDB").is_none() {
        return;
    }
    println!("cargo::rerun-if-env-changed=ESCIDOC_RDF_ROCKSDB_LIB");
    if let Ok(folder) = env::var("ESCIDOC_RDF_ROCKSDB_LIB") {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
    }
}
