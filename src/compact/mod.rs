//! [`CompactSet`], an exact set of integers in fewer bits than the integers have.

// A seeded permutation turns a key into its code (`permutation`). The code's first bits name a bin,
// which stores only the last ones (`layout`). A code whose bin is full goes to the `backyard`.
//
// Between writes, a bin's spill bit is set exactly if the backyard holds codes of that group, and
// only full bins have spills. So the backyard's size depends on the keys present, not on history.
//
// Writers hold `scratch`. A reader asks the bin and then, if the spill bit is set, the backyard,
// both within one `Bins::read`, so the bin it saw stood when the backyard answered. That suffices
// because writers keep to two rules:
//
// - A spill bit is set before its code enters the backyard, and stays until the code has left the
//   set or is in the bin.
// - A code that returns to its bin enters the bin first and leaves the backyard second.

mod backyard;
mod bins;
mod bits;
#[cfg(any(test, nestmap_checked))]
mod check;
mod iter;
mod layout;
mod permutation;

use std::fmt;

use crossbeam_utils::CachePadded;

use crate::hash::seed::{self, SplitMix};
use crate::raw::Lock;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::Relaxed;
use crate::{BuildError, Full, Stats, TryReserveError};
use backyard::Backyard;
use bins::Bins;
pub use iter::Iter;
use layout::{Layout, has_spilled, set_spilled, spilled_group};
pub use permutation::CompactKey;
use permutation::{Permutation, key_bits};

/// Keys of a batch whose bins are being fetched at one time.
const AHEAD: usize = 8;

/// A concurrent, exact set of `u32` or `u64` keys that stores only a part of each key.
///
/// Where a key lies tells the rest. Four million `u32` take under 15 bits each, everything
/// counted, and the saving grows with the capacity. The capacity is fixed, and any keys up to that
/// number fit.
///
/// Lookups are lock-free. Writers take turns, and each rewrites one bin. `insert`, `remove` and
/// `contains` are linearizable.
///
/// ```
/// use nestmap::CompactSet;
/// use std::net::Ipv4Addr;
///
/// let blocked = CompactSet::<u32>::with_capacity(100_000);
/// let address = Ipv4Addr::new(192, 0, 2, 1).to_bits();
/// assert_eq!(blocked.insert(address), Ok(true));
///
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert!(blocked.contains(address)));
///     scope.spawn(|| assert!(!blocked.contains(address + 1)));
/// });
/// assert!(blocked.stats().bytes < 100_000 * size_of::<u32>());
/// ```
pub struct CompactSet<T: CompactKey> {
    capacity: usize,
    seed: u64,
    layout: Layout,
    permutation: Permutation,
    bins: Bins,
    backyard: Backyard<T>,
    writer: CachePadded<Writer>,
}

/// What every write changes, away from the cache lines that lookups read.
struct Writer {
    /// The writer lock, and the copy of a bin that its holder edits.
    scratch: Lock<Box<[u64]>>,
    len: AtomicUsize,
}

