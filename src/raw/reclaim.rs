//! Reclamation: dropping what has left a shard, once no reader can have it.
//!
//! Retired things wait in the writer's own list, in order. The epoch collector gets only a token
//! that says "the first `n` have expired", so a reader's pin never runs a user's destructor, and
//! dropping the map can drop all of its garbage at once, which is why entries need not be `'static`.
//!
//! Each write collects a few expired things. Destructors run with the lock released.

use std::any::Any;
use std::cell::Cell as StdCell;
use std::collections::{LinkedList, VecDeque};
use std::mem::needs_drop;
use std::panic::{self, AssertUnwindSafe};

use super::memory::{Block, Owned};
use super::pin::Guard;
use super::place::Node;
use super::shard::{Shard, Writer};
use super::storage::{Cell, Storage};
use super::table::Table;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Release};
use crate::sync::{Arc, LOOM, MutexGuard, thread_local};

/// Writes to a shard between attempts to advance the epoch. Garbage expires after a few attempts.
const WRITES_A_FLUSH: usize = if LOOM { 1 } else { 32 };
/// Many shards flush more often, so that all of them together retire about this much in between.
const WRITES_TO_ALL_SHARDS: usize = 1024;
/// Flushes that surely expire what was retired before them, if no pin is in the way.
const FLUSHES_TO_EXPIRE: usize = 8;
/// The list grows by chunks of this length, since doubling would copy all of it in one write.
const CHUNK: usize = 64;
/// Memory given back for each thing that a write may collect.
const BYTES_A_THING: usize = 16 << 10;

/// Something that readers may still have.
pub(super) enum Debris<S: Storage> {
    Entry(Cell<S::Entry>),
    Node(Owned<Node<S>>),
    Table(Owned<Table<S>>),
}

impl<S: Storage> Debris<S> {
    /// The memory held, beyond what the arena counts.
    #[inline(always)]
    fn bytes(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Entry(_) => 0,
                Self::Node(_) => Node::<S>::BYTES,
                Self::Table(table) => table.bytes(),
            }
    }
}

/// A shard's garbage. Things are numbered as they retire: `collected <= expired <= sealed <= retired`.
pub(super) struct Garbage<S: Storage> {
    chunks: LinkedList<VecDeque<Debris<S>>>,
    pub(super) retired: u64,
    /// What tokens have been issued for.
    sealed: u64,
    /// What tokens have reported. They own a share, since they may outlive the map.
    expired: Option<Arc<AtomicU64>>,
    collected: u64,
    /// Memory that nobody uses, on its way back to the system.
    blocks: Vec<Block>,
    /// Writes until the next flush, and between flushes.
    countdown: usize,
    period: usize,
    /// Flushes to make without waiting for the period.
    hurried: usize,
    /// Entries whose cells are not yet free.
    pub(super) entries: usize,
    pub(super) bytes: usize,
}

impl<S: Storage> Garbage<S> {
    pub(super) fn new(shards: usize) -> Self {
        Self {
            chunks: LinkedList::new(),
            retired: 0,
            sealed: 0,
            expired: None,
            collected: 0,
            blocks: Vec::new(),
            countdown: 1,
            period: (WRITES_TO_ALL_SHARDS / shards).clamp(1, WRITES_A_FLUSH),
            hurried: 0,
            entries: 0,
            bytes: 0,
        }
    }

