//! When and where values are dropped. None of them is `Clone`.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::{Rc, Weak};

use nestmap::RoutingTable;

use crate::{eventually, ip, net};

/// Runs its closure when it is dropped.
struct OnDrop<'a>(Box<dyn Fn() + 'a>);

impl<'a> OnDrop<'a> {
    fn new(action: impl Fn() + 'a) -> Self {
        Self(Box::new(action))
    }

    fn counting(drops: &'a Cell<usize>) -> Self {
        Self::new(|| drops.set(drops.get() + 1))
    }
}

impl Drop for OnDrop<'_> {
    fn drop(&mut self) {
        self.0();
    }
}

#[test]
fn dropping_the_table_drops_every_value_once() {
    let drops = Cell::new(0);
    let table = RoutingTable::new();
    for prefix in ["10.0.0.0/8", "10.0.0.0/8", "::1/128", "::/0"] {
        table.pin().insert(net(prefix), OnDrop::counting(&drops));
    }
    table.pin().remove(&net("::/0"));
    drop(table);
    assert_eq!(drops.get(), 4);
}

#[test]
fn a_removed_value_outlives_the_pin_and_is_then_reclaimed() {
    let drops = Cell::new(0);
    let table = RoutingTable::from_iter([(net("::/0"), OnDrop::counting(&drops))]);
    let routes = table.pin();
    assert!(routes.remove(&net("::/0")).is_some());
    table.reclaim();
    assert_eq!(drops.get(), 0);
    drop(routes);
    eventually(|| {
        table.reclaim();
        drops.get() == 1
    });
}

#[test]
fn a_destructor_may_write_to_the_table() {
    let table = Rc::new(RoutingTable::new());
    let weak: Weak<RoutingTable<OnDrop<'static>>> = Rc::downgrade(&table);
    let announce = move || {
        if let Some(table) = weak.upgrade() {
            table.pin().insert(net("10.1.2.3/32"), OnDrop::new(|| {}));
        }
    };
    eventually(|| {
        let routes = table.pin();
        routes.insert(net("10.1.2.4/32"), OnDrop::new(announce.clone()));
        routes.remove(&net("10.1.2.4/32"));
        routes.lookup(ip("10.1.2.3")).is_some()
    });
}

#[test]
fn a_panic_in_a_destructor_leaves_the_table_whole() {
    let armed = Cell::new(true);
    let table = RoutingTable::new();
    let host = net("10.1.2.3/32");
    let flap = || {
        let bomb = OnDrop::new(|| assert!(!armed.replace(false), "a destructor's panic"));
        table.pin().insert(host, bomb);
        table.pin().remove(&host);
    };
    eventually(|| catch_unwind(AssertUnwindSafe(flap)).is_err());

    let routes = table.pin();
    assert_eq!(
        routes.lookup(host.addr()).is_some(),
        routes.contains_key(&host)
    );
    routes.insert(host, OnDrop::new(|| {}));
    assert!(routes.lookup(host.addr()).is_some());
    routes.remove(&host);
    assert!(routes.lookup(host.addr()).is_none() && routes.is_empty());
}
