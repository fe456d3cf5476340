//! Finding a key's entry with no lock.

use equivalent::Equivalent;

use super::clock::{Time, after};
use super::node::{Node, NodeRef};
use super::shard::Shard;
use super::store::Store;
use crate::raw;
use crate::raw::slab::{Glance, Protected};

/// An entry that is kept from being dropped, though not from leaving the cache.
pub(super) type Found<'a, K, V> = Protected<'a, Node<K, V>>;

impl<K, V> Store<K, V> {
    /// Shows the key's value to `read`, and counts the lookup and the entry's use.
    #[inline(always)] // The entry, its hazard and the result then stay in registers.
    pub(super) fn read<Q, R>(&self, hash: u32, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let shard = self.shard(hash);
        match shard.slab.glance(hash) {
            Glance::Candidate(found) if key.equivalent(&found.key) => {
                if !found.never_expires() {
                    return self.read_timed(found, hash, key, read);
                }
                self.count_hit(shard, &found, found.thread_number());
                return Some(read(&found.value));
            }
            Glance::Absent => return self.miss(),
            Glance::Candidate(_) | Glance::Unsure => {}
        }
        self.read_slowly(hash, key, read)
    }

    /// The same for the key's entry if that can expire. Having no call to return from, [`Self::read`]
    /// keeps nothing on the stack.
    #[inline(never)]
    fn read_timed<Q, R>(
        &self,
        found: Protected<'_, Node<K, V>, ()>,
        hash: u32,
        key: &Q,
        read: impl FnOnce(&V) -> R,
    ) -> Option<R>
    where
        Q: Equivalent<K> + ?Sized,
    {
        if !self.is_renewed(found.cell()) {
            drop(found);
            return self.read_slowly(hash, key, read);
        }
        self.count_hit(self.shard(hash), &found, found.thread_number());
        Some(read(&found.value))
    }

    #[cold]
    #[inline(never)]
    fn read_slowly<Q, R>(&self, hash: u32, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let Some(found) = self.find(hash, key, Self::is_renewed) else {
            return self.miss();
        };
        self.count_hit(self.shard(hash), &found, found.thread_number());
        Some(read(&found.value))
    }

    #[inline]
    fn count_hit(&self, shard: &Shard<K, V>, node: &Node<K, V>, thread: usize) {
        node.header.usage.hit(&shard.ticker);
        self.lookups.count(thread, true);
    }

    #[inline]
    fn miss<R>(&self) -> Option<R> {
        self.lookups
            .count(raw::thread_number().unwrap_or(usize::MAX), false);
        None
    }

    /// The key's entry unless that has expired. It leaves no trace in the entry.
    #[inline]
    pub(super) fn peek<Q>(&self, hash: u32, key: &Q) -> Option<Found<'_, K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        self.find(hash, key, Self::is_live)
    }

    /// The key's entry, if that never expires or passes `is_live`.
    fn find<Q>(
        &self,
        hash: u32,
        key: &Q,
        is_live: impl Fn(&Self, NodeRef<'_, K, V>) -> bool,
    ) -> Option<Found<'_, K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let slab = &self.shard(hash).slab;
        loop {
            // It must agree with a writer's search, even if `Hash` does not agree with `Eq`.
            let found = slab.find(hash, |node| {
                node.header.hash == hash && key.equivalent(&node.key)
            })?;
            if found.never_expires() || is_live(self, found.cell()) {
                return Some(found);
            }
            // Otherwise it may have been replaced in time, and expired only since.
            if slab.contains(&found) {
                return None;
            }
        }
    }

    #[inline(never)]
    fn is_live(&self, node: NodeRef<'_, K, V>) -> bool {
        !node.has_expired(self.settings.clock.now_for(node.deadline()))
    }

    #[inline]
    fn is_renewed(&self, node: NodeRef<'_, K, V>) -> bool {
        match node.idleness() {
            Some(_) => self.renew(node, self.settings.clock.now()),
            None => !(node.life()).has_passed(self.settings.clock.now_for(node.life().get())),
        }
    }

    /// Restarts an entry's time to idle, unless it has expired.
    #[inline]
    pub(super) fn renew(&self, node: NodeRef<'_, K, V>, now: Time) -> bool {
        let until = after(now, self.settings.time_to_idle);
        !node.life().has_passed(now) && node.idleness().is_none_or(|it| it.postpone(now, until))
    }
}
