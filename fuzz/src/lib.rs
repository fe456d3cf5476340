//! What the `map` and `inline` targets share: a script of operations, run on a map and on an
//! oracle, with the map's settings and the faults of the user's code drawn from the same input.

pub mod faults;
mod run;
mod script;
mod settings;

use nestmap::Stats;

pub use run::run;
pub use script::Call;
pub use settings::{Hashing, Settings};

/// A map from `u16` to `u8`, however it stores them.
pub trait Subject: Clone {
    fn build(settings: &Settings) -> Self;
    /// Makes the call, and gives the answer that [`Call::expect`] describes.
    fn call(&self, call: Call, key: u16, value: u8) -> Option<u8>;
    fn get_many(&self, keys: &[u16]) -> Vec<Option<u8>>;
    fn entries(&self) -> Vec<(u16, u8)>;
    fn into_entries(self) -> Vec<(u16, u8)>;
    /// Runs `writes` under a pin, and checks that what was read before them has not changed.
    fn hold(&self, writes: impl FnOnce());
    fn extend(&self, entries: impl Iterator<Item = (u16, u8)>);
    fn retain(&self, keep: impl Fn(u16) -> bool);
    fn clear(&self);
    fn try_reserve(&self, additional: usize) -> bool;
    fn shrink_to_fit(&self);
    fn reclaim(&self);
    fn capacity(&self) -> usize;
    fn stats(&self) -> Stats;
    fn check_invariants(&self, with_hashes: bool);
}
