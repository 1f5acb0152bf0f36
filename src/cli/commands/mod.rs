//! The subcommands. Each has a struct with its arguments, whose `run` method calls the library.

pub mod convert;
pub mod validate;

#[cfg(feature = "store")]
mod changes;
#[cfg(feature = "store")]
pub mod export;
#[cfg(feature = "store")]
pub mod harvest;
#[cfg(feature = "store")]
pub mod load;
#[cfg(feature = "store")]
pub mod maintain;
#[cfg(feature = "store")]
pub mod query;
#[cfg(feature = "store")]
pub mod restore;
#[cfg(feature = "store")]
pub mod search;
#[cfg(feature = "store")]
pub mod serve;
