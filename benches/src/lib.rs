//! nestmap's maps and their peers behind one interface, and the cases in which they are timed.
//!
//! [`suite`] lists the cases. The `maps` command runs them with the maps taking turns, which gives
//! the manual's ratios. `cargo bench` runs the same cases under Criterion, one map at a time.

#![cfg(feature = "maps")]

mod adapters;
pub mod case;
pub mod contender;
pub mod loops;
pub mod suite;
mod threads;
pub mod trial;
pub mod workload;
