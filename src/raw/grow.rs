//! Growth and reseeding: replacing a table a few buckets at a time.
//!
//! The old table points to its successor, and from then on only loses entries. Each write moves a
//! share of them: it copies the entry to the new table, then clears its old slot. Readers search
//! the old table and then the new, the same direction, so they cannot pass an entry and need no
//! stamp. When the old table is empty the new one becomes the root, and the old one is retired. A
//! reader that still has it finds nothing there, and follows the pointer.
//!
//! Each entry is in one table at a time, so nothing depends on its hash being the same twice.

use super::bucket::{Bucket, Slot};
use super::mix::{Mixed, Rng, Seed};
use super::place::{Ledger, Place, Placer, Rehash};
use super::reclaim::Debris;
use super::shard::{Age, Session};
use super::storage::Storage;
use super::table::{Cursor, Table};
use crate::error::TryReserveError;
use crate::sync::LOOM;

/// The capacity of a first table that was given none.
const FIRST_CAPACITY: usize = if LOOM { 1 } else { 6 };
/// A write's share of a migration is this many entries...
const ENTRIES_A_WRITE: usize = if LOOM { 1 } else { 28 };
/// ...or this many bins, however empty.
const BINS_A_WRITE: usize = 128;
/// The first entries in a new table each touch a new page, which takes far longer than the move. So
/// the share starts at one entry, and is full after one write for this many bytes of the table...
const RAMP_BYTES_A_WRITE: usize = 1 << 10;
/// ...unless the table is smaller than this.
const RAMP_FROM_BYTES: usize = 256 << 10;
/// The placements that one migrating entry may cause.
const MOVES_AN_ENTRY: usize = 4;

/// A longer queue than this is a sign of a bad seed, or of a load that the scheme cannot hold.
const LONG_QUEUE: usize = if LOOM { 1 } else { 64 };
/// The writes for which it must stay long, at least.
const PATIENCE: usize = if LOOM { 0 } else { 256 };
/// The reseeds that are tried before the table grows instead.
const RESEEDS: usize = 2;

/// What decides when and how a shard's table is replaced.
pub(super) struct Growth {
    rng: Rng,
    /// Growth keeps the seed: then the old table's order is the new one's, and a migration touches
    /// the new table's pages in turn.
    pub(super) seed: Seed,
    /// The next bin of the old table.
    cursor: Cursor,
    /// Writes since the migration began.
    writes: usize,
    /// For how many writes the queue has been long.
    pressure: usize,
    /// Reseeds and new keys since the table got its size, or its capacity was promised anew.
    reseeds: usize,
    pub(super) inserts: usize,
}

impl Growth {
    pub(super) fn new(mut rng: Rng) -> Self {
        Self {
            seed: rng.seed(),
            rng,
            cursor: Cursor::default(),
            writes: 0,
            pressure: 0,
            reseeds: 0,
            inserts: 0,
        }
    }
}

