//! Lookups of many keys, as a pipeline of groups.
//!
//! Memory serves only so many cache lines at once, so the pipeline asks for as few as it can. It
//! asks in short loops, so that the page walks overlap too. While one group of keys is answered,
//! three more are on their way:
//!
//! 1. Hash the key, and fetch its first tags.
//! 2. Fetch the slots where it probably is.
//! 3. Fetch the entry that its slot points to.
//!
//! These stages give only hints. The answer is a lookup of its own, made when it is asked for: it
//! reads the hinted slot, and if the key is not there, follows the whole protocol.

use std::iter::Fuse;

use super::bucket::Slot;
use super::layout::Table;
use super::mix::Mixed;
use super::scheme::Attempt;
use super::stamp::Stamp;
use super::storage::Storage;
use super::tables::Scope;
use crate::sync::threshold;

/// Keys in a group.
const GROUP: usize = threshold(16, 4, 1);
/// Groups in flight.
const GROUPS: usize = 4;
/// A map of fewer bytes stays in the processor's caches, where a pipeline is only overhead.
const SMALL_MAP: usize = threshold(if cfg!(test) { 1 } else { 4 << 20 }, 1, 1);

fn is_small<S: Storage>(table: &Table) -> bool {
    let cell = usize::from(!S::FORMAT.is_copied()) * size_of::<S::Entry>();
    let entries = table.slots().saturating_mul(S::FORMAT.bytes() + cell);
    entries.max(table.bytes()) <= SMALL_MAP
}

/// A key on its way.
struct Flight<'g, T> {
    key: T,
    hash: u64,
    mixed: Mixed,
    /// The slot that probably holds it, and the stamp of that slot's zone.
    hint: Option<(Slot<'g>, &'g Stamp)>,
}

pub(in crate::raw) struct Batch<'g, S: Storage, I: Iterator, H, E> {
    scope: Scope<'g, S>,
    keys: Fuse<I>,
    hash: H,
    eq: E,
    /// Whether keys are simply looked up one by one.
    direct: bool,
    /// Key number `n` is at `n` modulo the length, for `n` in `answered..started`.
    ring: [Option<Flight<'g, I::Item>>; GROUPS * GROUP],
    started: u64,
    answered: u64,
}

