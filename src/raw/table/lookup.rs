//! The lookup. It takes no lock, and stores nothing.
//!
//! A reader loads its zone's stamp, and searches the key's buckets. If the stamp sends it elsewhere,
//! it then searches the queue. If it has found nothing and the stamp still holds, it goes on to the
//! next table, if any. That is [`search`].
//!
//! A hit needs none of this, since an entry that is in a slot is the key's present one: each write
//! takes its key out of an old table first. Most keys are in their home bucket, so [`attempt`] looks
//! there before it loads the stamp, and is all that a caller inlines.

use super::bucket::Slot;
use super::layout::Table;
use super::mix::Mixed;
use super::scheme::Attempt;
use super::storage::{Held, Storage};
use super::tables::Scope;
use crate::sync::hint::cold_path;
use crate::sync::model::{short_path_failed, start_over, tries_short_path};

impl<'g, S: Storage> Scope<'g, S> {
    /// Looks an entry up.
    #[inline(always)] // The fewer instructions a lookup has, the more cache misses overlap.
    pub(in crate::raw) fn find(
        self,
        hash: u64,
        mut eq: impl FnMut(&S::Entry) -> bool,
    ) -> Option<Held<'g, S>> {
        let table = self.oldest()?;
        if tries_short_path() {
            // SAFETY: the table is of this storage, and under the guard.
            match unsafe { attempt(table, table.mix(hash), &mut eq) } {
                Attempt::Hit(entry) => return Some(entry),
                Attempt::Miss => return None,
                Attempt::Unsure if table.probe.is_some() => {}
                Attempt::Unsure => short_path_failed(),
            }
        }
        cold_path();
        // SAFETY: as above.
        unsafe { find_elsewhere(table, hash, eq) }
    }

    /// Only the part that [`Self::find`] inlines, for a caller that has a slow path of its own.
    #[cfg(feature = "cache")]
    #[inline(always)] // As `find`.
    pub(in crate::raw) fn attempt(
        self,
        hash: u64,
        mut eq: impl FnMut(&S::Entry) -> bool,
    ) -> Attempt<Held<'g, S>> {
        match self.oldest() {
            None => Attempt::Miss,
            Some(_) if !tries_short_path() => Attempt::Unsure,
            // SAFETY: as in `find`.
            Some(table) => unsafe { attempt(table, table.mix(hash), &mut eq) },
        }
    }
}

/// Settles a lookup if the first matching tag is the key's, or if there is none.
///
/// # Safety
///
/// The table is of this storage, and `'g` is within a guard.
#[inline(always)] // As `find`.
unsafe fn attempt<'g, S: Storage>(
    table: &'g Table,
    hash: Mixed,
    eq: &mut impl FnMut(&S::Entry) -> bool,
) -> Attempt<Held<'g, S>> {
    // SAFETY: passed on.
    let buckets = unsafe { table.grid().of_storage::<S>() }.buckets(hash);
    // Both words are on their way at once, but a hit at home does not wait for the other.
    buckets.other().prefetch_tags();
    // A copy is checked against the stamp, which must then come before the tags.
    let early_stamp = (S::FORMAT.is_copied()).then(|| table.header(hash).stamp.load());

    let mut tags = buckets.home().word.load();
    // SAFETY: it is the same table's.
    let mut bucket = unsafe { buckets.with_slots_of(table.grid()) }.home();
    let slot = match bucket.matching(tags, buckets.tag).next() {
        Some(slot) => slot,
        None if table.probe.is_some() => return Attempt::Unsure,
        None => {
            // Only a word that was loaded after the stamp counts towards a miss.
            let stamp = early_stamp.unwrap_or_else(|| table.header(hash).stamp.load());
            // SAFETY: passed on, and the table has no probe.
            let grid = unsafe { table.grid().of_default_scheme::<S>() };
            // SAFETY: it is the same table's.
            let buckets = unsafe { buckets.on(grid) };
            let (both, mut lanes) = buckets.compare();
            let lane = match lanes.next() {
                None if stamp.proves_miss() => return Attempt::Miss,
                Some(lane @ 8..) => lane - 8,
                _ => return Attempt::Unsure,
            };
            (bucket, tags) = (buckets.other(), both[1]);
            // SAFETY: the lane matched in the second word.
            unsafe { bucket.slot_unchecked(lane) }
        }
    };
    // Wherever the branch is predicted, this runs ahead of the tags.
    bucket.prefetch_slots();
    // SAFETY: passed on. The tags show an entry, and were loaded after any early stamp.
    confirm(unsafe { slot.try_load(tags, early_stamp) }, eq)
}

/// All that a caller does not inline: a scheme's own attempt, and then the search.
///
/// # Safety
///
/// As for [`attempt`].
#[inline(never)]
unsafe fn find_elsewhere<'g, S: Storage>(
    table: &'g Table,
    hash: u64,
    mut eq: impl FnMut(&S::Entry) -> bool,
) -> Option<Held<'g, S>> {
    if let Some(probe) = table.probe.as_ref().filter(|_| tries_short_path()) {
        let hash = table.mix(hash);
        let stamp = table.header(hash).stamp.load();
        let attempt = match probe.first(table, hash, stamp) {
            // SAFETY: passed on.
            Attempt::Hit(slot) => confirm(unsafe { slot.load(|| stamp) }, &mut eq),
            Attempt::Miss => Attempt::Miss,
            Attempt::Unsure => Attempt::Unsure,
        };
        match attempt {
            Attempt::Hit(entry) => return Some(entry),
            Attempt::Miss => return None,
            Attempt::Unsure => short_path_failed(),
        }
    }
    // SAFETY: passed on.
    unsafe { search(table, hash, eq) }
}

#[inline(always)] // As `find`.
fn confirm<'g, S: Storage>(
    entry: Option<Held<'g, S>>,
    eq: &mut impl FnMut(&S::Entry) -> bool,
) -> Attempt<Held<'g, S>> {
    match entry {
        Some(entry) if eq(entry.get()) => Attempt::Hit(entry),
        _ => {
            cold_path();
            Attempt::Unsure
        }
    }
}

/// The whole protocol.
///
/// # Safety
///
/// As for [`attempt`].
#[inline(never)]
unsafe fn search<'g, S: Storage>(
    mut table: &'g Table,
    hash: u64,
    mut eq: impl FnMut(&S::Entry) -> bool,
) -> Option<Held<'g, S>> {
    loop {
        let hash = table.mix(hash);
        let (stamp, mut found) = (table.header(hash).stamp.load(), None);
        let mut has_key = |slot: Slot<'g>| {
            // SAFETY: passed on.
            found = unsafe { slot.load::<S>(|| stamp) }.filter(|entry| eq(entry.get()));
            found.is_some()
        };
        table.locate(hash, stamp.sends_elsewhere(), |at| has_key(at.slot()));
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
