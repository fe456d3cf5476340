//! Writes that depend on the present value.
//!
//! The closure runs on what a read saw, with no lock held. The write goes ahead only if the prefix
//! still has that very entry, whose address nothing else can take while the pin lasts.

use std::ptr;

use ipnet::IpNet;

use super::net::ToNet;
use crate::Operation;
use crate::inline::Outcome;
use crate::raw::Guard;
use crate::raw::trie::{Prefix, PrefixTable, Route};

#[track_caller]
pub(super) fn compute<'g, const N: usize, V, T>(
    table: &'g PrefixTable<N, V>,
    prefix: Prefix<N>,
    mut decide: impl FnMut(Option<&'g V>) -> Operation<V, T>,
    pin: &'g Guard,
) -> Outcome<&'g V, T> {
    loop {
        let seen = table.get(prefix, pin);
        let is_seen = |now: Option<&Route<N, V>>| now.map(ptr::from_ref) == seen.map(ptr::from_ref);
        let old = seen.map(|route| &route.value);
        match decide(old) {
            Operation::Insert(value) => {
                if let Ok((_, Route { value: new, .. })) =
                    table.insert_if(prefix, value, is_seen, pin)
                {
                    return old.map_or(Outcome::Inserted(new), |old| Outcome::Updated { old, new });
                }
            }
            Operation::Remove => {
                let old = old.expect("`compute` was told to remove a route that is absent");
                if table
                    .remove_if(prefix, |now| is_seen(Some(now)), pin)
                    .is_some()
                {
                    return Outcome::Removed(old);
                }
            }
            Operation::Abort(reason) => {
                // If the closure's destructor panicked any later, the reason would leak.
                drop(decide);
                return Outcome::Aborted(reason);
            }
        }
    }
}

pub(super) fn get_or_insert_with<'g, const N: usize, V>(
    table: &'g PrefixTable<N, V>,
    prefix: Prefix<N>,
    make: impl FnOnce() -> V,
    pin: &'g Guard,
) -> &'g V {
    if let Some(route) = table.get(prefix, pin) {
        return &route.value;
    }
    let mut value = make();
    loop {
        value = match table.insert_if(prefix, value, |now| now.is_none(), pin) {
            Ok((_, new)) => return &new.value,
            Err(value) => value,
        };
        if let Some(route) = table.get(prefix, pin) {
            return &route.value;
        }
    }
}

/// Removes the routes that `keep` rejects, unless they were replaced in the meantime.
pub(super) fn retain<const N: usize, V>(
    table: &PrefixTable<N, V>,
    mut keep: impl FnMut(IpNet, &V) -> bool,
    pin: &Guard,
) where
    Prefix<N>: ToNet,
{
    for route in table.snapshot(pin) {
        if !keep(route.prefix.to_net(), &route.value) {
            table.remove_if(route.prefix, |now| ptr::eq(now, route), pin);
        }
    }
}
