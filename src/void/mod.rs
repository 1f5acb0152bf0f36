//! Describes a store as a dataset in VoID and DCAT (`description`), with its class and property `partitions`.

mod description;
mod partitions;

pub use description::Description;
pub(crate) use partitions::Partitions;
