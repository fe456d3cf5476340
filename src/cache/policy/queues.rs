//! The two eviction queues, as rings of links in one slab.
//!
//! An entry knows its link, so a removal unlinks it at once and leaves nothing for a later eviction
//! to step over.

use std::ops::{Index, IndexMut};

use super::segments::Segments;
use crate::raw::prefetch;

/// The most entries that link numbers can tell apart.
pub(crate) const MAX_ENTRIES: usize = u32::MAX as usize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Queue {
    Small,
    Main,
}

/// The number of an entry's link. No two entries have the same one at the same time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LinkId(u32);

/// What the policy knows of an entry, apart from its hits.
#[repr(align(32))] // Its size, so that it lies in one cache line.
pub(super) struct Link {
    pub(super) hash: u64,
    /// The key has been evicted from the main queue before, and has not been hit since it came back.
    pub(super) on_last_chance: bool,
    pub(super) weight: u64,
    queue: Queue,
    previous: LinkId,
    /// In a free link, the next free one, or the link itself if it is the last.
    next: LinkId,
}

#[derive(Clone, Copy, Default)]
struct Ring {
    oldest: Option<LinkId>,
    weight: u64,
}

pub(super) struct Queues {
    links: Segments<Link>,
    free: Option<LinkId>,
    rings: [Ring; 2],
    len: usize,
}

impl Queues {
    pub(super) fn new() -> Self {
        Self {
            links: Segments::new(),
            free: None,
            rings: Default::default(),
            len: 0,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn weight(&self, queue: Queue) -> u64 {
        self.rings[queue as usize].weight
    }

    #[inline]
    pub(super) fn oldest(&self, queue: Queue) -> Option<LinkId> {
        self.rings[queue as usize].oldest
    }

    /// The hashes of a queue's two oldest entries. Starts fetching the link of the third.
    #[inline]
    pub(super) fn prefetch_oldest(&self, queue: Queue) -> Option<[u64; 2]> {
        let first = &self[self.oldest(queue)?];
        let second = &self[first.next];
        self.prefetch_next(first.next);
        Some([first.hash, second.hash])
    }

    #[inline]
    pub(super) fn prefetch_next(&self, id: LinkId) {
        prefetch(&self[self[id].next]);
    }

    /// Adds the newest entry of `queue`. There must be fewer than [`MAX_ENTRIES`].
    #[inline]
    pub(super) fn push(&mut self, queue: Queue, hash: u64, weight: u64) -> LinkId {
        let id = self.free.unwrap_or(LinkId(self.links.len() as u32));
        let link = Link {
            hash,
            on_last_chance: false,
            weight,
            queue,
            previous: id,
            next: id,
        };
        if self.free.is_some() {
            let next = std::mem::replace(&mut self[id], link).next;
            self.free = (next != id).then_some(next);
        } else {
            self.links.push(link);
        }
        self.len += 1;
        self.attach(id, queue);
        id
    }

    #[inline]
    pub(super) fn remove(&mut self, id: LinkId) {
        self.detach(id);
        self.len -= 1;
        self[id].next = self.free.replace(id).unwrap_or(id);
    }

    /// Like `remove` and then `push`. The oldest link of `queue` is reused where it lies, which
    /// touches no neighbour.
    #[inline]
    pub(super) fn replace(&mut self, id: LinkId, queue: Queue, hash: u64, weight: u64) -> LinkId {
        if self.oldest(queue) != Some(id) {
            self.remove(id);
            return self.push(queue, hash, weight);
        }
        let link = &mut self[id];
        (link.hash, link.on_last_chance) = (hash, false);
        self.set_weight(id, weight);
        self.rotate(queue);
        id
    }

    /// Makes the oldest entry of `queue` its newest.
    #[inline]
    pub(super) fn rotate(&mut self, queue: Queue) {
        self.rings[queue as usize].oldest = self.oldest(queue).map(|id| self[id].next);
    }

    /// Makes an entry the newest of the main queue.
    #[inline]
    pub(super) fn promote(&mut self, id: LinkId) {
        self.detach(id);
        self.attach(id, Queue::Main);
    }

    #[inline]
    pub(super) fn set_weight(&mut self, id: LinkId, weight: u64) {
        let link = &mut self[id];
        let (queue, old) = (link.queue, std::mem::replace(&mut link.weight, weight));
        let ring = &mut self.rings[queue as usize];
        ring.weight = ring.weight - old + weight;
    }

    #[inline]
    fn attach(&mut self, id: LinkId, queue: Queue) {
        let oldest = *self.rings[queue as usize].oldest.get_or_insert(id);
        let newest = std::mem::replace(&mut self[oldest].previous, id);
        let newest = if oldest == id { id } else { newest };
        self[newest].next = id;
        let link = &mut self[id];
        (link.queue, link.previous, link.next) = (queue, newest, oldest);
        let weight = link.weight;
        self.rings[queue as usize].weight += weight;
    }

    #[inline]
    fn detach(&mut self, id: LinkId) {
        let Link {
            weight,
            queue,
            previous,
            next,
            ..
        } = self[id];
        self[previous].next = next;
        self[next].previous = previous;
        let ring = &mut self.rings[queue as usize];
        ring.weight -= weight;
        if ring.oldest == Some(id) {
            ring.oldest = (next != id).then_some(next);
        }
    }

    /// Checks the rings and the free list, and returns each link in use with its weight.
    #[cfg(any(test, nestmap_fuzz, nestmap_loom))]
    pub(super) fn check(&self) -> Vec<(LinkId, u64)> {
        let chain = |first: Option<LinkId>| {
            let next = move |&id: &LinkId| {
                Some(self[id].next).filter(|&next| next != id && Some(next) != first)
            };
            std::iter::successors(first, next).take(self.links.len() + 1)
        };
        let mut used = Vec::new();
        for queue in [Queue::Small, Queue::Main] {
            let mut weight = 0;
            for id in chain(self.oldest(queue)) {
                assert_eq!(self[id].queue, queue);
                assert_eq!(self[self[id].next].previous, id);
                weight += self[id].weight;
                used.push((id, self[id].weight));
            }
            assert_eq!(weight, self.weight(queue));
        }
        assert_eq!(used.len(), self.len);
        assert_eq!(chain(self.free).count(), self.links.len() - self.len);
        used
    }
}

impl Index<LinkId> for Queues {
    type Output = Link;

    #[inline]
    fn index(&self, id: LinkId) -> &Link {
        &self.links[id.0 as usize]
    }
}

impl IndexMut<LinkId> for Queues {
    #[inline]
    fn index_mut(&mut self, id: LinkId) -> &mut Link {
        &mut self.links[id.0 as usize]
    }
}
