//! Tests that wait for garbage to be freed, or that read the resident size.
//!
//! A pin in any map holds up the garbage of all, so these have a process of their own and each
//! runs [`alone`].

mod destructors;
mod guards;
mod memory;
mod poison;
#[path = "../map/support/mod.rs"]
mod support;
#[cfg(nestmap_mmap)]
mod system;
mod take;
mod turns;

use std::sync::{Mutex, MutexGuard, PoisonError};

use nestmap::HashMap as Map;
use support::tokens::Tracked as Token;

fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}
