//! The maps under test behind one interface, their workloads, and the loops that are timed.
//!
//! The `maps` command and the Criterion benchmarks both run these loops.

#![cfg(feature = "maps")]

mod adapters;
pub mod contender;
pub mod loops;
pub mod workload;
