//! Tests through the built binary, the library and real stores on disk.

mod closed;
mod command;
mod copies;
mod crashes;
mod damage;
mod example;
mod faults;
mod harness;
mod harvest;
mod identity;
mod input;
mod invented;
mod library;
mod misreadings;
mod outputs;
mod properties;
mod queries;
mod real_records;
mod repository;
mod rules;
mod store;
mod structure;
mod validation;
mod values;
mod w3c;
