//! `HashMap`, `HashSet` and `InlineMap`, and what the three share.

pub mod inline;
pub mod map;
pub mod set;

mod builder;
mod collection;
pub(crate) mod iter;
mod keyed;
#[cfg(nestmap_checked)]
pub mod probe;
#[cfg(feature = "rayon")]
mod rayon;
#[cfg(feature = "serde")]
mod serde;

pub use builder::Builder;
