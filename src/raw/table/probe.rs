//! The probes of the schemes: each finds the first slot that has a hash's tag, or proves a miss.
//!
//! A table picks its probe once, for its shape and for the CPU. A probe knows nothing of entries, so
//! it is compiled once, and not in each program that might use it.

use std::array;
use std::hint::assert_unchecked;
use std::ptr::{self, NonNull};

use super::bucket::{Slot, Word};
use super::level::{Level, may_have_overflowed};
use super::mix::{MULTIPLIERS, Mixed};
use super::pair::Attempt;
use super::scheme::{Bins, Plan, Shape};
use super::stamp::Seen;
use super::storage::Storage;
use super::tag::{Row, Tags, WIDTH};
use super::zoning::Zoning;
use crate::raw::simd::{self, Backend, Compiled, Job, Native, Needle};
use crate::sync::hint::select;

/// The choices of a scheme. They are used only through their table.
pub(super) struct Choices {
    /// The level of the first choice, one load nearer than in `all`.
    first: Level,
    /// The level of each choice.
    pub(super) all: Box<[Level]>,
    pub(super) zoning: Zoning<()>,
    /// The bits of a hash that choose its zone.
    zone_bits: u64,
    /// How many choices are bins.
    tiers: usize,
    probe: Compiled<Self, Outcome>,
}

/// An [`Attempt`] that finds a slot, in two registers.
struct Outcome {
    /// The byte of the tag word whose number is the slot's lane. With no slot, null for a miss.
    lane: *mut u8,
    contents: Option<NonNull<u8>>,
}

impl Outcome {
    /// No tag has matched since the stamp was loaded.
    #[inline(always)]
    fn no_match(stamp: Seen<'_>) -> Self {
        Self {
            lane: ptr::without_provenance_mut(usize::from(!stamp.proves_miss())),
            contents: None,
        }
    }
}

impl Choices {
    /// `None` for a pair.
    pub(super) fn new(
        plan: &Plan,
        levels: &[Level],
        zoning: Zoning<()>,
        zone_bits: u64,
    ) -> Option<Box<Self>> {
        fn job<J: Job<Choices, Outcome>>() -> Compiled<Choices, Outcome> {
            simd::widest::<Native, J, _, _>()
        }

        let Shape::Hashed { tiers, bins } = plan.shape else {
            return None;
        };
        let probe = match (bins == Bins::Perfect, levels[0].bin_words) {
            _ if tiers == 0 && levels.len() > 1 => simd::compile::<Native, Split, _, _>(),
            _ if tiers == 0 => match plan.choices.len() {
                2 => job::<Buckets<2>>(),
                3 => job::<Buckets<3>>(),
                4 => job::<Buckets<4>>(),
                5 => job::<Buckets<5>>(),
                _ => unreachable!("the scheme was validated"),
            },
            (false, 1) => job::<Tiers<1, false>>(),
            (false, 2) => job::<Tiers<2, false>>(),
            (false, 3..=4) => job::<Tiers<4, false>>(),
            (false, 5..=8) => job::<Tiers<8, false>>(),
            (true, 2) => job::<Tiers<2, true>>(),
            (true, 3..=4) => job::<Tiers<4, true>>(),
            _ => unreachable!("the scheme was validated"),
        };
        Some(Box::new(Self {
            first: levels[0],
            all: plan.choices.iter().map(|&level| levels[level]).collect(),
            zoning,
            zone_bits,
            tiers,
            probe,
        }))
    }

    /// The hash that chooses a bin for one of the choices, within the hash's zone.
    #[inline(always)]
    fn remix(&self, number: usize, hash: Mixed) -> Mixed {
        if number == 0 {
            return hash;
        }
        // The XOR keeps a hash of 0 from choosing the first bin every time.
        let other = (hash.0 ^ MULTIPLIERS[number]).wrapping_mul(MULTIPLIERS[number]);
        Mixed(other).with_bits_of(hash, self.zone_bits)
    }