    /// Whether there is nothing to collect or give back, now or later.
    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        self.bytes == 0
    }

    /// Retires something that is already unlinked.
    #[inline(always)]
    pub(super) fn retire(&mut self, debris: Debris<S>) {
        self.retired += 1;
        self.entries += usize::from(matches!(debris, Debris::Entry(_)));
        self.bytes += debris.bytes();
        match self.chunks.back_mut() {
            Some(chunk) if chunk.len() < CHUNK => chunk.push_back(debris),
            _ => self.start_chunk(debris),
        }
    }

    #[cold]
    fn start_chunk(&mut self, first: Debris<S>) {
        let mut chunk = VecDeque::with_capacity(CHUNK);
        chunk.push_back(first);
        self.chunks.push_back(chunk);
    }

    #[inline]
    pub(super) fn expired(&self) -> u64 {
        // Acquire, with the token: the readers' accesses come before the drop.
        self.expired
            .as_ref()
            .map_or(0, |expired| expired.load(Acquire))
    }

    /// Counts a write, and now and then moves the epoch along.
    #[inline]
    pub(super) fn tick(&mut self, guard: &Guard) {
        self.countdown -= 1;
        if self.countdown == 0 {
            self.flush(guard);
        }
    }

    /// Makes the next few writes flush, because much was just retired.
    pub(super) fn hurry(&mut self) {
        (self.countdown, self.hurried) = (1, FLUSHES_TO_EXPIRE);
    }

    #[cold]
    fn flush(&mut self, guard: &Guard) {
        self.hurried = self.hurried.saturating_sub(1);
        self.countdown = if self.hurried > 0 { 1 } else { self.period };
        // One token at a time, or a long pin would pile tokens up beside the garbage.
        if self.expired() == self.sealed {
            self.seal(guard);
        }
        guard.flush();
    }

    /// Issues a token for everything retired so far. It takes effect with the next flush.
    pub(super) fn seal(&mut self, guard: &Guard) {
        if self.sealed < self.retired {
            self.sealed = self.retired;
            let expired = Arc::clone(
                self.expired
                    .get_or_insert_with(|| Arc::new(AtomicU64::new(0))),
            );
            let sealed = self.sealed;
            // Release, with `expired`.
            guard.defer(move || _ = expired.fetch_max(sealed, Release));
        }
    }

    /// Whether [`Shard::collect`] would find work.
    #[inline]
    pub(super) fn is_ripe(&self) -> bool {
        self.collected < self.expired() || !self.blocks.is_empty()
    }

    /// The most calls of [`Shard::collect`] with this quota that all of the garbage can need, given
    /// that each entry may empty a page.
    fn portions(&self, quota: usize) -> usize {
        let things = (self.retired - self.collected) as usize;
        (18 * things + self.bytes / BYTES_A_THING) / quota + 2
    }

    /// Takes the oldest thing, expired or not.
    #[inline]
    fn pop(&mut self) -> Option<Debris<S>> {
        let chunk = self.chunks.front_mut()?;
        let debris = chunk.pop_front()?;
        if chunk.is_empty() {
            self.chunks.pop_front();
        }
        self.collected += 1;
        self.bytes -= debris.bytes();
        Some(debris)
    }

    fn give_back(&mut self, block: Block) {
        self.bytes += block.bytes();
        self.blocks.push(block);
    }

    /// Returns about `bytes` to the system.
    fn release(&mut self, mut bytes: usize) {
        while bytes > 0
            && let Some(block) = self.blocks.pop()
        {
            let share = bytes.min(block.bytes());
            bytes -= share;
            self.bytes -= block.bytes();
            if let Some(rest) = block.release(share) {
                self.give_back(rest);
            }
        }
    }

    /// Empties the list, and yields its entries.
    ///
    /// # Safety
    ///
    /// The shard has no readers.
    pub(super) unsafe fn drain(&mut self) -> impl Iterator<Item = Cell<S::Entry>> {
        std::iter::from_fn(|| self.pop()).filter_map(|debris| match debris {
            Debris::Entry(cell) => Some(cell),
            Debris::Node(_) | Debris::Table(_) => None,
        })
    }
}

impl<S: Storage> Writer<S> {
    /// # Safety
    ///
    /// The cell came from this writer's garbage, has expired, and its entry needs no drop any more.
    #[inline]
    unsafe fn free(&mut self, cell: Cell<S::Entry>) {
        self.garbage.entries -= 1;
        // SAFETY: the cell is of this arena, and no reader has it.
        if let Some(block) = unsafe { self.arena.free(cell) } {
            self.garbage.give_back(block);
        }
    }
}

impl<S: Storage> Shard<S> {
    /// Collects all that has expired. It works in portions, so that other writers get their turn,
    /// and only as many as the present garbage needs, so that they cannot keep it going.
    pub(super) fn collect_all(&self, map: usize) {
        const PORTION: usize = 1024;
        let portions = self.lock().garbage.portions(PORTION);
        (0..portions).all(|_| self.collect(self.lock(), PORTION, map));
    }

