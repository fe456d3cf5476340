//! When and where values are dropped. Only those for `lookup_cloned` are `Clone`.

use std::cell::Cell;
use std::net::Ipv4Addr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::{Rc, Weak};

use nestmap::RoutingTable;
use nestmap::routing::IpNet;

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
fn reloading_keeps_the_values_of_few_earlier_loads() {
    const ROUTES: usize = 5000;
    let route = |n| IpNet::new_assert(Ipv4Addr::from((n as u32) << 10).into(), 24);
    eventually(|| {
        let (table, token) = (RoutingTable::new(), Rc::new(()));
        (0..8).all(|_| {
            let routes = table.pin();
            routes.clear();
            (0..ROUTES).for_each(|n| _ = routes.insert(route(n), token.clone()));
            Rc::strong_count(&token) - 1 <= 3 * ROUTES
        })
    });
}

/// Runs its closure when it is cloned, and counts its drops.
struct OnClone(Rc<dyn Fn()>, Rc<Cell<usize>>);

impl Clone for OnClone {
    fn clone(&self) -> Self {
        self.0();
        Self(self.0.clone(), self.1.clone())
    }
}

impl Drop for OnClone {
    fn drop(&mut self) {
        self.1.set(self.1.get() + 1);
    }
}

#[test]
fn a_value_outlives_a_clone_that_removes_it() {
    let (table, drops) = (Rc::new(RoutingTable::new()), Rc::new(Cell::new(0)));
    let (weak, counted) = (Rc::downgrade(&table), drops.clone());
    let withdraw = move || {
        let table: Rc<RoutingTable<OnClone>> = weak.upgrade().unwrap();
        assert!(table.pin().remove(&net("10.0.0.0/8")).is_some());
        assert!(table.lookup_cloned(ip("10.1.2.3")).is_none());
        table.reclaim();
        assert_eq!(counted.get(), 0);
    };
    let value = OnClone(Rc::new(withdraw), drops.clone());
    table.pin().insert(net("10.0.0.0/8"), value);
    let _clone = table.lookup_cloned(ip("10.1.2.3")).unwrap();
    eventually(|| {
        table.reclaim();
        drops.get() == 1
    });
}

#[test]
fn a_panic_in_a_clone_holds_up_no_value() {
    let drops = Rc::new(Cell::new(0));
    let value = OnClone(Rc::new(|| panic!("a clone's panic")), drops.clone());
    let table = RoutingTable::from_iter([(net("::/0"), value)]);
    assert!(catch_unwind(AssertUnwindSafe(|| table.lookup_cloned(ip("::1")))).is_err());
    table.pin().clear();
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
