//! Memory: zeroed blocks, the arena of entries, and boxes that readers share.

mod arena;
mod block;
mod lazy;
mod live;
mod os;
mod owned;
mod poison;
mod settings;
mod words;

pub(super) use arena::Arena;
pub(super) use block::{Block, WORTH_MAPPING, fail};
pub(super) use lazy::LazySlice;
pub(crate) use live::Live;
pub(super) use owned::Owned;
pub(super) use poison::{poison, unpoison};
pub(crate) use words::AtomicWords;