    /// Collects up to `quota` expired things and unlocks. `map` identifies the engine. Returns
    /// whether calling it again would collect more.
    #[inline(never)]
    pub(super) fn collect<'s>(
        &'s self,
        mut writer: MutexGuard<'s, Writer<S>>,
        quota: usize,
        map: usize,
    ) -> bool {
        let dropping = needs_drop::<S::Entry>().then(|| Dropping::enter(map));
        if matches!(dropping, Some(None)) {
            return false;
        }
        let mut cells = Vec::new();
        let expired = writer.garbage.expired() - writer.garbage.collected;
        for _ in 0..expired.min(quota as u64) {
            match writer.garbage.pop().expect("what has expired was retired") {
                Debris::Entry(cell) if needs_drop::<S::Entry>() => cells.push(cell),
                // SAFETY: the cell has expired, and its entry needs no drop.
                Debris::Entry(cell) => unsafe { writer.free(cell) },
                Debris::Node(node) => drop(node),
                Debris::Table(table) => writer.garbage.give_back(table.into_inner().into_block()),
            }
        }

        let mut panic = None;
        if !cells.is_empty() {
            drop(writer);
            // SAFETY: the cells have expired, and this thread took them off the list.
            panic = unsafe { drop_entries(&cells) };
            writer = self.lock();
            // SAFETY: they came from this shard, and were just dropped.
            cells
                .into_iter()
                .for_each(|cell| unsafe { writer.free(cell) });
        }
        writer
            .garbage
            .release(quota.saturating_mul(BYTES_A_THING.max(size_of::<S::Entry>())));
        let more = writer.garbage.is_ripe();
        drop(writer);
        resume(panic);
        more
    }
}

type Panic = Option<Box<dyn Any + Send>>;

/// Drops every cell's entry, whichever of them panic, and returns the first panic.
///
/// # Safety
///
/// Each cell holds an entry that nothing else will use or drop.
pub(super) unsafe fn drop_entries<T>(
    cells: impl IntoIterator<Item: std::borrow::Borrow<Cell<T>>>,
) -> Panic {
    let (mut cells, mut first) = (cells.into_iter(), None);
    let mut drop_rest = || {
        for cell in &mut cells {
            // SAFETY: the caller gives the entry up, and the iterator is already past it.
            unsafe { std::borrow::Borrow::borrow(&cell).entry().drop_in_place() };
        }
    };
    while let Err(panic) = panic::catch_unwind(AssertUnwindSafe(&mut drop_rest)) {
        // A payload is user code too. Dropping one here could panic before the rest are dropped.
        first = Some(match first {
            None => panic,
            Some(first) => {
                _ = panic::catch_unwind(AssertUnwindSafe(|| drop(panic))).map_err(std::mem::forget);
                first
            }
        });
    }
    first
}

/// Passes a destructor's panic on, unless the thread is unwinding already, when it would abort.
pub(super) fn resume(panic: Panic) {
    if let Some(panic) = panic
        && !std::thread::panicking()
    {
        panic::resume_unwind(panic);
    }
}

thread_local! {
    /// How many collections this thread is inside, and the map of the innermost.
    #[allow(clippy::missing_const_for_thread_local, reason = "loom's macro has no const form")]
    static DROPPING: StdCell<(usize, usize)> = StdCell::new((0, 0));
}

/// Marks this thread as running a map's destructors.
///
/// A destructor's write to that map collects nothing, or it would recurse through the backlog. Its
/// write to another map does, one level deep, or a map written only by destructors never would.
struct Dropping((usize, usize));

impl Dropping {
    fn enter(map: usize) -> Option<Self> {
        DROPPING.with(|state| {
            let outer @ (depth, outer_map) = state.get();
            (depth < 2 && outer_map != map).then(|| {
                state.set((depth + 1, map));
                Self(outer)
            })
        })
    }
}

impl Drop for Dropping {
    fn drop(&mut self) {
        DROPPING.with(|state| state.set(self.0));
    }
}