    /// The level of one of the hash's choices, and the number of its bin there.
    #[inline(always)]
    pub(super) fn locate(&self, number: usize, hash: Mixed) -> Located<'_> {
        let level = &self.all[number];
        Located(level, self.remix(number, hash).index(level.bins))
    }

    /// Finds the first slot that has the tag of a user's hash.
    ///
    /// # Safety
    ///
    /// The choices are of a table of this storage.
    #[inline(always)]
    pub(super) unsafe fn attempt<S: Storage>(&self, hash: u64) -> Attempt<Slot<'_, S>> {
        let Outcome { lane, contents } = self.probe.run(self, hash);
        let Some(contents) = contents else {
            return if lane.is_null() {
                Attempt::Miss
            } else {
                Attempt::Unsure
            };
        };
        let number = lane.addr() % size_of::<Word>();
        // SAFETY: words are aligned to their size, and the table outlives its choices.
        let word = unsafe { &*lane.wrapping_sub(number).cast() };
        // SAFETY: a probe returns a slot of the level with its own lane.
        Attempt::Hit(unsafe { Slot::new(word, number, contents) })
    }

    /// Mixes a user's hash, and loads its zone's stamp.
    #[inline(always)]
    fn begin(&self, hash: u64) -> (Mixed, Seen<'_>) {
        let hash = Mixed::new(hash, self.zoning.seed);
        // SAFETY: the table outlives its choices.
        (hash, unsafe { self.zoning.stamp(hash) }.load())
    }

    /// Probes the choices after the bins, which may be of different levels, two at a time.
    #[inline(never)]
    fn probe_buckets(&self, hash: Mixed, stamp: Seen<'_>) -> Outcome {
        let last = self.all.len() - 1;
        let probe = |first: usize| {
            let [one, other] = [first, last.min(first + 1)].map(|number| self.locate(number, hash));
            let tags = [one, other].map(|bucket| bucket.words(1)[0].load().0);
            let lane = first_lane(Native, tags, &Row::of(hash).needle)?;
            Some(select(lane < 8, one, other).slot(1, lane % 8))
        };
        let found = (self.tiers..last + 1).step_by(2).find_map(probe);
        found.unwrap_or_else(|| Outcome::no_match(stamp))
    }
}

/// A level, and the number of one of its bins.
#[derive(Clone, Copy)]
pub(super) struct Located<'g>(pub(super) &'g Level, pub(super) usize);

impl<'g> Located<'g> {
    /// The bin's words, which are `len` in all.
    #[inline(always)]
    fn words(self, len: usize) -> &'g [Word] {
        debug_assert_eq!(len, self.0.bin_words);
        // SAFETY: the level has this bin, and `Choices::new` picks the probe by the bins' size.
        let first = unsafe { self.0.words.add(self.1 * len) };
        // SAFETY: as above.
        unsafe { NonNull::slice_from_raw_parts(first, len).as_ref() }
    }

    /// The bin's first slot.
    #[inline(always)]
    fn slots(self) -> NonNull<u8> {
        // SAFETY: the level has this bin.
        unsafe { self.0.slots.add(self.1 * self.0.bin_bytes) }
    }

    /// The slot of a lane that has a tag in the bin's words.
    #[inline(always)]
    fn slot(self, words: usize, lane: usize) -> Outcome {
        let words = self.words(words);
        let slot = lane - lane / 8 * (8 - WIDTH);
        debug_assert!(lane < size_of_val(words) && slot < self.0.bin_slots);
        Outcome {
            lane: words.as_ptr().cast::<u8>().cast_mut().wrapping_add(lane),
            // SAFETY: a tag stands for one of the bin's slots.
            contents: Some(unsafe { self.slots().add(slot * self.0.stride) }),
        }
    }
}

/// The first lane of up to eight words that has the needle's byte, spare bytes aside.
#[inline(always)]
fn first_lane<const N: usize>(
    backend: impl Backend,
    words: [u64; N],
    needle: &Needle,
) -> Option<usize> {
    let word = |number: usize| if number < N { words[number] } else { 0 };
    let mut lanes = u64::from(match N {
        ..=2 => backend.match_two([word(0), word(1)], needle),
        _ => backend.match_four([word(0), word(1), word(2), word(3)], needle),
    });
    if N > 4 {
        lanes |= u64::from(backend.match_four([word(4), word(5), word(6), word(7)], needle)) << 32;
    }
    lanes &= 0x7f7f_7f7f_7f7f_7f7f;
    (lanes != 0).then(|| lanes.trailing_zeros() as usize)
}

