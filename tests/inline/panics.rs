//! A panic in user code leaves the map whole. Plain data has no drops to count.

use crate::support::probe::Call;
use crate::support::script::panic_at_each;

#[test]
fn in_hash() {
    panic_at_each(Call::Hash, 190, || ());
}

#[test]
fn in_eq() {
    panic_at_each(Call::Eq, 190, || ());
}

#[test]
fn in_a_closure() {
    panic_at_each(Call::Closure, 190, || ());
}
