//! The probes of the schemes: each finds the first slot that has a hash's tag.
//!
//! A table picks its probe once, for its shape and for the CPU. A probe knows nothing of entries, so
//! it is compiled once, and not in each program that might use it.

use std::ptr::NonNull;

use super::bucket::{Slot, Word};
use super::level::{Level, may_have_overflowed};
use super::mix::{self, Mixed};
use super::scheme::{Plan, Shape};
use super::storage::Storage;
use super::tag::{Row, Tags, WIDTH};
use crate::raw::simd::{self, Backend, Compiled, Job, Native, Needle};

/// One of a key's choices: a level, and a hash function into it.
pub(in crate::raw) struct Choice {
    pub(in crate::raw) level: Level,
    multiplier: u64,
}

/// The choices of a scheme. They are used only through their table.
pub(super) struct Choices {
    /// As many as the probe expects.
    pub(super) all: Box<[Choice]>,
    /// The bits of a hash that choose its zone.
    zone_bits: u64,
    probe: Compiled<Self, Option<Match>>,
}

/// A slot, in two registers.
pub(super) struct Match {
    /// The byte of the tag word whose number is the slot's lane.
    lane: NonNull<u8>,
    contents: NonNull<u8>,
}

impl Choices {
    /// `None` for a pair.
    pub(super) fn new(plan: &Plan, levels: &[Level], zone_bits: u64) -> Option<Box<Self>> {
        fn job<J: Job<Choices, Option<Match>>>() -> Compiled<Choices, Option<Match>> {
            simd::widest::<Native, J, _, _>()
        }

        let probe = match (plan.shape, plan.choices.len(), levels[0].bin_words) {
            (Shape::Pair { .. }, ..) => return None,
            (Shape::Choices, 2, _) => job::<Buckets<2>>(),
            (Shape::Choices, 3, _) => job::<Buckets<3>>(),
            (Shape::Choices, 4, _) => job::<Buckets<4>>(),
            (Shape::Choices, 5, _) => job::<Buckets<5>>(),
            (Shape::Tiers { perfect: false }, 3.., 1) => job::<Layers>(),
            (Shape::Tiers { perfect: false }, 3, 2) => job::<Bins<2, false>>(),
            (Shape::Tiers { perfect: false }, 3, 3..=4) => job::<Bins<4, false>>(),
            (Shape::Tiers { perfect: false }, 3, 5..=8) => job::<Bins<8, false>>(),
            (Shape::Tiers { perfect: true }, 3, 2) => job::<Bins<2, true>>(),
            (Shape::Tiers { perfect: true }, 3, 3..=4) => job::<Bins<4, true>>(),
            _ => unreachable!("the scheme was validated"),
        };
        let choice = |(&level, multiplier): (&usize, u64)| Choice {
            level: levels[level],
            multiplier,
        };
        let all = plan.choices.iter().zip(mix::multipliers()).map(choice);
        Some(Box::new(Self {
            all: all.collect(),
            zone_bits,
            probe,
        }))
    }

    /// The number of the hash's bin for one of its choices, within the hash's zone.
    #[inline(always)]
    pub(super) fn bin(&self, number: usize, choice: &Choice, mut hash: Mixed) -> usize {
        if number > 0 {
            // The XOR keeps a hash of 0 from choosing the first bin every time.
            let other = (hash.0 ^ choice.multiplier).wrapping_mul(choice.multiplier);
            hash = Mixed(other).with_bits_of(hash, self.zone_bits);
        }
        hash.index(choice.level.bins)
    }

    /// # Safety
    ///
    /// The choices are of a table of this storage.
    #[inline(always)]
    pub(super) unsafe fn first_match<S: Storage>(&self, hash: Mixed) -> Option<Slot<'_, S>> {
        let Match { lane, contents } = self.probe.run(self, hash.0)?;
        let number = lane.addr().get() % size_of::<Word>();
        // SAFETY: words are aligned to their size, and the table outlives its choices.
        let word = unsafe { &*lane.as_ptr().wrapping_sub(number).cast() };
        // SAFETY: a probe returns a slot of the level with its own lane.
        Some(unsafe { Slot::new(word, number, contents) })
    }

    /// The hash's bin for a choice that exists.
    #[inline(always)]
    fn locate(&self, number: usize, hash: Mixed) -> Located<'_> {
        debug_assert!(number < self.all.len());
        // SAFETY: `new` gives a table only a probe for its number of choices.
        let choice = unsafe { self.all.get_unchecked(number) };
        Located(&choice.level, self.bin(number, choice, hash))
    }

    /// Probes `N` choices of one bucket each, from the choice `first` on.
    #[inline(always)]
    fn buckets<const N: usize>(
        &self,
        backend: impl Backend,
        first: usize,
        hash: Mixed,
    ) -> Option<Match> {
        let (mut bins, mut words) = ([self.locate(first, hash); N], [0; N]);
        for number in 0..N {
            bins[number] = self.locate(first + number, hash);
            words[number] = bins[number].load(1, 0);
        }
        let lane = first_lane(backend, words, &Row::of(hash).needle)?;
        // Most keys are in their first choices. These run ahead of the tags, as in a pair.
        bins[0].prefetch_slot(0);
        bins[1].prefetch_slot(0);
        Some(bins[lane / 8 % N].slot(1, lane % 8))
    }
}

