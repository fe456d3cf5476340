//! What a table reports about itself.

/// Sizes and counts of work, summed over a map's shards. Taking them scans no table, but takes
/// each shard's writer lock for a moment.
///
/// ```
/// let map = nestmap::HashMap::with_capacity(1000);
/// for key in 0..1000 {
///     map.pin().insert(key, ());
/// }
/// let stats = map.stats();
/// assert_eq!((stats.len, stats.rebuilds), (1000, 0));
/// assert!(stats.max_moves <= 8);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Entries.
    pub len: usize,
    /// Slots in all levels. While the map grows, those of the new table.
    pub slots: usize,
    /// Memory held: tables, queues, entries and garbage, but not what keys and values point to.
    pub bytes: usize,
    /// Entries that wait in the queue for a slot.
    pub queued: usize,
    /// The most entries that a write has left in one shard's queue.
    pub max_queued: usize,
    /// Placements made by all writes together, growth aside.
    pub moves: usize,
    /// The most placements made by one write, growth aside.
    pub max_moves: usize,
    /// The most evictions in one walk, which may span several writes. In `cuckoo(2, 1)` this is
    /// the most entries that the cycle detector has held.
    pub max_walk: usize,
    /// Entries in the cuckoo table behind a `backyard` or `filter` scheme, or in the second table of
    /// a `split` one.
    pub in_backyard: usize,
    /// The part of `slots` that is in that same table.
    pub backyard_slots: usize,
    /// Entries that were removed or replaced and are not yet dropped.
    pub retired: usize,
    /// Growths and reseeds.
    pub rebuilds: usize,
}

impl Stats {
    /// The figures of two zones as one.
    pub(crate) fn merge(self, other: Self) -> Self {
        Self {
            len: self.len + other.len,
            slots: self.slots + other.slots,
            bytes: self.bytes + other.bytes,
            queued: self.queued + other.queued,
            max_queued: self.max_queued.max(other.max_queued),
            moves: self.moves.wrapping_add(other.moves),
            max_moves: self.max_moves.max(other.max_moves),
            max_walk: self.max_walk.max(other.max_walk),
            in_backyard: self.in_backyard + other.in_backyard,
            backyard_slots: self.backyard_slots + other.backyard_slots,
            retired: self.retired + other.retired,
            rebuilds: self.rebuilds + other.rebuilds,
        }
    }
}
