//! The queue as its writer sees it: a doubly linked list through the slots that readers search.

use crate::raw::memory::Owned;
use crate::raw::table::{Branch, Link, Mixed, Node, Row, Spot, Stamp, Storage};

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

/// The order of one queue. Every method takes that queue, or spots in it.
pub(in crate::raw::write) struct Line<S> {
    ends: [Option<Link<S>>; 2],
    len: usize,
    nodes: usize,
    /// Nodes that were cut off, and must be retired.
    pub(in crate::raw::write) pruned: Vec<Owned<Node<S>>>,
}

impl<S: Storage> Line<S> {
    pub(super) fn new() -> Self {
        Self {
            ends: [None; 2],
            len: 0,
            nodes: 0,
            pruned: Vec::new(),
        }
    }

    #[inline]
    pub(in crate::raw::write) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn bytes(&self) -> usize {
        self.nodes * Node::<S>::BYTES
    }

    /// The entries from head to back. The queue must not change meanwhile.
    pub(super) fn iter<'g>(
        &self,
        _: &'g Branch<S>,
    ) -> impl Iterator<Item = Spot<'g, S>> + use<'g, S> {
        // SAFETY: the line links only occupied spots of this queue.
        let follow = |link: Option<Link<S>>| link.map(|link| unsafe { Spot::follow(link) });
        let behind =
            move |spot: &Spot<'g, S>| follow(spot.ticket().neighbors[End::Back as usize].get());
        std::iter::successors(follow(self.ends[End::Head as usize]), behind)
    }

    pub(super) fn is_head(&self, spot: Spot<'_, S>) -> bool {
        self.ends[End::Head as usize] == Some(spot.link())
    }

    pub(super) fn push<'g>(
        &mut self,
        queue: &'g Branch<S>,
        end: End,
        hash: Mixed,
        entry: S::Held<'g>,
    ) -> Spot<'g, S> {
        let spot = queue.vacancy(hash, &mut self.nodes);
        spot.ticket().hash.set(hash);
        self.attach(spot, end);
        spot.slot().fill(Row::of(hash).tag(), entry);
        spot
    }

    pub(super) fn remove(&mut self, spot: Spot<'_, S>, stamp: &Stamp) {
        self.detach(spot);
        spot.slot().vacate(stamp, true);
        let before = self.pruned.len();
        spot.prune(&mut self.pruned);
        self.nodes -= self.pruned.len() - before;
    }

    /// Sends an entry to the back. Readers see no change.
    pub(super) fn postpone(&mut self, spot: Spot<'_, S>) {
        self.detach(spot);
        self.attach(spot, End::Back);
    }

    fn attach(&mut self, spot: Spot<'_, S>, end: End) {
        let inner = self.ends[end as usize].replace(spot.link());
        spot.ticket().neighbors[end as usize].set(None);
        spot.ticket().neighbors[end.opposite() as usize].set(inner);
        self.point(inner, end, Some(spot.link()));
        self.len += 1;
    }

    fn detach(&mut self, spot: Spot<'_, S>) {
        let [ahead, behind] = spot.ticket().neighbors.each_ref().map(|link| link.get());
        self.point(ahead, End::Back, behind);
        self.point(behind, End::Head, ahead);
        self.len -= 1;
    }

    /// Makes `to` the neighbor of `from` in this direction. With no `from`, `to` becomes the end
    /// from which one sets out in that direction.
    fn point(&mut self, from: Option<Link<S>>, towards: End, to: Option<Link<S>>) {
        match from {
            Some(from) => {
                // SAFETY: the line links only occupied spots of its queue, which the caller has.
                let from = unsafe { Spot::follow(from) };
                from.ticket().neighbors[towards as usize].set(to);
            }
            None => self.ends[towards.opposite() as usize] = to,
        }
    }
}
