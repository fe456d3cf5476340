//! The probe of every scheme but the default, four tag words to a compare.

use std::ops::Range;

use super::bucket::{Bucket, Slot, Tag, Tags};
use super::mix::Mixed;
use super::place::perfect;
use super::scheme::Shape;
use super::simd::{self, Backend, Job, Lanes};
use super::storage::Storage;
use super::table::Table;
use super::tag::Needle;

/// Is shown a slot whose tag matches, and says whether to stop. As a trait object it keeps this file
/// from being compiled again for each caller, in programs that mostly never run it.
type Visit<'v, 'g, S> = &'v mut dyn FnMut(Slot<'g, S>) -> bool;

impl<S: Storage> Table<S> {
    /// Visits the slots in the hash's bins that have its tag.
    #[inline]
    pub(super) fn probe_wide<'g>(&'g self, hash: Mixed, visit: Visit<'_, 'g, S>) {
        simd::widest(Probe {
            table: self,
            hash,
            visit,
        });
    }
}

struct Probe<'v, 'g, S> {
    table: &'g Table<S>,
    hash: Mixed,
    visit: Visit<'v, 'g, S>,
}

impl<'g, S: Storage> Job for Probe<'_, 'g, S> {
    /// Whether the visitor stopped it.
    type Output = bool;

    #[inline(always)]
    fn run(self, backend: impl Backend) -> bool {
        let Self { table, hash, visit } = self;
        let choice = |number| table.hashed_choice(hash, number);
        let len = table.layout.choices.len();

        // A backyard scheme has one bin, perhaps with tags of its own, and then a pair of buckets.
        if let (Shape::Tiers { perfect }, 3) = (table.layout.shape, len) {
            let bin = choice(0);
            // The seed and the tags that it belongs to come from one load.
            let first = bin.first().tags();
            let tag = if perfect {
                perfect::tag(hash, first.spare())
            } else {
                Tag::of(hash)
            };
            let tags = |i| if i == 0 { first } else { bin.bucket(i).tags() };
            if visit_each(
                matches(backend, 0..bin.len(), tags, tag),
                |i| bin.bucket(i),
                visit,
            ) {
                return true;
            }
            let words = [choice(1).first().tags(), choice(2).first().tags()];
            let lanes = simd::match_two(words, Needle::of(hash));
            return visit_each(lanes, |i| choice(1 + i).first(), visit);
        }

        // A closure around `matches` would be compiled without the back end's instructions.
        let mut first = 0;
        while first < len {
            let lanes = matches(
                backend,
                first..len,
                |i| choice(i).first().tags(),
                Tag::of(hash),
            );
            if visit_each(lanes, |i| choice(first + i).first(), visit) {
                return true;
            }
            first += 8;
        }
        false
    }
}

/// The slots with this tag under the first eight of these tag words. No branch depends on a word,
/// so their cache misses overlap.
#[inline(always)]
fn matches(
    backend: impl Backend,
    words: Range<usize>,
    tags: impl Fn(usize) -> Tags,
    tag: Tag,
) -> Lanes {
    let mut bytes = 0;
    for half in [0, 4] {
        let first = words.start + half;
        if first < words.end {
            let mut four = [Tags::default(); 4];
            for (i, word) in four.iter_mut().enumerate() {
                if first + i < words.end {
                    *word = tags(first + i);
                }
            }
            bytes |= u64::from(backend.match_four(four, tag.needle())) << (8 * half);
        }
    }
    Lanes::new(bytes)
}

#[inline(always)]
fn visit_each<'g, S: Storage>(
    mut lanes: Lanes,
    bucket: impl Fn(usize) -> Bucket<'g, S>,
    visit: Visit<'_, 'g, S>,
) -> bool {
    lanes.any(|lane| visit(bucket(lane / 8).slot(lane % 8)))
}
