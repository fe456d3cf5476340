//! Lookups of many keys, as a pipeline of groups.
//!
//! Memory serves only so many cache lines at once, so the pipeline asks for as few as it can. While
//! one group of keys is answered, three more are on their way:
//!
//! 1. Hash the key, and fetch its home bucket.
//! 2. If the tag is there, fetch that slot's entry. If not, fetch the other bucket.
//! 3. If the tag is in the other bucket, fetch that slot's entry.
//!
//! These stages give only hints. The answer is a lookup of its own, made when it is asked for: it
//! reads the hinted slot, and if the key is not there, follows the whole protocol.

use std::iter::Fuse;

use super::bucket::Bucket;
use super::engine::Engine;
use super::lookup::holding;
use super::mix::Mixed;
use super::pair::Pair;
use super::pin::Guard;
use super::simd;
use super::storage::Storage;
use super::tag::Needle;
use crate::sync::LOOM;

/// Keys in a group.
const GROUP: usize = if LOOM { 1 } else { 16 };
/// Keys in flight.
const RING: usize = 4 * GROUP;
/// A smaller table and its entries stay in a core's own cache, where a pipeline is only overhead.
const SMALL_TABLE: usize = if LOOM || cfg!(any(test, nestmap_fuzz)) {
    128
} else {
    256 << 10
};
const NO_HINT: usize = usize::MAX;

/// A key on its way.
#[derive(Clone, Copy)]
struct Flight<T> {
    key: T,
    hash: u64,
    mixed: Mixed,
    /// The position of the slot that probably holds it.
    hint: usize,
}

pub(super) struct Batch<'g, S: Storage, I: Iterator, H, E> {
    engine: &'g Engine<S>,
    guard: &'g Guard,
    keys: Fuse<I>,
    hash: H,
    eq: E,
    /// Whether keys are simply looked up one by one.
    direct: bool,
    /// The table for which the hints are. It may be stale, in which case it is empty.
    pair: Option<Pair<'g, S>>,
    /// Key number `n` is at `n % RING`, for `n` in `answered..started`.
    ring: [Option<Flight<I::Item>>; RING],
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
        let pair = engine.pair(guard);
        Self {
            engine,
            guard,
            keys: keys.fuse(),
            hash,
            eq,
            direct: engine.table_bytes(guard) <= SMALL_TABLE,
            pair,
            ring: [None; RING],
            started: 0,
            answered: 0,
        }
    }

    /// Moves every group on by a stage, so that the next one is ready to be answered.
    #[inline(never)]
    fn advance(&mut self) {
        self.pair = self.engine.pair(self.guard);
        let ready = self.answered / GROUP;
        if ready == 0 {
            self.start(2);
            (0..2).for_each(|group| self.try_home(group));
            self.try_other(0);
        }
        self.try_other(ready + 1);
        self.try_home(ready + 2);
        self.start(ready + 3);
    }

    #[inline]
    fn group(
        ring: &mut [Option<Flight<I::Item>>; RING],
        number: usize,
    ) -> &mut [Option<Flight<I::Item>>] {
        &mut ring[number * GROUP % RING..][..GROUP]
    }

    /// Takes keys up to the end of this group. After a panic in user code it carries on where it was.
    #[inline]
    fn start(&mut self, group: usize) {
        let Self {
            engine,
            guard,
            pair,
            ..
        } = *self;
        for (number, key) in (self.started..(group + 1) * GROUP).zip(&mut self.keys) {
            let hash = (self.hash)(key);
            let mut mixed = Mixed::default();
            if let Some(pair) = pair {
                mixed = pair.table.mix(hash);
                pair.buckets(mixed)[0].prefetch();
            } else {
                engine.prefetch(hash, guard);
            }
            self.ring[number % RING] = Some(Flight {
                key,
                hash,
                mixed,
                hint: NO_HINT,
            });
            self.started += 1;
        }
    }

    #[inline]
    fn try_home(&mut self, group: usize) {
        let flights = Self::group(&mut self.ring, group).iter_mut().flatten();
        let Some(pair) = self.pair else {
            // With shards or another scheme, the first stage has fetched all of the tag words.
            let slots = flights.filter_map(|f| self.engine.first_match(f.hash, self.guard));
            return slots.for_each(|slot| simd::prefetch(slot.contents().as_ptr()));
        };
        for flight in flights {
            flight.hint = aim(pair, pair.buckets(flight.mixed)[0], flight.mixed);
            if flight.hint == NO_HINT {
                pair.buckets(flight.mixed)[1].prefetch();
            }
        }
    }

    #[inline]
    fn try_other(&mut self, group: usize) {
        let flights = Self::group(&mut self.ring, group).iter_mut().flatten();
        match self.pair {
            Some(pair) => flights
                .filter(|flight| flight.hint == NO_HINT)
                .for_each(|flight| {
                    flight.hint = aim(pair, pair.buckets(flight.mixed)[1], flight.mixed);
                }),
            None => flights
                .filter_map(|flight| self.engine.first_match(flight.hash, self.guard))
                .for_each(S::prefetch),
        }
    }
}

/// Starts fetching the first entry in the bucket with the hash's tag, and returns its position.
#[inline]
fn aim<'g, S: Storage>(pair: Pair<'g, S>, bucket: Bucket<'g, S>, hash: Mixed) -> usize {
    bucket
        .tags()
        .finding(Needle::of(hash))
        .next()
        .map_or(NO_HINT, |index| {
            S::prefetch(bucket.slot(index));
            pair.position(bucket.slot(index))
        })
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
            if self.answered.is_multiple_of(GROUP) {
                self.advance();
            }
            let Flight {
                key, hash, hint, ..
            } = self.ring[self.answered % RING].take()?;
            self.answered += 1;
            let slot = self.pair.and_then(|pair| pair.slot(hint));
            if let Some(entry) = slot.and_then(holding(|entry| (self.eq)(key, entry))) {
                return Some(Some(entry));
            }
            (key, hash)
        };
        let eq = &self.eq;
        Some(
            self.engine
                .find(hash, move |entry| eq(key, entry), self.guard),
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
