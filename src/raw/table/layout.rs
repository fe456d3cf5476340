//! One table: a block of memory, divided into levels and zones, and a link to its successor.

use std::ptr::{self, NonNull};

use super::bucket::{Bucket, Slot};
use super::config::{Config, MAX_ZONES};
use super::grid::Grid;
use super::level::{Arrays, Level};
use super::mix::{Mixed, Seed};
use super::queue::{Branch, QueueSlot};
use super::scheme::Probe;
use super::stamp::Stamp;
use super::storage::Format;
use crate::error::TryReserveError;
use crate::raw::memory::Block;
use crate::sync::LOOM;
use crate::sync::atomic::Ordering::{Acquire, Release};
use crate::sync::atomic::{AtomicPtr, AtomicUsize};

/// The headers of several zones are spread over this many bytes, to keep them on lines of their own.
const SPAN: usize = 1 << 12;

const _: () = assert!(LOOM || size_of::<Header>() <= SPAN / MAX_ZONES);

/// What readers need of a zone besides its buckets. Zeroed memory is that of an empty zone.
#[derive(Default)]
pub(super) struct Header {
    pub(super) stamp: Stamp,
    pub(super) queue: Branch,
}

/// Where an entry is.
#[derive(Clone, Copy)]
pub(in crate::raw) enum Location<'t> {
    Bucket(Slot<'t>),
    Queue(QueueSlot<'t>),
}

impl<'t> Location<'t> {
    #[inline]
    pub(super) fn slot(self) -> Slot<'t> {
        match self {
            Self::Bucket(slot) => slot,
            Self::Queue(queued) => queued.slot(),
        }
    }
}

/// Once shared, none of its fields changes but `promise` and `next`.
#[repr(C)] // What a hit reads is the first 64 bytes.
pub(in crate::raw) struct Table {
    pub(super) seed: Seed,
    /// It lives as long as the table.
    grid: Grid<'static>,
    headers: NonNull<Header>,
    /// The bits of an offset among the headers that tell zones apart.
    header_bits: usize,
    pub(super) probe: Option<Box<dyn Probe>>,
    /// A power of two.
    pub(in crate::raw) zones: usize,
    /// The length beyond which a zone asks whether the map is full.
    pub(super) limit: usize,
    /// The bits of a hash that choose its zone.
    pub(in crate::raw) zone_bits: u64,
    pub(in crate::raw) levels: Box<[Level]>,
    /// That of the slots in its queues.
    pub(super) format: Format,
    /// How many tables of this size came before it.
    pub(super) reseeds: u8,
    /// The entries that it was sized for.
    pub(in crate::raw) capacity: usize,
    /// The highest capacity that has been reported for it, which is at least that.
    pub(in crate::raw) promise: AtomicUsize,
    next: AtomicPtr<Self>,
    /// Only a table that is being taken apart has none.
    block: Option<Block>,
}

impl Table {
    /// An empty table for at least `capacity` entries. It still needs a seed.
    pub(super) fn new(
        config: &Config,
        capacity: usize,
        format: Format,
        width: usize,
    ) -> Result<Self, TryReserveError> {
        let zones = config.zones(capacity);
        let plan = (config.sizing()).plan(capacity.div_ceil(zones), zones, width)?;
        // A scheme's sizes are exact, so its slots have no padding.
        let stride = (plan.probe.as_ref()).map_or(format.aligned_bytes(), |_| format.bytes());
        let header_bits = SPAN - SPAN / zones;
        let divide = |start| {
            let mut arrays = Arrays::new(start);
            let headers = arrays.next(1, header_bits + size_of::<Header>());
            let level = |plan| Level::new(plan, zones, (format, stride), &mut arrays);
            let levels: Box<[Level]> = plan.levels.iter().map(level).collect();
            (headers, levels, arrays.bytes)
        };
        let (.., bytes) = divide(NonNull::dangling());
        let block = Block::zeroed(bytes.ok_or(TryReserveError::CapacityOverflow)?, 64)?;
        let (headers, levels, _) = divide(block.start());
        assert!(plan.window.is_power_of_two() && plan.levels[0].bins % plan.window == 0);
        let mut table = Self {
            seed: Seed::default(),
            // SAFETY: the window was just checked, and `grid` shortens the lifetime to the table's.
            grid: unsafe { Grid::new(&levels[0], plan.window) },
            headers,
            header_bits,
            probe: plan.probe,
            zones,
            limit: plan.limit,
            zone_bits: !(u64::MAX >> zones.ilog2()),
            levels,
            format,
            reseeds: 0,
            capacity: plan.share * zones,
            promise: AtomicUsize::new(plan.share * zones),
            next: AtomicPtr::new(ptr::null_mut()),
            block: Some(block),
        };
        if LOOM {
            table.construct();
        }
        Ok(table)
    }

    /// Constructs the atomics of a new table. Only loom's are more than zeroed memory.
    fn construct(&mut self) {
        for zone in 0..self.zones {
            let header = self.header_pointer(self.first_hash(zone));
            // SAFETY: it is within the block, which nothing has used yet.
            unsafe { header.write(Header::default()) };
        }
        for level in &self.levels {
            // SAFETY: as above.
            unsafe { level.construct() };
        }
    }

