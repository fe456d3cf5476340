//! The probes of the schemes: each finds the first slot that has a hash's tag.
//!
//! A table picks its probe once, for its shape and for the CPU. A probe knows nothing of entries, so
//! it is compiled once, and not in each program that might use it.

use std::ops::ControlFlow::{self, Break, Continue};
use std::ptr::NonNull;

use super::bucket::{Slot, Word};
use super::level::{Level, may_have_overflowed};
use super::mix::{self, Mixed};
use super::scheme::{Bins, Plan, Shape};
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
    /// How many of them are bins.
    tiers: usize,
    probe: Compiled<Self, Option<Match>>,
    /// The probe of the others.
    cuckoo: Compiled<Self, Option<Match>>,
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

        let Shape::Hashed { tiers, bins } = plan.shape else {
            return None;
        };
        let cuckoo = || match plan.choices.len() - tiers {
            2 => job::<Buckets<2>>(),
            3 => job::<Buckets<3>>(),
            4 => job::<Buckets<4>>(),
            5 => job::<Buckets<5>>(),
            _ => unreachable!("the scheme was validated"),
        };
        let probe = match (bins == Bins::Perfect, levels[0].bin_words) {
            _ if tiers == 0 => cuckoo(),
            (false, 1) => job::<Tiers<1, false>>(),
            (false, 2) => job::<Tiers<2, false>>(),
            (false, 3..=4) => job::<Tiers<4, false>>(),
            (false, 5..=8) => job::<Tiers<8, false>>(),
            (true, 2) => job::<Tiers<2, true>>(),
            (true, 3..=4) => job::<Tiers<4, true>>(),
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
            tiers,
            probe,
            cuckoo: cuckoo(),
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
        let word = unsafe { lane.sub(number) };
        // SAFETY: as above.
        let word = unsafe { word.cast().as_ref() };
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
        choices.buckets::<D>(backend, choices.tiers, Mixed(hash))
    }
}

/// Bins of up to `WORDS` words for as long as the key may have overflowed, and then the backyard.
struct Tiers<const WORDS: usize, const PERFECT: bool>;

impl<const WORDS: usize, const PERFECT: bool> Tiers<WORDS, PERFECT> {
    /// Probes one bin, and breaks with the answer unless the key may be in a later choice.
    #[inline(always)]
    fn probe(backend: impl Backend, bin: Located<'_>, hash: Mixed) -> ControlFlow<Option<Match>> {
        let len = if WORDS <= 2 { WORDS } else { bin.0.bin_words };
        // A bin has more than half of the words. A shorter one repeats its last, which changes no
        // first match.
        let mut words = [0; WORDS];
        for (number, word) in words.iter_mut().enumerate() {
            let is_there = number <= WORDS / 2;
            *word = bin.load(
                len,
                if is_there {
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
            (0..WORDS.min(2)).for_each(|word| bin.prefetch_slot(word * WIDTH));
            // The repeats are loads of their own, and may have seen a tag that came later.
            return Break(Some(bin.slot(len, (lane / 8).min(len - 1) * 8 + lane % 8)));
        }
        if may_have_overflowed(last, hash) {
            Continue(())
        } else {
            Break(None)
        }
    }

    #[inline(never)]
    fn probe_later(choices: &Choices, hash: Mixed) -> Option<Match> {
        let probe = |number| Self::probe(Native, choices.locate(number, hash), hash);
        match (1..choices.tiers).try_for_each(probe) {
            Break(answer) => answer,
            Continue(()) => choices.cuckoo.run(choices, hash.0),
        }
    }
}

impl<const WORDS: usize, const PERFECT: bool> Job<Choices, Option<Match>>
    for Tiers<WORDS, PERFECT>
{
    #[inline(always)]
    fn run(backend: impl Backend, choices: &Choices, hash: u64) -> Option<Match> {
        let hash = Mixed(hash);
        match Self::probe(backend, choices.locate(0, hash), hash) {
            Break(answer) => answer,
            Continue(()) => Self::probe_later(choices, hash),
        }
    }
}
