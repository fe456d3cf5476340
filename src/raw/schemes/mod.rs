//! The papers' schemes. A map reaches them only through [`exact`].

mod bins;
mod breadth_first;
mod choices;
mod cuckoo;
mod cycle;
mod exact;
mod perfect;
mod placement;
mod settings;
#[cfg(test)]
mod tests;

pub(crate) use exact::exact;
pub use settings::Scheme;
