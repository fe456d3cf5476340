//! Lookups of many keys, as a rolling pipeline.
//!
//! A key passes three stages, [`GAP`] keys apart: its buckets are fetched; its tag is matched and
//! that slot's entry fetched; the slot is read and compared. The first two are only hints. The last
//! is a lookup of its own at the time the answer is asked for, and falls back on the full protocol.

use super::bucket::Slot;
use super::engine::Engine;
use super::lookup::holding;
use super::mix::Mixed;
use super::pin::Guard;
use super::storage::Storage;
use super::table::Table;

/// Keys between one stage and the next.
const GAP: usize = if crate::sync::LOOM { 1 } else { 16 };
const RING: usize = 2 * GAP;

/// A key on its way.
struct Flight<'g, S, T> {
    key: T,
    hash: u64,
    table: Option<(&'g Table<S>, Mixed)>,
    slot: Option<Slot<'g, S>>,
}

pub(super) struct Batch<'g, S: Storage, I: Iterator, H, E> {
    engine: &'g Engine<S>,
    guard: &'g Guard,
    keys: std::iter::Fuse<I>,
    hash: H,
    eq: E,
    /// Key number `n` is at `n % RING`, for `n` in `answered..started`.
    ring: [Option<Flight<'g, S, I::Item>>; RING],
    started: usize,
    answered: usize,
}

impl<'g, S, I, H, E> Batch<'g, S, I, H, E>
where
    S: Storage,
    I: Iterator<Item: Copy>,
    H: Fn(I::Item) -> u64,
{
    #[inline]
    pub(super) fn new(engine: &'g Engine<S>, keys: I, hash: H, eq: E, guard: &'g Guard) -> Self {
        let ring = [const { None }; RING];
        Self {
            engine,
            guard,
            keys: keys.fuse(),
            hash,
            eq,
            ring,
            started: 0,
            answered: 0,
        }
    }

    /// The first stage. Returns whether there was another key.
    #[inline]
    fn start(&mut self) -> bool {
        let Some(key) = self.keys.next() else {
            return false;
        };
        let hash = (self.hash)(key);
        let table = self
            .engine
            .shard(hash)
            .table(self.guard)
            .map(|table| (table, table.mix(hash)));
        if let Some((table, mixed)) = table {
            table.prefetch(mixed);
        }
        self.ring[self.started % RING] = Some(Flight {
            key,
            hash,
            table,
            slot: None,
        });
        self.started += 1;
        true
    }

    /// The second stage.
    #[inline]
    fn aim(&mut self, number: usize) {
        if let Some(Flight {
            table: Some((table, hash)),
            slot,
            ..
        }) = &mut self.ring[number % RING]
        {
            *slot = table.probe(*hash, Some).inspect(|&slot| S::prefetch(slot));
        }
    }

    /// Brings the first keys up to their stages.
    #[inline(never)]
    fn fill(&mut self) {
        while self.started < RING - 1 && self.start() {}
        (0..GAP).for_each(|number| self.aim(number));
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

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.started == 0 {
            self.fill();
        }
        self.start();
        self.aim(self.answered + GAP);
        let Flight {
            key, hash, slot, ..
        } = self.ring[self.answered % RING].take()?;
        self.answered += 1;
        let eq = |entry: &S::Entry| (self.eq)(key, entry);
        Some(
            slot.and_then(holding(eq))
                .or_else(|| self.engine.find(hash, eq, self.guard)),
        )
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let (least, most) = self.keys.size_hint();
        let flying = self.started - self.answered;
        (
            least.saturating_add(flying),
            most.and_then(|most| most.checked_add(flying)),
        )
    }
}
