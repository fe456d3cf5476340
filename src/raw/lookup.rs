//! The lookup protocol.
//!
//! A reader loads the stamp, then searches the bins, the queue and the queue's spare slot, in that
//! order. If it finds nothing and the stamp still holds, it goes on to the next table, if any.
//! [`Pair::glance`] is the same protocol cut down to its two common outcomes.

use std::borrow::Borrow;

use super::bucket::{Bucket, Slot, Tag, Tags};
use super::mix::Mixed;
use super::pair::Pair;
use super::place::perfect;
use super::scheme::Shape;
use super::simd::{self, Backend, Job, Lanes};
use super::storage::Storage;
use super::table::Table;

/// The outcome of a glance.
pub(super) enum Glance<R> {
    Hit(R),
    Miss,
    Unsure,
}

/// Turns a test of entries into a test of slots.
#[inline]
pub(super) fn holding<'g, S: Storage + 'g>(
    mut eq: impl FnMut(&S::Entry) -> bool,
) -> impl FnMut(Slot<'g, S>) -> Option<S::Ref<'g>> {
    move |slot| S::load(slot).filter(|entry| eq(entry.borrow()))
}

impl<'g, S: Storage> Pair<'g, S> {
    /// Settles a lookup if the first matching tag is the key's, or if it is a clean miss. This is
    /// all that is inlined: the fewer its instructions, the more cache misses overlap.
    #[inline(always)]
    pub(super) fn glance(self, hash: u64, eq: impl FnMut(&S::Entry) -> bool) -> Glance<S::Ref<'g>> {
        let hash = self.table.mix(hash);
        // Most entries are in their home bucket, and every line fetched delays another lookup's.
        self.buckets(hash)[0].prefetch_slots();
        let stamp = self.table.stamp(hash);
        match self.matches(hash).next() {
            Some(slot) => holding(eq)(slot).map_or(Glance::Unsure, Glance::Hit),
            None if !self.table.has_detour() && stamp.holds() => Glance::Miss,
            None => Glance::Unsure,
        }
    }
}

impl<S: Storage> Table<S> {
    /// The whole protocol, for any shape.
    #[inline]
    pub(super) fn search(
        &self,
        hash: u64,
        eq: impl FnMut(&S::Entry) -> bool,
    ) -> Option<S::Ref<'_>> {
        let mut test = holding(eq);
        let mut table = self;
        loop {
            let hash = table.mix(hash);
            let stamp = table.stamp(hash);
            if let Some(entry) = table.probe(hash, &mut test) {
                return Some(entry);
            }
            let detour = table.has_detour();
            if detour {
                let queue = table.queue();
                let queued = queue.probe(hash, |spot| test(spot.slot()));
                if let Some(entry) = queued.or_else(|| test(queue.spare()?)) {
                    return Some(entry);
                }
            }
            if stamp.holds() {
                table = detour.then(|| table.next())??;
            }
        }
    }

    /// Visits the slots in the hash's bins that have its tag, until `visit` returns something.
    #[inline]
    pub(super) fn probe<'g, R>(
        &'g self,
        hash: Mixed,
        visit: impl FnMut(Slot<'g, S>) -> Option<R>,
    ) -> Option<R> {
        match self.pair() {
            Some(pair) => pair.matches(hash).find_map(visit),
            None => self.probe_wide(hash, visit),
        }
    }

    #[inline(never)]
    fn probe_wide<'g, R>(
        &'g self,
        hash: Mixed,
        visit: impl FnMut(Slot<'g, S>) -> Option<R>,
    ) -> Option<R> {
        simd::widest(WideProbe {
            table: self,
            hash,
            visit,
        })
    }

    /// Starts fetching the hash's bins.
    #[inline]
    pub(super) fn prefetch(&self, hash: Mixed) {
        let prefetch = |bucket: Bucket<'_, S>| {
            bucket.prefetch();
            bucket.prefetch_slots();
        };
        match self.pair() {
            Some(pair) => pair.buckets(hash).into_iter().for_each(prefetch),
            None => (0..self.layout.choices.len())
                .for_each(|choice| prefetch(self.hashed_choice(hash, choice).bucket(0))),
        }
    }
}

/// A probe of any shape but a pair, four tag words to a compare.
struct WideProbe<'g, S, F> {
    table: &'g Table<S>,
    hash: Mixed,
    visit: F,
}

impl<'g, S: Storage, R, F: FnMut(Slot<'g, S>) -> Option<R>> Job for WideProbe<'g, S, F> {
    type Output = Option<R>;

    #[inline(always)]
    fn run(self, backend: impl Backend) -> Option<R> {
        let Self {
            table,
            hash,
            mut visit,
        } = self;
        let mut choices = 0..table.layout.choices.len();

        // A backyard scheme's bin has its own tag words, and perhaps its own tags.
        if let (Shape::Tiers { perfect }, 3) = (table.layout.shape, choices.end) {
            choices.start = 1;
            let bin = table.hashed_choice(hash, 0);
            // The seed and the tags that it belongs to come from one load.
            let first = bin.bucket(0).tags();
            let tag = if perfect {
                perfect::tag(hash, first.spare())
            } else {
                Tag::of(hash)
            };
            let tags = |i| if i == 0 { first } else { bin.bucket(i).tags() };
            let found = matches(backend, bin.len(), tags, tag, |i, slot| {
                visit(bin.bucket(i).slot(slot))
            });
            if found.is_some() {
                return found;
            }
        }

        let bucket = |i| table.hashed_choice(hash, choices.start + i).bucket(0);
        let tags = |i| bucket(i).tags();
        matches(backend, choices.len(), tags, Tag::of(hash), |i, slot| {
            visit(bucket(i).slot(slot))
        })
    }
}

/// Visits each bucket and slot number with this tag among `len` tag words. Up to eight words are
/// loaded before any branch depends on one, so that their cache misses overlap.
#[inline(always)]
fn matches<R>(
    backend: impl Backend,
    len: usize,
    tags: impl Fn(usize) -> Tags,
    tag: Tag,
    mut visit: impl FnMut(usize, usize) -> Option<R>,
) -> Option<R> {
    let word = |i| if i < len { tags(i) } else { Tags::default() };
    let mut first = 0;
    while first < len {
        let mut bytes = 0;
        for i in (first..len.min(first + 8)).step_by(4) {
            let four = backend.match_four(
                [word(i), word(i + 1), word(i + 2), word(i + 3)],
                tag.needle(),
            );
            bytes |= u64::from(four) << (8 * (i - first));
        }
        for lane in Lanes::new(bytes) {
            if let Some(found) = visit(first + lane / 8, lane % 8) {
                return Some(found);
            }
        }
        first += 8;
    }
    None
}
