//! Lookups of many keys, as a pipeline of groups.
//!
//! Memory serves only so many cache lines at once, so the pipeline asks for as few as it can. While
//! one group of keys is answered, three more are on their way:
//!
//! 1. Hash the key, and fetch its tags.
//! 2. Fetch the first slot that has its tag.
//! 3. Fetch the entry that the slot points to.
//!
//! These stages give only hints. The answer is a lookup of its own, made when it is asked for: it
//! reads the hinted slot, and if the key is not there, follows the whole protocol.

use std::borrow::Borrow;
use std::iter::Fuse;

use super::root::Root;
use crate::raw::reclaim::Pin;
use crate::raw::table::{Pair, Slot, Stamp, Storage};
use crate::sync::threshold;

/// Keys in a group.
const GROUP: usize = threshold(16, 4, 1);
/// Groups in flight.
const GROUPS: usize = 4;
/// A smaller table and its entries stay in a core's own cache, where a pipeline is only overhead.
const SMALL_TABLE: usize = threshold(if cfg!(test) { 0 } else { 512 << 10 }, 0, 0);

/// A key on its way.
struct Flight<'g, S, T> {
    key: T,
    hash: u64,
    /// The slot that probably holds it, and the stamp of that slot's zone.
    hint: Option<(Slot<'g, S>, &'g Stamp)>,
}

pub(in crate::raw) struct Batch<'g, S: Storage, I: Iterator, H, E> {
    root: &'g Root<S>,
    pin: &'g Pin,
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
    pub(in crate::raw) fn new(root: &'g Root<S>, keys: I, hash: H, eq: E, pin: &'g Pin) -> Self {
        Self {
            root,
            pin,
            view: root.pair(pin),
            keys: keys.fuse(),
            hash,
            eq,
            direct: root
                .table(pin)
                .is_none_or(|table| table.block.bytes() <= SMALL_TABLE),
            ring: [const { None }; GROUPS * GROUP],
            started: 0,
            answered: 0,
        }
    }

    /// Moves every group on by a stage, so that the next one is ready to be answered.
    #[inline(never)]
    fn advance(&mut self) {
        let ready = self.answered / GROUP as u64;
        if ready == 0 {
            self.start(2);
            (0..2).for_each(|group| self.fetch_slots(group));
            self.fetch_entries(0);
        }
        self.fetch_entries(ready + 1);
        self.fetch_slots(ready + 2);
        self.start(ready + 3);
    }

    #[inline]
    fn group(&mut self, number: u64) -> impl Iterator<Item = &mut Flight<'g, S, I::Item>> {
        self.ring[number as usize % GROUPS * GROUP..][..GROUP]
            .iter_mut()
            .flatten()
    }

    /// Takes keys up to the end of this group. After a panic in user code it carries on where it was.
    #[inline]
    fn start(&mut self, group: u64) {
        let table = self.root.table(self.pin);
        for (number, key) in (self.started..(group + 1) * GROUP as u64).zip(&mut self.keys) {
            let hash = (self.hash)(key);
            if let Some(table) = table {
                table.prefetch_tags(table.mix(hash));
            }
            self.ring[number as usize % (GROUPS * GROUP)] = Some(Flight {
                key,
                hash,
                hint: None,
            });
            self.started += 1;
        }
    }

    #[inline]
    fn fetch_slots(&mut self, group: u64) {
        let Some(table) = self.root.table(self.pin) else {
            return;
        };
        for flight in self.group(group) {
            let hash = table.mix(flight.hash);
            let slot = table.first_match(hash).inspect(|slot| slot.prefetch());
            flight.hint = slot.map(|slot| (slot, &table.signal(hash).stamp));
        }
    }

    #[inline]
    fn fetch_entries(&mut self, group: u64) {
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
            let Flight { key, hash, hint } =
                self.ring[self.answered as usize % (GROUPS * GROUP)].take()?;
            self.answered += 1;
            let hinted = hint.and_then(|(slot, stamp)| slot.load(stamp.load()));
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

    fn size_hint(&self) -> (usize, Option<usize>) {
        let (least, most) = self.keys.size_hint();
        let flying = (self.started - self.answered) as usize;
        (
            least.saturating_add(flying),
            most.and_then(|most| most.checked_add(flying)),
        )
    }
}
