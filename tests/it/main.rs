//! Tests through the built binary, the library and real stores on disk.

mod command;
mod crashes;
mod damage;
mod example;
mod harness;
mod harvest;
mod identity;
mod input;
mod invented;
mod properties;
mod queries;
mod real_records;
mod repository;
mod rules;
mod store;
mod validation;
mod values;
mod w3c;
