//! Lookups. They take no lock, store nothing, and know nothing of zones but their stamps.

mod batch;
mod root;
mod search;
mod view;

pub(super) use batch::Batch;
pub(super) use root::Root;
pub(crate) use view::Reader;
