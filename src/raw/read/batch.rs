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

use std::borrow::Borrow;
use std::iter::Fuse;

use super::root::Root;
use crate::raw::reclaim::Guard;
use crate::raw::table::{Attempt, Mixed, Pair, Slot, Stamp, Storage, Table};
use crate::sync::threshold;

/// Keys in a group.
const GROUP: usize = threshold(16, 4, 1);
/// Groups in flight.
const GROUPS: usize = 4;
/// A map of fewer bytes stays in the processor's caches, where a pipeline is only overhead.
const SMALL_MAP: usize = threshold(if cfg!(test) { 1 } else { 4 << 20 }, 1, 1);

fn is_small<S: Storage>(table: &Table<S>) -> bool {
    let entry = if S::COPIED { 0 } else { size_of::<S::Entry>() };
    table
        .slots()
        .saturating_mul(S::SLOT_BYTES + entry)
        .max(table.block.bytes())
        <= SMALL_MAP
}

/// A key on its way.
struct Flight<'g, S, T> {
    key: T,
    hash: u64,
    mixed: Mixed,
    /// The slot that probably holds it, and the stamp of that slot's zone.
    hint: Option<(Slot<'g, S>, &'g Stamp)>,
}

pub(in crate::raw) struct Batch<'g, S: Storage, I: Iterator, H, E> {
    root: &'g Root<S>,
    pin: &'g Guard,
    view: Option<Pair<'g, S>>,
    keys: Fuse<I>,
    hash: H,
    eq: E,
    /// Whether keys are simply looked up one by one.
    direct: bool,
    /// Key number `n` is at `n` modulo the length, for `n` in `answered..started`.
    ring: [Option<Flight<'g, S, I::Item>>; GROUPS * GROUP],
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
    pub(in crate::raw) fn new(root: &'g Root<S>, keys: I, hash: H, eq: E, pin: &'g Guard) -> Self {
        Self {
            root,
            pin,
            view: root.pair(pin),
            keys: keys.fuse(),
            hash,
            eq,
            direct: root.table(pin).is_none_or(is_small),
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
            if let Some(table) = self.root.table(self.pin) {
                self.fetch_entries(table, newest.wrapping_sub(2));
                self.fetch_slots(table, newest.wrapping_sub(1));
            }
            self.start(newest);
        }
    }

    #[inline(always)]
    fn group(&mut self, number: u64) -> impl Iterator<Item = &mut Flight<'g, S, I::Item>> {
        let group = &mut self.ring[number as usize % GROUPS * GROUP..][..GROUP];
        group.iter_mut().map_while(Option::as_mut)
    }

    /// Takes keys up to the end of this group. After a panic in user code it carries on where it was.
    #[inline(always)]
    fn start(&mut self, group: u64) {
        let table = self.root.table(self.pin);
        let pair = table.and_then(Table::pair);
        for (number, key) in (self.started..(group + 1) * GROUP as u64).zip(&mut self.keys) {
            let (hash, hint) = ((self.hash)(key), None);
            let mixed = table.map_or(Mixed(0), |table| table.mix(hash));
            match pair {
                Some(pair) => pair.candidates(mixed).prefetch_home(),
                None => _ = table.map(|table| table.prefetch(mixed)),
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

    #[inline(always)]
    fn fetch_slots(&mut self, table: &'g Table<S>, group: u64) {
        let pair = table.pair();
        for flight in self.group(group) {
            if let Some(pair) = pair {
                // Most keys are in their home bucket, so the other is fetched only on demand.
                let bucket = pair.candidates(flight.mixed).likely();
                bucket.prefetch_tags();
                bucket.prefetch_slots();
            } else if let Attempt::Hit(slot) = table.attempt_choices(flight.hash) {
                slot.prefetch();
                flight.hint = Some((slot, &table.signal(table.mix(flight.hash)).stamp));
            }
        }
    }

    #[inline(always)]
    fn fetch_entries(&mut self, table: &'g Table<S>, group: u64) {
        if let Some(pair) = table.pair() {
            for flight in self.group(group) {
                let mut matches = pair.candidates(flight.mixed).likely_matches();
                flight.hint = matches.next().map(|slot| (slot, pair.stamp(flight.mixed)));
                matches.for_each(Slot::prefetch_entry);
            }
        }
        if !S::COPIED {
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

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let (key, hash) = if self.direct {
            let key = self.keys.next()?;
            (key, (self.hash)(key))
        } else {
            if self.answered % GROUP as u64 == 0 {
                self.advance();
            }
            let Flight {
                key, hash, hint, ..
            } = self.ring[self.answered as usize % (GROUPS * GROUP)].take()?;
            self.answered += 1;
            let hinted = hint.and_then(|(slot, stamp)| slot.load(|| stamp.load()));
            if let Some(entry) = hinted.filter(|entry| (self.eq)(key, entry.borrow())) {
                return Some(Some(S::share(entry)));
            }
            (key, hash)
        };
        let Self {
            root,
            view,
            eq,
            pin,
            ..
        } = self;
        let eq = move |entry: &S::Entry| eq(key, entry);
        Some(root.find_in(*view, |pair| *view = Some(pair), hash, eq, pin))
    }

    /// Without the pipeline, this keeps the view in registers.
    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(mut self, mut folded: B, mut fold: F) -> B {
        if !self.direct {
            for answer in self.by_ref() {
                folded = fold(folded, answer);
            }
            return folded;
        }
        let Self {
            root,
            pin,
            mut view,
            keys,
            hash,
            eq,
            ..
        } = self;
        keys.fold(folded, |folded, key| {
            let eq = |entry: &S::Entry| eq(key, entry);
            fold(
                folded,
                root.find_in(view, |pair| view = Some(pair), hash(key), eq, pin),
            )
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
