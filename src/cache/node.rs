//! An entry of the cache, as a cell holds it.

use super::clock::{Deadline, NEVER, Time, UNREACHED};
use super::policy::Header;
use crate::raw::slab::{CellRef, Hashed};
use crate::sync::atomic::AtomicU64;

pub(super) struct Node<K, V> {
    pub(super) key: K,
    pub(super) value: V,
    pub(super) header: Header,
    /// The end of its time to live. That of its time to idle is the cell's side word, which only a
    /// cache with a time to idle has.
    pub(super) lives_until: AtomicU64,
}

impl<K, V> Node<K, V> {
    #[inline]
    pub(super) fn never_expires(&self) -> bool {
        Deadline(&self.lives_until).is_never()
    }
}

/// What to keep as the end of a time to live. A hit tests only that for [`NEVER`], so an entry that may
/// go idle has a time that no clock reaches instead.
#[inline]
pub(super) fn end_of_life(lives_until: Time, can_idle: bool) -> Time {
    if can_idle {
        lives_until.min(UNREACHED)
    } else {
        lives_until
    }
}

impl<K, V> Hashed for Node<K, V> {
    #[inline]
    fn hash(&self) -> u32 {
        self.header.hash
    }
}

impl<K, V> AsRef<Header> for Node<K, V> {
    #[inline]
    fn as_ref(&self) -> &Header {
        &self.header
    }
}

pub(super) type NodeRef<'c, K, V> = CellRef<'c, Node<K, V>>;

impl<'c, K, V> NodeRef<'c, K, V> {
    #[inline]
    pub(super) fn life(self) -> Deadline<'c> {
        Deadline(&self.value().lives_until)
    }

    #[inline]
    pub(super) fn idleness(self) -> Option<Deadline<'c>> {
        self.side_word().map(Deadline)
    }

    /// The earlier of its deadlines.
    #[inline]
    pub(super) fn deadline(self) -> Time {
        (self.life().get()).min(self.idleness().map_or(NEVER, Deadline::get))
    }

    /// Once this has said yes, nothing revives the entry.
    #[inline]
    pub(super) fn has_expired(self, now: Time) -> bool {
        self.life().has_passed(now) || self.idleness().is_some_and(|it| it.has_passed(now))
    }
}
