//! The lookup protocol.
//!
//! A reader loads its zone's stamp, and searches the bins. If the stamp sends it elsewhere, it then
//! searches the queue. If it has found nothing and the stamp still holds, it goes on to the next
//! table, if any. [`Pair::attempt`](crate::raw::table::Pair::attempt) is the same protocol cut down
//! to its two common outcomes.

use std::borrow::Borrow;

use crate::raw::table::{Attempt, Slot, Storage, Table};
use crate::sync::model::{short_path_failed, start_over, tries_short_path};

/// Tries the first slot that has the hash's tag, and only then the whole protocol. In a pair the
/// caller has tried it.
#[inline(never)]
pub(super) fn search<S: Storage>(
    table: &Table<S>,
    hash: u64,
    mut eq: impl FnMut(&S::Entry) -> bool,
) -> Option<S::Held<'_>> {
    if tries_short_path() {
        match table.attempt_choices(hash) {
            Attempt::Hit(slot) => {
                let entry = slot.load(|| table.signal(table.mix(hash)).stamp.load());
                if entry.is_some_and(|entry| eq(entry.borrow())) {
                    return entry;
                }
            }
            Attempt::Miss => return None,
            Attempt::Unsure => {}
        }
        short_path_failed();
    }
    search_everywhere(table, hash, &mut eq)
}

#[inline(never)]
fn search_everywhere<'g, S: Storage>(
    mut table: &'g Table<S>,
    hash: u64,
    eq: &mut dyn FnMut(&S::Entry) -> bool,
) -> Option<S::Held<'g>> {
    loop {
        let hash = table.mix(hash);
        let signal = table.signal(hash);
        let stamp = signal.stamp.load();
        let mut found = None;
        let mut test = |slot: Slot<'g, S>| {
            found = slot.load(|| stamp).filter(|entry| eq(entry.borrow()));
            found.is_some()
        };
        if table.probe(hash, &mut test).is_none() && stamp.sends_elsewhere() {
            signal.queue.probe(hash, &mut |spot| test(spot.slot()));
        }
        if found.is_some() {
            return found;
        }
        if stamp.holds() {
            table = stamp.sends_elsewhere().then(|| table.next())??;
        } else {
            start_over();
        }
    }
}
