//! What a slot holds: a pointer into the arena, or plain data.

mod inline;
mod paged;
mod slots;

pub(crate) use inline::Inline;
pub(crate) use paged::Paged;
pub(crate) use slots::Storage;
