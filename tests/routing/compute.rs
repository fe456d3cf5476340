//! Writes that depend on the present value.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use nestmap::Operation;
use nestmap::routing::Outcome;

use crate::{Table, ip, net};

#[test]
fn lookups_see_what_compute_did() {
    let table = Table::new();
    let routes = table.pin();
    let (prefix, address) = (net("10.1.2.3/8"), ip("10.9.9.9"));
    let compute = |operation: fn() -> Operation<usize, ()>| {
        let outcome = routes.compute(prefix, |_| operation());
        (outcome, routes.lookup(address).map(|route| *route.1))
    };
    assert_eq!(
        compute(|| Operation::Abort(())),
        (Outcome::Aborted(()), None)
    );
    assert_eq!(
        compute(|| Operation::Insert(1)),
        (Outcome::Inserted(&1), Some(1))
    );
    let updated = Outcome::Updated { old: &1, new: &2 };
    assert_eq!(compute(|| Operation::Insert(2)), (updated, Some(2)));
    assert_eq!(compute(|| Operation::Remove), (Outcome::Removed(&2), None));
}

#[test]
#[should_panic = "remove a route that is absent"]
fn an_absent_route_cannot_be_removed() {
    Table::new()
        .pin()
        .compute(net("::/0"), |_| Operation::<_, ()>::Remove);
}

#[test]
fn a_closure_runs_again_if_its_route_has_changed() {
    let prefix = net("2001:db8::/32");
    let table = Table::from_iter([(prefix, 1)]);
    let routes = table.pin();
    let mut seen = Vec::new();
    let updated = routes.update(prefix, |&old| {
        seen.push(old);
        if old == 1 {
            routes.insert(prefix, 10);
        }
        old + 1
    });
    assert_eq!((updated, seen), (Some(&11), vec![1, 10]));

    let removed_meanwhile = routes.update(prefix, |_| *routes.remove(&prefix).unwrap());
    assert_eq!((removed_meanwhile, routes.len()), (None, 0));
}

#[test]
fn a_value_that_was_made_too_late_is_not_stored() {
    let (table, prefix) = (Table::new(), net("10.0.0.0/8"));
    let routes = table.pin();
    let make = || routes.get_or_insert_with(prefix, || 1) + 1;
    assert_eq!(routes.get_or_insert_with(prefix, make), &1);
}

#[test]
fn a_panic_in_a_closure_changes_nothing() {
    let prefix = net("10.0.0.0/8");
    let table = Table::from_iter([(prefix, 1)]);
    let routes = table.pin();
    let update = || routes.update(prefix, |_| panic!("a closure's panic"));
    assert!(catch_unwind(AssertUnwindSafe(update)).is_err());
    assert_eq!(routes.insert(prefix, 2), Some(&1));
}

#[test]
fn no_increment_is_lost() {
    let (table, prefix) = (Table::new(), net("10.0.0.0/8"));
    let count = || {
        for _ in 0..10_000 {
            table.pin().get_or_insert_with(prefix, || 0);
            table.pin().update(prefix, |count| count + 1);
        }
    };
    thread::scope(|scope| (0..3).for_each(|_| _ = scope.spawn(count)));
    assert_eq!(table.pin().get(&prefix), Some(&30_000));
}