/// A level, and the number of one of its bins.
#[derive(Clone, Copy)]
struct Located<'g>(&'g Level, usize);

impl Located<'_> {
    /// Loads one of the bin's words, which are `words` in all.
    #[inline(always)]
    fn load(self, words: usize, number: usize) -> u64 {
        debug_assert!(words == self.0.bin_words && number < words);
        let word = self.0.words.as_ptr().wrapping_add(self.1 * words + number);
        // SAFETY: the level has this word, and `Choices::new` picks the probe by the bins' size.
        unsafe { &*word }.load().0
    }

    #[inline(always)]
    fn contents(self, slot: usize) -> *mut u8 {
        let offset = (self.1 * self.0.bin_slots + slot) * self.0.stride;
        self.0.slots.as_ptr().wrapping_add(offset)
    }

    #[inline(always)]
    fn prefetch_slot(self, slot: usize) {
        simd::prefetch(self.contents(slot));
    }

    /// The slot of a lane that has a tag.
    #[inline(always)]
    fn slot(self, words: usize, lane: usize) -> Match {
        let slot = lane / 8 * WIDTH + lane % 8;
        debug_assert!(slot < self.0.bin_slots);
        // SAFETY: a tag is in one of the bin's words.
        let lane = unsafe {
            self.0
                .words
                .byte_add(self.1 * words * size_of::<Word>() + lane)
        };
        Match {
            lane: lane.cast(),
            // SAFETY: and stands for one of its slots, which are within the table's block.
            contents: unsafe { NonNull::new_unchecked(self.contents(slot)) },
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

/// A d-ary table: all `D` buckets are fetched in parallel, and compared together.
struct Buckets<const D: usize>;

impl<const D: usize> Job<Choices, Option<Match>> for Buckets<D> {
    #[inline(always)]
    fn run(backend: impl Backend, choices: &Choices, hash: u64) -> Option<Match> {
        choices.buckets::<D>(backend, 0, Mixed(hash))
    }
}

/// A bin of up to `WORDS` words, and the backyard if the key may have overflowed.
struct Bins<const WORDS: usize, const PERFECT: bool>;

impl<const WORDS: usize, const PERFECT: bool> Job<Choices, Option<Match>> for Bins<WORDS, PERFECT> {
    #[inline(always)]
    fn run(backend: impl Backend, choices: &Choices, hash: u64) -> Option<Match> {
        let (hash, mut words) = (Mixed(hash), [0; WORDS]);
        let bin = choices.locate(0, hash);
        let len = if WORDS == 2 { 2 } else { bin.0.bin_words };
        // A bin has more than half of the words. A shorter one repeats its last, which changes no
        // first match.
        for (number, word) in words.iter_mut().enumerate() {
            *word = bin.load(
                len,
                if number <= WORDS / 2 {
                    number
                } else {
                    number.min(len - 1)
                },
            );
        }
        let [first, last] = [words[0], words[WORDS - 1]].map(Tags);
        let row = match PERFECT {
            true => Row::in_perfect_bin(hash, first.spare()),
            false => Row::of(hash),
        };
        if let Some(lane) = first_lane(backend, words, &row.needle) {
            bin.prefetch_slot(0);
            bin.prefetch_slot(WIDTH);
            // The repeats are loads of their own, and may have seen a tag that came later.
            return Some(bin.slot(len, (lane / 8).min(len - 1) * 8 + lane % 8));
        }
        may_have_overflowed(last, hash).then(|| backyard(choices, hash))?
    }
}

/// A bucket in each layer for as long as the key may have overflowed, and then the backyard.
struct Layers;

impl Job<Choices, Option<Match>> for Layers {
    #[inline(always)]
    fn run(backend: impl Backend, choices: &Choices, hash: u64) -> Option<Match> {
        let hash = Mixed(hash);
        for number in 0..choices.all.len() - 2 {
            let bin = choices.locate(number, hash);
            let word = bin.load(1, 0);
            if let Some(lane) = first_lane(backend, [word], &Row::of(hash).needle) {
                bin.prefetch_slot(0);
                return Some(bin.slot(1, lane));
            }
            if !may_have_overflowed(Tags(word), hash) {
                return None;
            }
        }
        backyard(choices, hash)
    }
}

#[inline(never)]
fn backyard(choices: &Choices, hash: Mixed) -> Option<Match> {
    choices.buckets::<2>(Native, choices.all.len() - 2, hash)
}