    /// Backs a new table with memory, which may take long.
    pub(in crate::raw) fn committed(mut self) -> Self {
        self.block.iter_mut().for_each(Block::commit);
        self
    }

    pub(in crate::raw) fn block(&self) -> &Block {
        self.block.as_ref().expect("a table in use has its block")
    }

    /// Drops the table but for its block, which can then be given back bit by bit.
    pub(super) fn into_block(mut self) -> Option<Block> {
        self.free_queues();
        self.block.take()
    }

    fn free_queues(&mut self) {
        for zone in (0..self.zones).filter(|_| self.block.is_some()) {
            // SAFETY: a node is reached through its table, which `&mut self` shows that nobody has.
            unsafe { self.header(self.first_hash(zone)).queue.free() };
        }
    }

    pub(in crate::raw) fn slots(&self) -> usize {
        self.levels.iter().map(Level::slots).sum()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.levels) + self.block().bytes()
    }

    /// Whether so many entries are likely to have touched all of its pages.
    pub(in crate::raw) fn is_dense_with(&self, len: usize) -> bool {
        len >= self.slots() / 8
    }

    #[inline]
    pub(in crate::raw) fn grid(&self) -> Grid<'_> {
        self.grid
    }

    #[inline]
    pub(in crate::raw) fn mix(&self, hash: u64) -> Mixed {
        Mixed::new(hash, self.seed)
    }

    #[inline]
    pub(in crate::raw) fn zone_of(&self, hash: Mixed) -> usize {
        hash.index(self.zones)
    }

    /// The lowest hash of a zone.
    #[inline]
    pub(super) fn first_hash(&self, zone: usize) -> Mixed {
        Mixed((zone as u64).rotate_right(self.zones.trailing_zeros()))
    }

    /// The hash, if it is of this zone. An inconsistent `Hash` may give one that is not, and must
    /// not lead a writer to another's buckets.
    #[inline]
    pub(super) fn force_into(&self, zone: usize, hash: Mixed) -> Mixed {
        hash.with_bits_of(self.first_hash(zone), self.zone_bits)
    }

    /// Whether each key is in the zone of the same number in both tables.
    pub(in crate::raw) fn has_zones_of(&self, other: &Self) -> bool {
        self.zones == other.zones && (self.zones == 1 || self.seed == other.seed)
    }

    #[inline]
    fn header_pointer(&self, hash: Mixed) -> NonNull<Header> {
        let offset = (hash.0 >> (u64::BITS - SPAN.ilog2())) as usize & self.header_bits;
        // SAFETY: there is a header at each offset that the bits allow.
        unsafe { self.headers.byte_add(offset) }
    }

    /// The stamp and queue of the hash's zone.
    #[inline]
    pub(super) fn header(&self, hash: Mixed) -> &Header {
        // SAFETY: it is within the table's block, which began as zeros.
        unsafe { self.header_pointer(hash).as_ref() }
    }

    /// For the writer: the buckets of a zone that may have an entry.
    pub(in crate::raw) fn buckets_in_use(&self, zone: usize) -> impl Iterator<Item = Bucket<'_>> {
        (self.levels.iter()).flat_map(move |it| it.buckets_in_use(it.range(zone, self.zones)))
    }

    /// The first place with the hash's tag that `accept` takes: in its buckets, or if the zone's
    /// stamp `sends_elsewhere`, in the queue.
    #[inline]
    pub(super) fn locate<'t>(
        &'t self,
        hash: Mixed,
        sends_elsewhere: bool,
        mut accept: impl FnMut(Location<'t>) -> bool,
    ) -> Option<Location<'t>> {
        let mut in_bucket = |slot| accept(Location::Bucket(slot));
        let slot = match &self.probe {
            None => (self.grid().buckets(hash).matches()).find(|&slot| in_bucket(slot)),
            Some(probe) => probe.search(self, hash, &mut in_bucket),
        };
        if slot.is_some() || !sends_elsewhere {
            return slot.map(Location::Bucket);
        }
        let queue = &self.header(hash).queue;
        let queued = queue.probe(hash, &mut |queued| accept(Location::Queue(queued)));
        queued.map(Location::Queue)
    }

    /// The table to which this one's entries are moving, or have moved.
    #[inline]
    pub(in crate::raw) fn next(&self) -> Option<&Self> {
        // SAFETY: by `forward_to`, it lives as long as a reference to this one can.
        unsafe { self.next_pointer().as_ref() }
    }

    #[inline]
    pub(super) fn next_pointer(&self) -> *mut Self {
        // Acquire, with `forward_to`: the table is seen initialized.
        self.next.load(Acquire)
    }

    /// Sends readers on to `next`, for good.
    ///
    /// # Safety
    ///
    /// The caller is the writer of every zone, and `next` is not retired before this table is.
    pub(super) unsafe fn forward_to(&self, next: NonNull<Self>) {
        // Release, with `next_pointer`.
        self.next.store(next.as_ptr(), Release);
        for zone in 0..self.zones {
            self.header(self.first_hash(zone)).stamp.send_elsewhere();
        }
    }
}

impl Drop for Table {
    fn drop(&mut self) {
        self.free_queues();
    }
}