impl<S: Storage> Session<'_, S> {
    /// Provides for one more entry in a shard that has no table, or has reached its table's limit.
    #[cold]
    pub(super) fn outgrow(&mut self, may_grow: bool) -> Result<(), TryReserveError> {
        // A shard with more than its share lets keys wait, until the map's capacity is used up.
        let due = may_grow && self.old.is_none() && self.engine.is_full();
        if due || self.current.is_none() {
            let capacity = self.shard.len().saturating_mul(2).max(FIRST_CAPACITY);
            self.grow_into(Table::new(self.engine.settings(), capacity)?);
        }
        Ok(())
    }

    /// Starts a migration into a larger table. None must be under way.
    pub(super) fn grow_into(&mut self, table: Table<S>) {
        self.stats.rebuilds += usize::from(self.current.is_some());
        self.resize_into(table);
    }

    /// Starts a migration into a table of another size. None must be under way.
    pub(super) fn resize_into(&mut self, table: Table<S>) {
        (self.growth.reseeds, self.growth.inserts) = (0, 0);
        self.begin_migration(table);
    }

    fn begin_migration(&mut self, mut table: Table<S>) {
        assert!(self.old.is_none(), "one migration at a time");
        table.seed = self.growth.seed;
        let ledger = Ledger::new(table, self.engine.settings().scheme.strategy());
        let next = ledger.table.as_ptr();
        if let Some(old) = self.current.replace(ledger) {
            // SAFETY: tables are retired in the order in which they were made.
            unsafe { old.table.forward_to(next) };
            self.old = Some(Box::new(old));
        }
        self.growth.cursor = Cursor::default();
        (self.growth.writes, self.growth.pressure) = (0, 0);
        self.publish();
        self.end_migration_if_done();
    }

    /// Does one write's share of the migration, if one is under way.
    #[inline(never)]
    pub(super) fn migrate(&mut self, rehash: &impl Rehash<S>) {
        let (mut cursor, writes) = (self.growth.cursor, self.growth.writes);
        let Some([mut old, mut new]) = self.placers() else {
            return;
        };
        let table = old.table;

        // Hashing the whole share first lets the cache misses in the new table overlap. Should a
        // hash panic, the next write starts from the same bin, and finds no more to move than this.
        let mut share = [None; ENTRIES_A_WRITE];
        let share = match new.table.layout.bytes {
            bytes @ RAMP_FROM_BYTES.. => {
                let step = bytes / RAMP_BYTES_A_WRITE / ENTRIES_A_WRITE;
                &mut share[..ENTRIES_A_WRITE.min(1 + writes / step)]
            }
            _ => &mut share,
        };
        let mut len = 0;
        'bins: for _ in 0..BINS_A_WRITE {
            let Some(bin) = cursor.bin(table) else { break };
            for slot in bin.buckets().flat_map(Bucket::occupied) {
                let Some(next) = share.get_mut(len) else {
                    break 'bins;
                };
                let hash = new.hash_of(slot, rehash);
                new.table.choice(hash, 0).first().prefetch();
                (*next, len) = (Some((slot, hash)), len + 1);
            }
            cursor.advance(table);
        }
        for &(slot, hash) in share.iter().flatten() {
            transfer(&mut old, &mut new, Place::Bucket(slot), hash, rehash);
        }
        for _ in len..share.len() {
            let Some(head) = old.ledger.line.head(table.queue()) else {
                break;
            };
            let hash = new.hash_of(head.slot(), rehash);
            transfer(&mut old, &mut new, Place::Queue(head), hash, rehash);
        }
        upcoming(table, cursor).for_each(S::prefetch);

        (self.growth.cursor, self.growth.writes) = (cursor, writes + 1);
        self.retire_pruned();
        self.end_migration_if_done();
    }

    pub(super) fn finish_migration(&mut self, rehash: &impl Rehash<S>) {
        while self.old.is_some() {
            self.migrate(rehash);
        }
    }

    pub(super) fn end_migration_if_done(&mut self) {
        if let Some(old) = self.old.take_if(|old| old.len == 0) {
            self.retire_table(*old);
        }
    }

    /// Gives up the table of an empty shard.
    pub(super) fn drop_table(&mut self) {
        assert!(self.old.is_none() && self.shard.len() == 0);
        if let Some(ledger) = self.current.take() {
            self.retire_table(ledger);
        }
    }

    /// Retires an empty table that the writer no longer has.
    fn retire_table(&mut self, ledger: Ledger<S>) {
        self.publish();
        self.stats.max_walk = self.stats.max_walk.max(ledger.walk.longest);
        ledger
            .line
            .pruned
            .into_iter()
            .for_each(|node| self.garbage.retire(Debris::Node(node)));
        self.garbage.retire(Debris::Table(ledger.table));
        self.garbage.hurry();
    }

    /// Reseeds a table whose queue stays long, and grows one that reseeding has not helped.
    pub(super) fn relieve_queue(&mut self, rehash: &impl Rehash<S>) {
        let (len, migrating) = (self.shard.len(), self.old.is_some());
        let Some(placer) = self.placer(Age::Current, 0) else {
            return;
        };
        let table = placer.table;
        if migrating || placer.ledger.line.len() <= LONG_QUEUE {
            self.growth.pressure = 0;
            return;
        }
        if placer.head_has_twin(rehash) {
            self.growth.pressure = self.growth.pressure.saturating_sub(1);
            return;
        }
        self.growth.pressure += 1;
        if self.growth.pressure <= PATIENCE + len / 64 {
            return;
        }

        // Without the memory for another table, keys can go on waiting.
        self.growth.pressure = 0;
        let config = self.engine.settings();
        if self.growth.reseeds < RESEEDS {
            let Ok(same_size) = Table::new(config, table.promise) else {
                return;
            };
            self.growth.reseeds += 1;
            self.growth.seed = self.growth.rng.seed();
            self.stats.rebuilds += 1;
            self.begin_migration(same_size);
        } else if self.growth.inserts > table.promise && len > table.layout.slots / 4 {
            // The promised entries have gone in without growth, and memory stays linear.
            let Ok(larger) = Table::new(config, table.promise.saturating_mul(2)) else {
                return;
            };
            self.grow_into(larger);
        }
    }
}

/// Moves one entry to the new table.
#[inline]
fn transfer<'g, S: Storage>(
    old: &mut Placer<'_, 'g, S>,
    new: &mut Placer<'_, 'g, S>,
    place: Place<'g, S>,
    hash: Mixed,
    rehash: &impl Rehash<S>,
) {
    new.budget = MOVES_AN_ENTRY;
    new.admit(hash, place.slot().entry());
    old.remove(place);
    if new.ledger.line.len() > 0 {
        new.drain(rehash);
    }
}

/// The slots that the next write is likely to move.
fn upcoming<S: Storage>(table: &Table<S>, mut cursor: Cursor) -> impl Iterator<Item = Slot<'_, S>> {
    let bins = std::iter::from_fn(move || cursor.bin(table).inspect(|_| cursor.advance(table)));
    bins.flat_map(|bin| bin.buckets())
        .take(ENTRIES_A_WRITE.div_ceil(6))
        .flat_map(Bucket::occupied)
}
