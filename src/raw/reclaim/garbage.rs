//! A zone's garbage: what it has unlinked, in order of deadline.

use std::ptr::NonNull;

use super::cells::Batch;
use super::deadline::{Deadline, Readers};
use crate::raw::memory::{Backlog, Block, Owned};
use crate::raw::table::{Node, Storage, Table};

/// The most nodes and tables that one write frees.
const THINGS_A_WRITE: usize = 32;
/// The memory that one write gives back to the system, unless an entry is larger.
const BYTES_A_WRITE: usize = 256 << 10;

/// Something that readers may still have.
enum Retired<S: Storage> {
    Entries(Batch<S::Entry>),
    Node(Owned<Node<S>>),
    Table(Owned<Table<S>>),
}

impl<S: Storage> Retired<S> {
    /// The memory held, beyond what the arena counts.
    fn bytes(&self) -> usize {
        match self {
            Self::Entries(_) => 0,
            Self::Node(_) => Node::<S>::BYTES,
            Self::Table(table) => table.bytes(),
        }
    }
}

/// Whatever is retired must be unlinked already. Dropping the garbage drops no entry.
#[repr(C)]
pub(in crate::raw) struct Garbage<S: Storage> {
    /// The newest entries, which have no deadline yet.
    unsealed: Batch<S::Entry>,
    sealed: Backlog<(Deadline, Retired<S>)>,
    /// Entries that some thread is dropping, with the zone unlocked.
    dropping: Vec<Batch<S::Entry>>,
    /// Memory that nobody uses, on its way back to the system.
    blocks: Vec<Block>,
    sealed_entries: usize,
    bytes: usize,
}

impl<S: Storage> Garbage<S> {
    pub(in crate::raw) fn new() -> Self {
        Self {
            unsealed: Batch::default(),
            sealed: Backlog::new(),
            dropping: Vec::new(),
            blocks: Vec::new(),
            sealed_entries: 0,
            bytes: 0,
        }
    }

    pub(in crate::raw) fn bytes(&self) -> usize {
        self.bytes + self.sealed.bytes()
    }

    /// How many entries are retired and not yet dropped.
    pub(in crate::raw) fn entries(&self) -> usize {
        self.unsealed.len()
            + self.sealed_entries
            + self.dropping.iter().map(Batch::len).sum::<usize>()
    }

    /// The cells of those entries.
    pub(in crate::raw) fn cells(&self) -> impl Iterator<Item = NonNull<S::Entry>> {
        let sealed = self.sealed.iter().filter_map(|(_, retired)| match retired {
            Retired::Entries(batch) => Some(batch),
            Retired::Node(_) | Retired::Table(_) => None,
        });
        sealed
            .chain(&self.dropping)
            .chain([&self.unsealed])
            .flat_map(Batch::iter)
    }

    #[inline(always)]
    pub(in crate::raw) fn retire(&mut self, entry: S::Held<'_>) {
        if S::cell(entry).is_some_and(|cell| self.unsealed.push(cell)) {
            self.seal();
        }
    }

    pub(in crate::raw) fn retire_node(&mut self, node: Owned<Node<S>>) {
        self.push(Retired::Node(node));
    }

    pub(in crate::raw) fn retire_table(&mut self, table: Owned<Table<S>>) {
        self.push(Retired::Table(table));
    }

    /// Gives the newest entries their deadline.
    #[cold]
    pub(in crate::raw) fn seal(&mut self) {
        if self.unsealed.len() > 0 {
            self.sealed_entries += self.unsealed.len();
            let batch = std::mem::take(&mut self.unsealed);
            self.push(Retired::Entries(batch));
        }
    }

    fn push(&mut self, retired: Retired<S>) {
        self.bytes += retired.bytes();
        self.sealed
            .push((Deadline::now(Readers::MarkedOrPinned), retired));
    }

    /// Whether anything has a deadline. If not, the newest entries get one: they wait to fill a
    /// batch only behind other garbage.
    pub(in crate::raw) fn awaits_clock(&mut self) -> bool {
        if self.sealed.first().is_none() && self.unsealed.len() > 0 {
            self.seal();
        }
        self.sealed.first().is_some()
    }

    fn has_expired(&self) -> bool {
        self.sealed
            .first()
            .is_some_and(|(deadline, _)| deadline.has_passed())
    }

    /// Whether there is something to collect or give back now.
    pub(in crate::raw) fn is_ripe(&self) -> bool {
        self.has_expired() || !self.blocks.is_empty()
    }

    /// The most rounds of [`Self::expire`] and [`Self::release`] that the garbage can need, if each
    /// entry empties a page.
    pub(in crate::raw) fn rounds(&self) -> usize {
        self.sealed.len() + self.blocks.len() + self.bytes / BYTES_A_WRITE + 10 * self.entries()
    }

    /// Frees a few expired things, up to the first batch of entries. That is the caller's.
    pub(in crate::raw) fn expire(&mut self) -> Option<Batch<S::Entry>> {
        for _ in 0..THINGS_A_WRITE {
            let (_, retired) = self.has_expired().then(|| self.sealed.pop())??;
            self.bytes -= retired.bytes();
            match retired {
                Retired::Entries(batch) => {
                    self.sealed_entries -= batch.len();
                    return Some(batch);
                }
                Retired::Node(node) => drop(node),
                Retired::Table(table) => self.give_back(table.into_inner().into_block()),
            }
        }
        None
    }

    /// Keeps a batch from [`Self::expire`] on record, so that no snapshot takes it for live entries.
    pub(in crate::raw) fn begin_dropping(&mut self, batch: &Batch<S::Entry>) {
        self.dropping.push(batch.clone());
    }

    pub(in crate::raw) fn end_dropping(&mut self, batch: &Batch<S::Entry>) {
        self.dropping
            .retain(|other| other.iter().next() != batch.iter().next());
    }

    pub(in crate::raw) fn give_back(&mut self, block: Block) {
        self.bytes += block.bytes();
        self.blocks.push(block);
    }

    /// One write's share of the unused memory, to be dropped once the zone is unlocked.
    pub(in crate::raw) fn release(&mut self) -> Option<Block> {
        let piece = self
            .blocks
            .last_mut()?
            .split_off(BYTES_A_WRITE.max(size_of::<S::Entry>()));
        piece
            .or_else(|| self.blocks.pop())
            .inspect(|piece| self.bytes -= piece.bytes())
    }
}