impl<T: CompactKey> CompactSet<T> {
    /// An empty set for up to `capacity` keys, with a random seed. It allocates its memory now.
    ///
    /// # Panics
    ///
    /// If that memory cannot be allocated, or `capacity` is more than the number of values of `T`.
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_seed(capacity, seed::random())
    }

    /// Like [`with_capacity`](Self::with_capacity), for a capacity that may be too large.
    ///
    /// # Errors
    ///
    /// If the memory cannot be allocated, or `capacity` is more than the number of values of `T`.
    pub fn try_with_capacity(capacity: usize) -> Result<Self, BuildError> {
        let layout = Layout::for_capacity(capacity, key_bits::<T>());
        Self::try_with_layout(capacity, layout, seed::random())
    }

    /// Like [`with_capacity`](Self::with_capacity), with the same order and statistics in each run.
    ///
    /// Whoever knows the seed can choose keys that make the set slow and large, though not wrong.
    #[track_caller]
    pub fn with_capacity_and_seed(capacity: usize, seed: u64) -> Self {
        Self::with_layout(
            capacity,
            Layout::for_capacity(capacity, key_bits::<T>()),
            seed,
        )
    }

    #[track_caller]
    fn with_layout(capacity: usize, layout: Layout, seed: u64) -> Self {
        match Self::try_with_layout(capacity, layout, seed) {
            Ok(set) => set,
            Err(error) => panic!("{error}"),
        }
    }

    fn try_with_layout(capacity: usize, layout: Layout, seed: u64) -> Result<Self, BuildError> {
        if capacity as u128 > 1 << key_bits::<T>() {
            return Err(TryReserveError::CapacityOverflow.into());
        }
        let mut random = SplitMix::new(seed);
        let permutation = Permutation::new(&mut random);
        // No page of the bins is touched until nothing more can fail.
        let mut bins = Bins::new(&layout)?;
        let backyard = Backyard::new(layout, layout.overflow(capacity), random.u64())?;
        bins.commit();
        Ok(Self {
            capacity,
            seed,
            layout,
            permutation,
            bins,
            backyard,
            writer: CachePadded::new(Writer {
                scratch: Lock::new(vec![0; layout.words].into()),
                len: AtomicUsize::new(0),
            }),
        })
    }

    /// Whether the set holds `key`. It never waits for a writer.
    #[inline]
    pub fn contains(&self, key: T) -> bool {
        self.holds(self.fetch(key))
    }

    /// Whether the set holds each of `keys`, in order. Each is a lookup of its own.
    ///
    /// It takes keys ahead of its answers and fetches their bins meanwhile, which makes it several
    /// times as fast as [`contains`](Self::contains) on a set that is not in the processor's cache.
    ///
    /// ```
    /// let set = nestmap::CompactSet::<u32>::with_capacity(10);
    /// set.insert(2).unwrap();
    /// assert!(set.contains_many(1..=3).eq([false, true, false]));
    /// ```
    pub fn contains_many(&self, keys: impl IntoIterator<Item = T>) -> impl Iterator<Item = bool> {
        let mut keys = keys.into_iter().fuse();
        let (mut codes, mut fetched, mut answered) = ([0; AHEAD], 0, 0);
        std::iter::from_fn(move || {
            for key in keys.by_ref().take(answered + AHEAD - fetched) {
                codes[fetched % AHEAD] = self.fetch(key);
                fetched += 1;
            }
            (answered < fetched).then(|| {
                let code = codes[answered % AHEAD];
                answered += 1;
                self.holds(code)
            })
        })
    }

    /// The code of `key`, whose bin is then on its way to the cache.
    #[inline]
    fn fetch(&self, key: T) -> u64 {
        let code = self.permutation.encode(key);
        for word in self.layout.likely_words(code) {
            self.bins.prefetch(self.layout.bin_of(code), word);
        }
        code
    }

    #[inline]
    fn holds(&self, code: u64) -> bool {
        let layout = &self.layout;
        self.bins.read(layout.bin_of(code), |bin| {
            let found = layout.search(bin, code).found;
            // Spills are rare and hits are not predictable, so this is the branch to take first.
            if has_spilled(bin, layout.group_of(code)) {
                return found || self.backyard.contains(code);
            }
            found
        })
    }

    /// Adds `key`, and returns whether it is new.
    ///
    /// # Errors
    ///
    /// If the key is new and `len() == capacity()`. The set is then unchanged.
    ///
    /// ```
    /// let set = nestmap::CompactSet::<u64>::with_capacity(1);
    /// assert_eq!(set.insert(7), Ok(true));
    /// assert_eq!(set.insert(7), Ok(false));
    /// assert_eq!(set.insert(8).unwrap_err().key, 8);
    /// ```
    pub fn insert(&self, key: T) -> Result<bool, Full<T, ()>> {
        let (layout, code) = (&self.layout, self.permutation.encode(key));
        let (index, group) = (layout.bin_of(code), layout.group_of(code));
        let bin = &mut **self.writer.scratch.lock();
        self.bins.load(index, bin);

        let (at, spilled) = (layout.search(bin, code), has_spilled(bin, group));
        if at.found || spilled && self.backyard.contains(code) {
            return Ok(false);
        }
        let len = self.len();
        if len == self.capacity {
            return Err(Full { key, value: () });
        }
        if layout.is_full(bin) {
            if !spilled {
                set_spilled(bin, group, true);
                self.bins.replace(index, bin);
            }
            self.backyard.insert(code);
        } else {
            layout.insert(bin, at, code);
            self.bins.replace(index, bin);
        }
        self.writer.len.store(len + 1, Relaxed);
        Ok(true)
    }

    /// Removes `key`, and returns whether it was present.
    ///
    /// ```
    /// let set = nestmap::CompactSet::<u32>::with_capacity(10);
    /// set.insert(7).unwrap();
    /// assert!(set.remove(7));
    /// assert!(!set.remove(7));
    /// ```
    pub fn remove(&self, key: T) -> bool {
        let (layout, code) = (&self.layout, self.permutation.encode(key));
        let (index, group) = (layout.bin_of(code), layout.group_of(code));
        let bin = &mut **self.writer.scratch.lock();
        self.bins.load(index, bin);

        let at = layout.search(bin, code);
        if at.found {
            layout.remove(bin, at);
            let returning = self.refill(bin, index);
            self.bins.replace(index, bin);
            if let Some(code) = returning {
                self.backyard.remove(code);
            }
        } else if has_spilled(bin, group) && self.backyard.contains(code) {
            self.backyard.remove(code);
            if self.backyard.find(group, |_| true).is_none() {
                set_spilled(bin, group, false);
                self.bins.replace(index, bin);
            }
        } else {
            return false;
        }
        self.writer.len.store(self.len() - 1, Relaxed);
        true
    }

    /// Copies one of the bin's codes, if it has any, from the backyard to its free slot.
    fn refill(&self, bin: &mut [u64], index: usize) -> Option<u64> {
        let group = spilled_group(bin, index)?;
        let code = self.backyard.find(group, |_| true)?;
        self.layout.insert(bin, self.layout.search(bin, code), code);
        let more = self.backyard.find(group, |other| other != code).is_some();
        set_spilled(bin, group, more);
        Some(code)
    }

    /// Removes all keys, and keeps the capacity. Readers may see some keys go before others.
    pub fn clear(&self) {
        let empty = &mut **self.writer.scratch.lock();
        empty.fill(0);
        self.backyard.clear();
        for index in 0..self.layout.bins {
            self.bins.replace(index, empty);
        }
        self.writer.len.store(0, Relaxed);
    }

    /// The keys of this moment, each once, in no particular order.
    ///
    /// The iterator owns a copy of the set in its compact form. Writers wait while that copy is
    /// made, and not afterwards.
    ///
    /// ```
    /// let set = nestmap::CompactSet::<u32>::with_capacity(10);
    /// for key in [1, 2, 3] {
    ///     set.insert(key).unwrap();
    /// }
    /// let keys = set.iter();
    /// set.clear();
    /// assert_eq!(keys.sum::<u32>(), 6);
    /// ```
    pub fn iter(&self) -> Iter<T> {
        let _writer = self.writer.scratch.lock();
        let (bins, backyard) = (self.bins.to_vec(), self.backyard.to_vec());
        Iter::new(self.layout, self.permutation, bins, backyard, self.len())
    }

    /// The number of keys. A write under way may not be counted yet.
    pub fn len(&self) -> usize {
        self.writer.len.load(Relaxed)
    }

    /// Whether the set has no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The most keys that the set will hold.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Sizes of the whole set. The counts of moves, queued keys and rebuilds are the backyard's.
    pub fn stats(&self) -> Stats {
        let backyard = self.backyard.stats();
        let scratch = self.layout.words * size_of::<u64>();
        Stats {
            len: self.len(),
            slots: self.layout.bins * self.layout.slots + backyard.slots,
            bytes: size_of::<Self>() + self.bins.bytes() + scratch + backyard.bytes,
            in_backyard: backyard.len,
            ..backyard
        }
    }
}

/// A set of the same capacity with the keys of this moment.
impl<T: CompactKey> Clone for CompactSet<T> {
    fn clone(&self) -> Self {
        let _writer = self.writer.scratch.lock();
        let clone = Self::with_layout(self.capacity, self.layout, self.seed);
        let mut bin = vec![0; self.layout.words];
        for index in 0..self.layout.bins {
            self.bins.load(index, &mut bin);
            clone.bins.replace(index, &bin);
        }
        for code in self.backyard.to_vec() {
            clone.backyard.insert(code);
        }
        clone.writer.len.store(self.len(), Relaxed);
        clone
    }
}

impl<T: CompactKey> IntoIterator for &CompactSet<T> {
    type Item = T;
    type IntoIter = Iter<T>;

    fn into_iter(self) -> Iter<T> {
        self.iter()
    }
}

impl<T: CompactKey> fmt::Debug for CompactSet<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}
