#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| escidoc_rdf::fuzzing::record_splitting(bytes));
