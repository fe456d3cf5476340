//! What a scheme implements: how a table is sized, searched beyond the home bucket, and filled.
//!
//! None of it knows the type of the entries. A program reaches a scheme's code only through the
//! [`Sizing`] that its builder was given, so one that sets no scheme links none.

use std::panic::RefUnwindSafe;

use super::bucket::Slot;
use super::config::Config;
use super::layout::Table;
use super::level::LevelPlan;
use super::mix::Mixed;
use super::place::Placer;
use super::queue::QueueSlot;
use super::stamp::Seen;
use super::tag::Tag;
use crate::error::{BuildError, TryReserveError};

/// The most slots in a zone.
const MAX_SLOTS: f64 = 7.0 * u32::MAX as f64;

/// A scheme as a map has it.
pub(in crate::raw) trait Sizing: Send + Sync + RefUnwindSafe {
    fn validate(&self, config: &Config) -> Result<(), BuildError>;

    /// How many zones a table of this capacity has, unless `shards` says. `usual` is the default's.
    fn zones(&self, _capacity: usize, usual: usize) -> usize {
        usual
    }

    /// One of so many zones, for its share of the keys. `width` is that of the storage's buckets.
    fn plan(&self, keys: usize, zones: usize, width: usize) -> Result<Plan, TryReserveError>;
}

/// How one zone is divided.
pub(in crate::raw) struct Plan {
    /// Home buckets are in the first.
    pub(in crate::raw) levels: Vec<LevelPlan>,
    /// The buckets in a window of the first level: a power of two that divides it.
    pub(in crate::raw) window: usize,
    /// The zone's share of the capacity.
    pub(in crate::raw) share: usize,
    /// The length beyond which the zone asks whether the map is full: its share, and some slack.
    pub(in crate::raw) limit: usize,
    /// The default scheme has none.
    pub(in crate::raw) probe: Option<Box<dyn Probe>>,
}

impl Plan {
    /// Passes if each of so many zones can have this many slots.
    pub(in crate::raw) fn check_slots(slots: f64, zones: usize) -> Result<(), TryReserveError> {
        let fits = slots <= MAX_SLOTS.min((isize::MAX as usize / zones) as f64);
        fits.then_some(()).ok_or(TryReserveError::CapacityOverflow)
    }
}

/// What the first slot with a hash's tag settles.
pub(in crate::raw) enum Attempt<T> {
    Hit(T),
    Miss,
    Unsure,
}

impl<T> Attempt<T> {
    /// What a search has settled that began after the stamp was loaded.
    #[inline]
    pub(in crate::raw) fn of(found: Option<T>, stamp: Seen<'_>) -> Self {
        match found {
            Some(found) => Self::Hit(found),
            None if stamp.proves_miss() => Self::Miss,
            None => Self::Unsure,
        }
    }
}

/// A scheme as one table's readers have it. Each method takes that table.
///
/// A lookup tries the [home bucket](super::grid::Buckets::home) before it asks the probe. So a scheme
/// prefers that bucket, and gives an entry there the tag that the grid does.
pub(in crate::raw) trait Probe: Send + Sync {
    /// The first of the hash's slots that has its tag, and that `accept` takes.
    fn search<'t>(
        &self,
        table: &'t Table,
        hash: Mixed,
        accept: &mut dyn FnMut(Slot<'t>) -> bool,
    ) -> Option<Slot<'t>>;

    /// The first that has its tag, or a miss if there is none and the zone's stamp proves it.
    fn first<'t>(&self, table: &'t Table, hash: Mixed, stamp: Seen<'_>) -> Attempt<Slot<'t>>;

    /// The slots behind the bins, or in the second part of a split table.
    fn backyard_slots(&self, table: &Table) -> usize;

    fn placement(&self) -> Box<dyn Placement>;

    /// Which of the hash's choices has this slot.
    #[cfg(nestmap_checked)]
    fn choice_of(&self, table: &Table, hash: Mixed, slot: Slot<'_>) -> Option<usize>;
}

/// Hashes the entry in an occupied slot as its key was hashed. It runs user code, which may panic.
pub(in crate::raw) type Rehash<'r> = &'r dyn Fn(Slot<'_>) -> u64;

/// What the head of the queue does next, and the tag that it has in that slot.
pub(in crate::raw) enum Step<'t> {
    Settle(Slot<'t>, Tag),
    /// With the hash of the entry that is there now.
    Evict(Slot<'t>, Tag, Mixed),
    /// The step went into preparing its slot, and has been [paid for](Placer::spend).
    Wait,
    GiveUp,
}

/// A scheme as the writer of one zone of one table has it. Each hash is of that zone.
pub(in crate::raw) trait Placement {
    /// A free slot that the hash may use, and the tag that it has there.
    fn vacancy<'t>(&self, table: &'t Table, hash: Mixed) -> Option<(Slot<'t>, Tag)>;

    /// A free slot for a new entry, which otherwise joins the queue. It leaves budget to fill it.
    fn admit<'t>(&self, placer: &mut Placer<'t>, hash: Mixed) -> Option<(Slot<'t>, Tag)>;

    /// The same for an entry that comes from the previous table.
    fn admit_moved<'t>(&self, placer: &mut Placer<'t>, hash: Mixed) -> Option<(Slot<'t>, Tag)> {
        self.admit(placer, hash)
    }

    /// Decides for the head of the queue. It leaves budget for that step.
    fn step<'t>(
        &self,
        placer: &mut Placer<'t>,
        head: QueueSlot<'t>,
        rehash: Rehash<'_>,
    ) -> Step<'t>;

    /// The slots of all zones from which entries may be evicted.
    fn evictable_slots(&self, table: &Table) -> usize {
        table.slots()
    }

    /// An entry is about to enter a slot (1), or has left one (-1). It comes without its hash if it
    /// only moves between buckets from which entries are evicted, or if the table takes no more.
    fn count(&self, _table: &Table, _slot: Slot<'_>, _hash: Option<Mixed>, _change: i32) {}

    /// Another entry has come to the head of the queue.
    fn end_walk(&self) {}

    /// Spends what is left of the budget of a write that has removed an entry.
    fn after_removal(&self, _placer: &mut Placer<'_>, _rehash: Rehash<'_>) {}

    /// The zone has been emptied, with no call of [`Self::count`].
    fn after_clear(&self, _placer: &Placer<'_>) {}

    /// The zone's entries in [`Probe::backyard_slots`].
    fn in_backyard(&self) -> usize {
        0
    }

    /// The memory that it holds.
    fn bytes(&self) -> usize {
        0
    }

    /// Panics unless the zone is as the scheme wants it.
    #[cfg(any(test, nestmap_checked))]
    fn check(&self, _table: &Table, _zone: usize) {}
}
