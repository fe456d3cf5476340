//! The two writes of one key: storing its entry, and removing it.
//!
//! Each takes its guard, locks the key's zone, makes its change, and lets go of both. Only then does
//! it [tidy up](super::tidy), if that is due.
//!
//! An entry that is not stored must be dropped after the lock is released, also if `Hash` or `Eq`
//! panics. Locals and parameters are dropped from last to first, so it is always declared before
//! the lock.

use super::Zones;
use super::access::Access;
use super::locking::LockedKey;
use crate::raw::table::{Aim, Effort, HashEntry, Held, Scope, Storage};

/// What [`Zones::store`] did.
pub(crate) struct Stored<Out, Entry> {
    /// The entry that the key had.
    pub(crate) old: Option<Out>,
    /// The entry that it has now, or else the one that was not stored.
    pub(crate) new: Result<Out, Entry>,
}

/// What a write returns, and the zone that it has to tidy up.
type Done<R> = (R, Option<usize>);

impl<S: Storage> Zones<S> {
    /// Stores an entry, if `is_wanted` agrees to what its key has now.
    ///
    /// With [`Effort::Moves`] a new key needs room within the capacity, and with [`Effort::Nothing`]
    /// a free slot.
    #[inline(always)] // Each caller keeps only the cases that it asks for.
    #[expect(clippy::too_many_arguments)]
    pub(crate) fn store<'g, A: Access<'g, S>>(
        &'g self,
        entry: S::Entry,
        hash: u64,
        have_same_key: impl Fn(&S::Entry, &S::Entry) -> bool,
        is_wanted: impl FnOnce(Option<&S::Entry>) -> bool,
        effort: Effort,
        rehash: impl HashEntry<S> + Copy,
        access: A,
    ) -> Stored<A::Out, S::Entry> {
        // SAFETY: only this map's entries are passed, within the step that reached them.
        let hand_out = |entry: Held<'_, S>| unsafe { A::hand_out(entry) };
        self.write(
            hash,
            effort,
            effort == Effort::Growth,
            rehash,
            access,
            #[inline(always)]
            move |scope, locked| {
                let entry = entry;
                let Some(mut locked) = locked else {
                    let (old, new) = (None, Err(entry));
                    return (Stored { old, new }, None);
                };
                let mut write = locked.writer.begin(scope, locked.target);
                let found = write.find(|other| have_same_key(&entry, other));
                let old = found.as_ref().map(|found| found.entry);
                let new = match found {
                    _ if !is_wanted(old.as_ref().map(Held::get)) => Err(entry),
                    Some(found) => Ok(write.replace(found, entry)),
                    None if locked.is_full => Err(entry),
                    None if effort == Effort::Nothing => write.insert_if_room(entry),
                    None => Ok(write.insert(entry)),
                };
                if old.is_none() && new.is_ok() {
                    locked.zone.count(1);
                }
                // No user code runs from here on if the entry was not stored.
                let is_due = write.finish(effort, rehash, move |_| self.len());
                let (old, new) = (old.map(hand_out), new.map(hand_out));
                (Stored { old, new }, is_due.then(|| locked.writer.zone()))
            },
        )
    }

    /// Removes the entry that `eq` finds, if `is_wanted` agrees. Otherwise returns it as an error.
    #[inline(always)] // As `store`.
    pub(crate) fn remove<'g, A: Access<'g, S>>(
        &'g self,
        hash: u64,
        eq: impl FnMut(&S::Entry) -> bool,
        is_wanted: impl FnOnce(&S::Entry) -> bool,
        rehash: impl HashEntry<S> + Copy,
        access: A,
    ) -> Result<Option<A::Out>, A::Out> {
        // SAFETY: as in `store`.
        let hand_out = |entry: Held<'_, S>| unsafe { A::hand_out(entry) };
        self.write(
            hash,
            Effort::Growth,
            false,
            rehash,
            access,
            #[inline(always)]
            move |scope, locked| {
                let Some(mut locked) = locked else {
                    return (Ok(None), None);
                };
                let mut write = locked.writer.begin(scope, locked.target);
                let result = match write.find(eq) {
                    Some(found) if is_wanted(found.entry.get()) => {
                        let removed = hand_out(found.entry);
                        write.remove(found);
                        locked.zone.count(-1);
                        Ok(Some(removed))
                    }
                    Some(found) => Err(hand_out(found.entry)),
                    None => Ok(None),
                };
                let is_due = write.finish(Effort::Growth, rehash, move |_| self.len());
                (result, is_due.then(|| locked.writer.zone()))
            },
        )
    }

    /// Gives `change` the key's locked zone, or `None` if the map has no table and `needs_table` is
    /// false. `change` is inlined twice: here for the short path, and out of line for the general one.
    #[inline(always)] // As `store`.
    pub(super) fn write<'g, A: Access<'g, S>, R>(
        &'g self,
        hash: u64,
        effort: Effort,
        needs_table: bool,
        rehash: impl HashEntry<S>,
        access: A,
        change: impl for<'s> FnOnce(Scope<'s, S>, Option<LockedKey<'s, S>>) -> Done<R>,
    ) -> R {
        let (result, due) = access.enter(
            #[inline(always)]
            |guard| {
                let (scope, mut first_try) = (self.tables.under(guard), None);
                if let Some(table) = scope.oldest().filter(|_| effort != Effort::Moves) {
                    let aim = Aim::new(table, hash).prefetched();
                    let zone = self.zone(aim.zone());
                    let writer = zone.lock();
                    if let Some(target) = writer.confirm(aim) {
                        return change(scope, Some(LockedKey::new(zone, writer, target)));
                    }
                    first_try = Some(writer);
                }
                let lock = move || match effort {
                    Effort::Moves => self.lock_within_capacity(scope, hash, &rehash),
                    _ => self.lock_key(scope, first_try, hash, needs_table, &rehash),
                };
                // Were it returned, the short path's result would go through memory too.
                let mut done = None;
                out_of_line(change, scope, lock, &mut done);
                done.expect("the change was made")
            },
        );
        if let Some(zone) = due {
            self.tidy(zone);
        }
        result
    }
}

#[cold]
#[inline(never)]
fn out_of_line<'s, S: Storage, R>(
    change: impl FnOnce(Scope<'s, S>, Option<LockedKey<'s, S>>) -> R,
    scope: Scope<'s, S>,
    lock: impl FnOnce() -> Option<LockedKey<'s, S>>,
    done: &mut Option<R>,
) {
    let locked = lock();
    *done = Some(change(scope, locked));
}
