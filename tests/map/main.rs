//! Tests of `HashMap` and `HashSet`. Those that wait for garbage to be freed are in `tests/reclaim`.

mod entries;
mod panics;
mod promises;
mod references;
mod set;
mod support;
mod turns;

use nestmap::HashMap as Map;
use support::tokens::Tracked as Token;
