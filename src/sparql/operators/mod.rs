//! The physical operators, one in each file. Each implements [`Operator`](super::plan::Operator).

mod count_scan;
mod distinct;
mod exists;
mod extend;
mod filter;
mod group_by;
mod hash_join;
mod index_join;
mod lateral_join;
mod left_join;
mod minus;
mod node_scan;
mod order_by;
mod path;
mod slice;
mod union;

pub(super) use count_scan::CountScan;
pub(super) use distinct::Distinct;
pub(super) use exists::Exists;
pub(super) use extend::Extend;
pub(super) use filter::Filter;
pub(super) use group_by::GroupBy;
pub(super) use hash_join::{BuildSide, HashJoin, JoinHashTable, JoinKeys};
pub(super) use index_join::{IndexJoin, TripleMatches};
pub(super) use lateral_join::LateralJoin;
pub(super) use left_join::LeftJoin;
pub(super) use minus::Minus;
pub(super) use node_scan::{NodeScan, ScanSource, scanned_predicates};
pub(super) use order_by::OrderBy;
pub(super) use path::{PathEvaluator, PathJoin};
pub(super) use slice::Slice;
pub(super) use union::Union;
