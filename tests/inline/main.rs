//! Tests of `InlineMap`: the promises that it shares with `HashMap`, and those of its own.

mod layouts;
mod panics;
#[path = "../map/promises/mod.rs"]
mod promises;
#[path = "../map/support/mod.rs"]
mod support;
mod torn;
mod unpinned;

use nestmap::InlineMap as Map;
use support::tokens::Plain as Token;