impl<'g, S, I, H, E> Batch<'g, S, I, H, E>
where
    S: Storage,
    I: Iterator<Item: Copy>,
    H: Fn(I::Item) -> u64,
{
    #[inline]
    pub(in crate::raw) fn new(scope: Scope<'g, S>, keys: I, hash: H, eq: E) -> Self {
        Self {
            scope,
            keys: keys.fuse(),
            hash,
            eq,
            direct: scope.oldest().is_none_or(is_small::<S>),
            ring: [const { None }; GROUPS * GROUP],
            started: 0,
            answered: 0,
        }
    }

    /// Moves every group on by a stage, so that the next one is ready to be answered.
    #[inline(never)]
    fn advance(&mut self) {
        let ready = self.answered / GROUP as u64;
        // The first call fills the pipeline.
        for newest in if ready == 0 { 0 } else { ready + 3 }..=ready + 3 {
            let table = self.scope.oldest();
            if let Some(table) = table {
                self.fetch_entries(table, newest.wrapping_sub(2));
                self.fetch_slots(table, newest.wrapping_sub(1));
            }
            self.start(table, newest);
        }
    }

    fn group(&mut self, number: u64) -> impl Iterator<Item = &mut Flight<'g, I::Item>> {
        let group = &mut self.ring[number as usize % GROUPS * GROUP..][..GROUP];
        group.iter_mut().map_while(Option::as_mut)
    }

    /// Takes keys up to the end of this group. After a panic in user code it carries on where it was.
    fn start(&mut self, table: Option<&'g Table>, group: u64) {
        for (number, key) in (self.started..(group + 1) * GROUP as u64).zip(&mut self.keys) {
            let (hash, hint) = ((self.hash)(key), None);
            let mixed = table.map_or(Mixed(0), |table| table.mix(hash));
            if let Some(table) = table {
                table.grid().buckets(mixed).home().prefetch_tags();
            }
            self.ring[number as usize % (GROUPS * GROUP)] = Some(Flight {
                key,
                hash,
                mixed,
                hint,
            });
            self.started += 1;
        }
    }

    fn fetch_slots(&mut self, table: &'g Table, group: u64) {
        let grid = table.grid();
        for flight in self.group(group) {
            // Most keys are in their home bucket, so the other is fetched only on demand.
            let bucket = grid.buckets(flight.mixed).likely();
            bucket.prefetch_tags();
            bucket.prefetch_slots();
        }
    }

    fn fetch_entries(&mut self, table: &'g Table, group: u64) {
        // SAFETY: the table is of this storage.
        let grid = unsafe { table.grid().of_storage::<S>() };
        for flight in self.group(group) {
            let (buckets, stamp) = (
                grid.buckets(flight.mixed),
                &table.header(flight.mixed).stamp,
            );
            let bucket = buckets.likely();
            let beyond = || match table
                .probe
                .as_ref()?
                .first(table, flight.mixed, stamp.load())
            {
                Attempt::Hit(slot) => Some(slot).inspect(|slot| slot.prefetch()),
                Attempt::Miss | Attempt::Unsure => None,
            };
            let mut matches = bucket.matching(bucket.word.load(), buckets.tag);
            flight.hint = matches.next().or_else(beyond).map(|slot| (slot, stamp));
            matches.for_each(Slot::prefetch_entry);
        }
        if !S::FORMAT.is_copied() {
            let hints = self.group(group).filter_map(|flight| flight.hint);
            hints.for_each(|(slot, _)| slot.prefetch_entry());
        }
    }
}

impl<'g, S, I, H, E> Iterator for Batch<'g, S, I, H, E>
where
    S: Storage,
    I: Iterator<Item: Copy>,
    H: Fn(I::Item) -> u64,
    E: Fn(I::Item, &S::Entry) -> bool,
{
    type Item = Option<S::Ref<'g>>;

    #[inline(always)] // As `Scope::find`.
    fn next(&mut self) -> Option<Self::Item> {
        let (key, hash) = if self.direct {
            let key = self.keys.next()?;
            (key, (self.hash)(key))
        } else {
            if self.answered % GROUP as u64 == 0 {
                self.advance();
            }
            let flight = self.ring[self.answered as usize % (GROUPS * GROUP)].take()?;
            self.answered += 1;
            // SAFETY: the slot is of this map, and was reached under the guard.
            let load =
                |(slot, stamp): (Slot<'g>, &Stamp)| unsafe { slot.load::<S>(|| stamp.load()) };
            let hinted = flight.hint.and_then(load);
            if let Some(entry) = hinted.filter(|entry| (self.eq)(flight.key, entry.get())) {
                return Some(Some(entry.share()));
            }
            (flight.key, flight.hash)
        };
        let eq = &self.eq;
        let found = self.scope.find(hash, move |entry| eq(key, entry));
        Some(found.map(|entry| entry.share()))
    }

    /// Without the pipeline, this keeps the keys' iterator in registers.
    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(mut self, mut folded: B, mut fold: F) -> B {
        if !self.direct {
            for answer in self.by_ref() {
                folded = fold(folded, answer);
            }
            return folded;
        }
        let (scope, hash, eq) = (self.scope, &self.hash, &self.eq);
        self.keys.fold(folded, |folded, key| {
            let found = scope.find(hash(key), move |entry| eq(key, entry));
            fold(folded, found.map(|entry| entry.share()))
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let (least, most) = self.keys.size_hint();
        let flying = (self.started - self.answered) as usize;
        (
            least.saturating_add(flying),
            most.and_then(|most| most.checked_add(flying)),
        )
    }
}