/// A d-ary table of one level: all `D` buckets are fetched in parallel, and compared together.
struct Buckets<const D: usize>;

impl<const D: usize> Job<Choices, Outcome> for Buckets<D> {
    #[inline(always)]
    fn run(backend: impl Backend, choices: &Choices, hash: u64) -> Outcome {
        let ((hash, stamp), level) = (choices.begin(hash), choices.first);
        let bins: [_; D] = array::from_fn(|number| choices.remix(number, hash).index(level.bins));
        let tags: [_; D] = array::from_fn(|at| Located(&level, bins[at]).words(1)[0].load().0);
        let Some(lane) = first_lane(backend, tags, &Row::of(hash).needle) else {
            return Outcome::no_match(stamp);
        };
        let bucket = |number: usize| Located(&choices.first, bins[number.min(D - 1)]);
        // Most keys are in their first choices. These run ahead of the tags, as in a pair.
        simd::prefetch(bucket(0).slots().as_ptr());
        simd::prefetch(bucket(1).slots().as_ptr());
        bucket(lane / 8).slot(1, lane % 8)
    }
}

/// A d-ary table of two levels.
struct Split;

impl Job<Choices, Outcome> for Split {
    fn run(_: impl Backend, choices: &Choices, hash: u64) -> Outcome {
        let (hash, stamp) = choices.begin(hash);
        choices.probe_buckets(hash, stamp)
    }
}

/// Bins of up to `WORDS` words for as long as the key may have overflowed, and then the backyard.
struct Tiers<const WORDS: usize, const PERFECT: bool>;

impl<const WORDS: usize, const PERFECT: bool> Tiers<WORDS, PERFECT> {
    /// Probes one bin. If no tag matches, says whether the key may be in a later choice.
    #[inline(always)]
    fn probe(backend: impl Backend, bin: Located<'_>, hash: Mixed) -> Result<Outcome, bool> {
        let words = bin.words(if WORDS <= 2 { WORDS } else { bin.0.bin_words });
        // SAFETY: `Choices::new` picks the probe by the bins' size.
        unsafe { assert_unchecked(words.len() > WORDS / 2) };
        // A shorter bin repeats its last word, which changes no first match.
        let mut tags = [0; WORDS];
        for number in 0..WORDS {
            tags[number] = words
                .get(number)
                .map_or_else(|| tags[number - 1], |word| word.load().0);
        }
        let row = match PERFECT {
            true => Row::in_perfect_bin(hash, Tags(tags[0]).spare()),
            false => Row::of(hash),
        };
        let Some(lane) = first_lane(backend, tags, &row.needle) else {
            return Err(may_have_overflowed(Tags(tags[WORDS - 1]), hash));
        };
        for line in 0..WORDS.min(3) {
            simd::prefetch(bin.slots().as_ptr().wrapping_add(64 * line));
        }
        Ok(bin.slot(words.len(), lane))
    }

    #[inline(never)]
    fn probe_later(choices: &Choices, hash: Mixed, stamp: Seen<'_>) -> Outcome {
        for number in 1..choices.tiers {
            match Self::probe(Native, choices.locate(number, hash), hash) {
                Ok(found) => return found,
                Err(false) => return Outcome::no_match(stamp),
                Err(true) => {}
            }
        }
        choices.probe_buckets(hash, stamp)
    }
}

impl<const WORDS: usize, const PERFECT: bool> Job<Choices, Outcome> for Tiers<WORDS, PERFECT> {
    #[inline(always)]
    fn run(backend: impl Backend, choices: &Choices, hash: u64) -> Outcome {
        let ((hash, stamp), level) = (choices.begin(hash), &choices.first);
        match Self::probe(backend, Located(level, hash.index(level.bins)), hash) {
            Ok(found) => found,
            Err(false) => Outcome::no_match(stamp),
            Err(true) if choices.tiers == 1 => choices.probe_buckets(hash, stamp),
            Err(true) => Self::probe_later(choices, hash, stamp),
        }
    }
}
