//! What the tests have in common. There are no tests in this folder.

pub mod external;
pub mod fixtures;
pub mod harness;
pub mod invented;
pub mod other_parsers;
pub mod random_queries;
pub mod repository;
