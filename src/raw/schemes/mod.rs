//! The papers' schemes. A map reaches them only through [`exact()`].
//!
//! | Files | Job |
//! |---|---|
//! | [`shape`], [`choices`] | what a scheme provides, and a key's candidate buckets |
//! | [`cuckoo`], with [`cycle`] and [`breadth_first`] | bucketed d-ary cuckoo hashing, and its ways to make room |
//! | [`backyard`], with [`bin`] and [`perfect`] | bins in front of such a table |
//! | [`layers`], [`filter`] | how many bins there are, and the layers of filter hashing |
//! | [`settings`], [`exact`](mod@exact) | the public [`Scheme`], and the size and zones of its tables |

mod backyard;
mod bin;
mod breadth_first;
mod choices;
mod cuckoo;
mod cycle;
mod exact;
mod filter;
mod layers;
mod perfect;
mod settings;
mod shape;
#[cfg(test)]
mod tests;

pub(crate) use exact::exact;
pub use settings::Scheme;
