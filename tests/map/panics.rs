//! A panic in user code leaves the map whole, leaks nothing and drops nothing twice. Panics in
//! destructors are in `tests/reclaim`.

use crate::support::probe::Call;
use crate::support::script::panic_at_each;
use crate::support::tokens::Tracked;

#[test]
fn in_hash() {
    panic_at_each(Call::Hash, 190, Tracked::assert_each_dropped_once);
}

#[test]
fn in_eq() {
    panic_at_each(Call::Eq, 190, Tracked::assert_each_dropped_once);
}

#[test]
fn in_clone() {
    panic_at_each(Call::Clone, 160, Tracked::assert_each_dropped_once);
}

#[test]
fn in_a_closure() {
    panic_at_each(Call::Closure, 190, Tracked::assert_each_dropped_once);
}
