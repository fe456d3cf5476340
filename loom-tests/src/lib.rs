//! What the models share. `docs/loom.md` says how to run them and how to add one.

#[cfg(not(all(nestmap_loom, crossbeam_loom)))]
compile_error!("use loom-tests/run, or run cargo in loom-tests with no RUSTFLAGS");

mod hasher;
mod op;
mod poison;
mod race;
mod scene;
mod subject;
mod value;

pub use hasher::{LowHalf, twin};
pub use op::{Op, churn, fill};
pub use race::{Race, alone, unexplored};
pub use scene::{Change, Move, Scene, Wanted};
pub use subject::{Settings, Storage};
pub use value::Tracked;
