//! A zone's garbage: what it has unlinked, and memory on its way back to the system.

use std::ptr::NonNull;

use super::layout::Table;
use super::queue::QueueNode;
use crate::raw::memory::{Block, Owned};
use crate::raw::reclaim::{Deadline, Readers, Retired};

/// The most nodes and tables that one write frees.
const OTHERS_A_WRITE: usize = 32;
/// The memory that one write gives back to the system, unless an entry is larger.
const BYTES_A_WRITE: usize = 256 << 10;

/// Something that readers may still have.
enum Unlinked {
    Cell(NonNull<u8>),
    Node(Owned<QueueNode>),
    Table(Owned<Table>),
}

impl Unlinked {
    #[inline]
    fn cell(&self) -> Option<NonNull<u8>> {
        match *self {
            Self::Cell(cell) => Some(cell),
            Self::Node(_) | Self::Table(_) => None,
        }
    }
}

/// Dropping it drops no entry.
#[repr(C)] // What a write changes comes first.
pub(super) struct Garbage {
    retired: Retired<Unlinked>,
    /// How many of those are not cells.
    others: usize,
    /// The memory of those, and of `blocks`.
    bytes: usize,
    /// Memory that nobody uses.
    blocks: Vec<Block>,
    /// The cells of entries that some thread is dropping or taking, with the zone unlocked.
    pub(super) dropping: Vec<NonNull<u8>>,
}

impl Garbage {
    pub(super) fn new(readers: Readers) -> Self {
        Self {
            retired: Retired::new(readers),
            others: 0,
            bytes: 0,
            blocks: Vec::new(),
            dropping: Vec::new(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes + self.retired.bytes()
    }

    /// How many entries are retired and not yet dropped.
    pub(super) fn entries(&self) -> usize {
        self.retired.len() - self.others + self.dropping.len()
    }

    /// The cells of those entries.
    pub(super) fn cells(&self) -> impl Iterator<Item = NonNull<u8>> {
        let retired = self.retired.iter().filter_map(Unlinked::cell);
        retired.chain(self.dropping.iter().copied())
    }

    #[inline]
    pub(super) fn retire_cell(&mut self, cell: NonNull<u8>) {
        self.retired.push(Unlinked::Cell(cell));
    }

    pub(super) fn retire_node(&mut self, node: Owned<QueueNode>) {
        (self.others, self.bytes) = (self.others + 1, self.bytes + node.bytes());
        self.retired.push(Unlinked::Node(node));
    }

    pub(super) fn retire_table(&mut self, table: Owned<Table>) {
        (self.others, self.bytes) = (self.others + 1, self.bytes + table.bytes());
        self.retired.push(Unlinked::Table(table));
    }

    /// Takes over another zone's garbage, which has all expired, but for what is being dropped.
    pub(super) fn adopt(&mut self, other: &mut Self) {
        self.retired.adopt(&mut other.retired);
        self.blocks.append(&mut other.blocks);
        self.others += std::mem::take(&mut other.others);
        self.bytes += std::mem::take(&mut other.bytes);
    }

    /// See [`Retired::update`].
    pub(super) fn update(&mut self) -> Option<Deadline> {
        self.retired.update()
    }

    /// Whether more than so many things have expired, or there is memory to give back.
    pub(super) fn has_more_than(&self, expired: usize) -> bool {
        self.retired.expired() > expired || !self.blocks.is_empty()
    }

    /// The most calls of [`Self::expire`] and [`Self::release`] that the garbage can need, if each
    /// entry empties a page.
    pub(super) fn rounds(&self) -> usize {
        self.blocks.len() + self.bytes / BYTES_A_WRITE + 10 * self.retired.len()
    }

    /// Frees a few expired things, and adds up to `most` expired cells to `cells`.
    pub(super) fn expire<T>(&mut self, most: usize, cells: &mut Vec<NonNull<T>>) {
        let (enough, mut others) = (cells.len() + most, 0);
        while cells.len() < enough && others < OTHERS_A_WRITE && self.retired.expired() > 0 {
            let oldest = self.retired.peek(enough - cells.len());
            let is_other = |it: &Unlinked| it.cell().is_none();
            // Most garbage has nothing but cells.
            let run = (self.others > 0).then(|| oldest.iter().position(is_other));
            let run = &oldest[..run.flatten().unwrap_or(oldest.len())];
            cells.extend(
                run.iter()
                    .map(|it| it.cell().unwrap_or(NonNull::dangling()).cast()),
            );
            match run.len() {
                0 => {
                    if let Some(other) = self.retired.pop() {
                        self.free(other);
                    }
                    others += 1;
                }
                count => self.retired.forget(count),
            }
        }
    }

    fn free(&mut self, expired: Unlinked) {
        self.others -= 1;
        match expired {
            Unlinked::Cell(_) => unreachable!("a cell is the writer's to reuse"),
            Unlinked::Node(node) => self.bytes -= node.bytes(),
            Unlinked::Table(table) => {
                self.bytes -= table.bytes();
                if let Some(block) = table.into_inner().into_block() {
                    self.give_back(block);
                }
            }
        }
    }

    pub(super) fn give_back(&mut self, block: Block) {
        self.bytes += block.bytes();
        self.blocks.push(block);
    }

    /// One write's share of the unused memory, to be dropped once the zone is unlocked.
    pub(super) fn release(&mut self, entry_bytes: usize) -> Option<Block> {
        let piece = (self.blocks.last_mut()?).split_off(BYTES_A_WRITE.max(entry_bytes));
        (piece.or_else(|| self.blocks.pop())).inspect(|piece| self.bytes -= piece.bytes())
    }
}
