//! The queue as its writer sees it: a doubly linked list through the slots that readers search.

use super::queue::{Branch, Link, QueueSlot};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Head,
    Back,
}

impl End {
    fn opposite(self) -> Self {
        match self {
            Self::Head => Self::Back,
            Self::Back => Self::Head,
        }
    }
}

/// The order of one queue's entries. Every method takes that queue, or slots in it.
#[derive(Default)]
pub(super) struct Order {
    ends: [Option<Link>; 2],
    len: usize,
}

impl Order {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The entries from head to back. The queue must not change meanwhile.
    pub(super) fn iter<'t>(&self, _: &'t Branch) -> impl Iterator<Item = QueueSlot<'t>> + use<'t> {
        // SAFETY: only occupied slots of this queue are linked.
        let follow = |link: Option<Link>| link.map(|link| unsafe { QueueSlot::follow(link) });
        let behind =
            move |slot: &QueueSlot<'t>| follow(slot.ticket().neighbors[End::Back as usize].get());
        std::iter::successors(follow(self.ends[End::Head as usize]), behind)
    }

    pub(super) fn is_head(&self, slot: QueueSlot<'_>) -> bool {
        self.ends[End::Head as usize] == Some(slot.link())
    }

    pub(super) fn attach(&mut self, slot: QueueSlot<'_>, end: End) {
        let inner = self.ends[end as usize].replace(slot.link());
        slot.ticket().neighbors[end as usize].set(None);
        slot.ticket().neighbors[end.opposite() as usize].set(inner);
        self.point(inner, end, Some(slot.link()));
        self.len += 1;
    }

    pub(super) fn detach(&mut self, slot: QueueSlot<'_>) {
        let [ahead, behind] = slot.ticket().neighbors.each_ref().map(|link| link.get());
        self.point(ahead, End::Back, behind);
        self.point(behind, End::Head, ahead);
        self.len -= 1;
    }

    /// Makes `to` the neighbor of `from` in this direction. With no `from`, `to` becomes the end
    /// from which one sets out in that direction.
    fn point(&mut self, from: Option<Link>, towards: End, to: Option<Link>) {
        match from {
            Some(from) => {
                // SAFETY: only occupied slots of the queue are linked, which the caller has.
                let from = unsafe { QueueSlot::follow(from) };
                from.ticket().neighbors[towards as usize].set(to);
            }
            None => self.ends[towards.opposite() as usize] = to,
        }
    }
}
