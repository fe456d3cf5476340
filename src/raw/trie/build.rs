//! Making and freeing [nodes](super::node). A new node leaks unless it is [owned](OwnedNode) in the end.

use std::alloc::{self, Layout};
use std::ptr::{self, NonNull};

use super::node::{BITMAP, LINK, Link, LinkTarget, NodeHeader, SHORT, TrieNode, WIDE_CHILDREN};
use super::place::{GROUPS, NodePlace};
use super::popcount::Popcount;
use super::prefix::Stem;
use crate::sync::{LOOM, model};

impl<'g, R> TrieNode<'g, R> {
    /// A new node with these places, which all differ.
    ///
    /// # Safety
    ///
    /// Each target is fit to be [stored](Link::store) in the link for its place.
    pub(super) unsafe fn of(
        stem: Stem,
        contents: &mut [(NodePlace, LinkTarget<'g, R>)],
        is_wide: bool,
    ) -> Self {
        let wide_byte = |place: NodePlace| place.as_child().filter(|_| is_wide);
        contents.sort_unstable_by_key(|&(place, _)| (wide_byte(place), place));
        assert!(contents.is_sorted_by(|a, b| a.0 != b.0), "a place repeats");
        let in_groups = contents.partition_point(|&(place, _)| wide_byte(place).is_none());
        let (grouped, children) = contents.split_at(in_groups);
        let groups = || grouped.chunk_by(|a, b| a.0.group() == b.0.group());
        let bitmaps = 1 + groups().filter_map(|all| all[0].0.group()).count();

        let mut draft = Draft::new(SHORT + bitmaps * BITMAP + grouped.len() * LINK, is_wide);
        let mut directory = [SHORT as u16; GROUPS];
        let mut end = SHORT + BITMAP;
        draft.write(SHORT, 0_u64);
        for members in groups() {
            let mut offset = SHORT;
            if let Some(group) = members[0].0.group() {
                (directory[group], offset, end) = (end as u16, end, end + BITMAP);
            }
            let bitmap: u64 = members.iter().map(|(place, _)| place.mask()).sum();
            draft.write(offset, bitmap);
            for &(_, target) in members {
                // SAFETY: the caller vouches for the target.
                draft.write(end, unsafe { Link::new(target) });
                end += LINK;
            }
        }
        draft.write(0, NodeHeader { stem, directory });
        if is_wide {
            (0..=255).for_each(|byte| draft.write_child(byte, Link::<R>::empty()));
        }
        for &(place, target) in children {
            let byte = wide_byte(place).expect("children were sorted to the end");
            // SAFETY: the caller vouches for the target.
            draft.write_child(byte, unsafe { Link::new(target) });
        }
        // SAFETY: the groups fill the room that was counted for them, the short one first.
        unsafe { draft.finish() }
    }

    /// A wide copy of a narrow node, or a narrow copy of a wide one.
    pub(super) fn reshaped(self) -> Self {
        let mut contents: Vec<_> = self.contents().collect();
        // SAFETY: each target comes from the link for the same place.
        unsafe { Self::of(*self.stem(), &mut contents, !self.is_wide()) }
    }

    /// # Safety
    ///
    /// Only this thread writes to the node.
    pub(super) unsafe fn copied(self, count: Popcount) -> Self {
        // SAFETY: the caller is the one writer.
        let draft = unsafe { Draft::splice(self, self.size(count), 0..0, 0) };
        // SAFETY: it has every byte of this node.
        unsafe { draft.finish() }
    }

    /// A copy with one more place, for which this node has no link.
    ///
    /// # Safety
    ///
    /// The target is fit to be [stored](Link::store) there, and only this thread writes to the node.
    pub(super) unsafe fn with(
        self,
        place: NodePlace,
        target: LinkTarget<'g, R>,
        count: Popcount,
    ) -> Self {
        assert!(self.get(place, count).is_none(), "the place is taken");
        let (mut header, size) = (*self.header(), self.size(count));
        let mut offset = self.offset(place.group());
        let (bitmap, at, added);
        match place.group() {
            Some(group) if offset == SHORT => {
                (header.directory[group], offset) = (size as u16, size);
                (bitmap, at, added) = (0, size, BITMAP + LINK);
            }
            group => {
                bitmap = self.group(group).bitmap();
                (at, added) = (link_offset(offset, bitmap, place, count), LINK);
                shift(&mut header, offset, LINK as i16);
            }
        }
        // SAFETY: the caller is the one writer.
        let mut draft = unsafe { Draft::splice(self, size, at..at, added) };
        draft.write(0, header);
        draft.write(offset, bitmap | place.mask());
        // SAFETY: the caller vouches for the target.
        draft.write(at + added - LINK, unsafe { Link::new(target) });
        // SAFETY: the gap has the new link, behind a new bitmap if the group is new.
        unsafe { draft.finish() }
    }

    /// A copy with one place fewer, which is not the child of a wide node.
    ///
    /// # Safety
    ///
    /// Only this thread writes to the node.
    pub(super) unsafe fn without(self, place: NodePlace, count: Popcount) -> Self {
        let (offset, bitmap) = (
            self.offset(place.group()),
            self.group(place.group()).bitmap(),
        );
        assert!(bitmap & place.mask() != 0, "the place is not taken");
        let emptied = place.group().filter(|_| bitmap == place.mask());
        let link = link_offset(offset, bitmap, place, count);
        let cut = if emptied.is_some() { offset } else { link }..link + LINK;

        let mut header = *self.header();
        shift(&mut header, offset, -(cut.len() as i16));
        // SAFETY: the caller is the one writer.
        let mut draft = unsafe { Draft::splice(self, self.size(count), cut, 0) };
        match emptied {
            Some(group) => header.directory[group] = SHORT as u16,
            None => draft.write(offset, bitmap ^ place.mask()),
        }
        draft.write(0, header);
        // SAFETY: a link went with its bit, or a whole group with its offset.
        unsafe { draft.finish() }
    }

    /// The bytes from the header to the end of the last group.
    #[inline]
    fn size(self, count: Popcount) -> usize {
        let last = self.header().directory.into_iter().fold(0, u16::max).into();
        // SAFETY: an offset in the directory is that of a bitmap.
        let bitmap = unsafe {
            self.start()
                .wrapping_add(last)
                .cast::<u64>()
                .read_unaligned()
        };
        last + BITMAP + count.ones(bitmap) * LINK
    }

    /// All the memory of the node.
    #[inline]
    pub(super) fn bytes(self, count: Popcount) -> usize {
        front(self.is_wide()) + self.size(count)
    }

    /// # Safety
    ///
    /// This is called once for the node, and the result is dropped only when nobody else can have it.
    #[inline]
    pub(super) unsafe fn into_owned(self, count: Popcount) -> OwnedNode {
        let block = self.start().wrapping_sub(front(self.is_wide()));
        OwnedNode {
            block: NonNull::new(block).expect("a node was allocated"),
            bytes: self.bytes(count),
        }
    }
}

/// Where the link for a place is or would be, in the group at `offset`.
#[inline]
fn link_offset(offset: usize, bitmap: u64, place: NodePlace, count: Popcount) -> usize {
    offset + BITMAP + count.ones(bitmap & (place.mask() - 1)) * LINK
}

/// Moves the groups that lie behind the one at `offset`.
#[inline]
fn shift(header: &mut NodeHeader, offset: usize, distance: i16) {
    for later in &mut header.directory {
        *later = later.wrapping_add_signed(distance * i16::from(*later > offset as u16));
    }
}

/// The bytes before a node's header.
#[inline]
fn front(is_wide: bool) -> usize {
    usize::from(is_wide) * WIDE_CHILDREN
}

#[inline]
fn layout(bytes: usize) -> Layout {
    const { assert!(align_of::<Link<()>>() >= 4, "a pointer needs two tags") };
    Layout::from_size_align(bytes, align_of::<Link<()>>()).expect("a node has a few thousand bytes")
}

/// The memory of a node that is being written. Offsets count from its header.
struct Draft {
    start: *mut u8,
    size: usize,
    is_wide: bool,
}

impl Draft {
    #[inline]
    fn new(size: usize, is_wide: bool) -> Self {
        assert!(size > SHORT);
        let layout = layout(front(is_wide) + size);
        // SAFETY: the size is not zero.
        let block = unsafe { alloc::alloc(layout) };
        if block.is_null() {
            alloc::handle_alloc_error(layout);
        }
        Self {
            start: block.wrapping_add(front(is_wide)),
            size,
            is_wide,
        }
    }

    /// A copy of a node, with a gap of so many bytes in the place of `cut`.
    ///
    /// # Safety
    ///
    /// `size` is the node's, and no other thread writes to it.
    #[inline]
    unsafe fn splice<R>(
        node: TrieNode<'_, R>,
        size: usize,
        cut: std::ops::Range<usize>,
        gap: usize,
    ) -> Self {
        assert!(cut.start <= cut.end && cut.end <= size);
        let draft = Self::new(size - cut.len() + gap, node.is_wide());
        let front = front(node.is_wide());
        let [from, to] = [node.start(), draft.start].map(|start| start.wrapping_sub(front));
        let head = front + cut.start;
        // SAFETY: both blocks have these bytes. Other threads only load them, which is no race.
        unsafe { ptr::copy_nonoverlapping(from, to, head) };
        let (from, to) = (
            from.wrapping_add(front + cut.end),
            to.wrapping_add(head + gap),
        );
        // SAFETY: the same holds for the rest.
        unsafe { ptr::copy_nonoverlapping(from, to, size - cut.end) };
        draft
    }

    #[inline]
    fn write<T>(&mut self, offset: usize, part: T) {
        assert!(offset + size_of::<T>() <= self.size);
        // SAFETY: that is inside the block, which nobody else has yet.
        unsafe {
            self.start
                .wrapping_add(offset)
                .cast::<T>()
                .write_unaligned(part)
        };
    }

    fn write_child<R>(&mut self, byte: u8, link: Link<R>) {
        assert!(self.is_wide);
        let first = self.start.wrapping_sub(WIDE_CHILDREN).cast::<Link<R>>();
        // SAFETY: a wide node's block begins with room for 256 links.
        unsafe { first.wrapping_add(byte.into()).write(link) };
    }

    /// # Safety
    ///
    /// Every byte has been written, and together they are a node.
    #[inline]
    unsafe fn finish<'g, R>(self) -> TrieNode<'g, R> {
        // SAFETY: as the caller says.
        let node = unsafe { TrieNode::at(self.start, self.is_wide) };
        if LOOM {
            self.separate_links(node);
        }
        node
    }

    /// Loom's atomic is a handle, so a copy of its bytes would still be the old node's link.
    fn separate_links<R>(self, node: TrieNode<'_, R>) {
        let count = Popcount::detect();
        let children = (0..=255).filter(|_| self.is_wide).map(NodePlace::child);
        let taken: Vec<_> = node.contents().map(|(place, _)| place).collect();
        for place in taken.into_iter().chain(children) {
            let link = node.get(place, count).expect("the place has a link");
            let address = self.start.with_addr(ptr::from_ref(link).addr());
            // SAFETY: the target stays in the same place.
            let link = unsafe { Link::new(link.load()) };
            // SAFETY: a link is there, and nobody else has the node yet.
            unsafe { address.cast::<Link<R>>().write(link) };
        }
    }
}

/// The memory of a node. Dropping it frees that, and nothing that the node points at.
pub(super) struct OwnedNode {
    block: NonNull<u8>,
    bytes: usize,
}

// SAFETY: it is only a block of the global allocator.
unsafe impl Send for OwnedNode {}

impl OwnedNode {
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    /// Loom sees no `dealloc`, but does check that a plain write races with no load.
    fn overwrite_a_link(&mut self) {
        let is_wide = self.bytes > WIDE_CHILDREN;
        let offset = if is_wide { 0 } else { self.bytes - LINK };
        let link = self.block.as_ptr().wrapping_add(offset);
        // SAFETY: a wide node begins with a link, and a model's narrow nodes are smaller and end with
        // one. Nobody else has the node.
        model::overwrite(unsafe { &mut *link.cast() });
    }
}

impl Drop for OwnedNode {
    #[inline]
    fn drop(&mut self) {
        if LOOM && !std::thread::panicking() {
            self.overwrite_a_link();
        }
        // SAFETY: `Draft::new` allocated the block with this layout, and nobody else has it.
        unsafe { alloc::dealloc(self.block.as_ptr(), layout(self.bytes)) };
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use super::*;

    /// Fills a node in a random order and empties it again, and compares each copy with a map.
    #[test]
    fn copies_keep_every_other_place() {
        let (mut rng, count) = (fastrand::Rng::with_seed(1), Popcount::detect());
        let routes: Vec<u32> = (0..767).collect();
        for is_wide in [false, true] {
            let children = (0..=255).filter(|_| !is_wide).map(NodePlace::child);
            let prefixes =
                (0..=255).flat_map(|byte| (0..=8).map(move |n| NodePlace::route(byte, n)));
            let all = BTreeSet::from_iter(children.chain(prefixes));
            let mut places: Vec<_> = all.into_iter().zip(&routes).collect();
            rng.shuffle(&mut places);
            places.truncate(if cfg!(miri) { 30 } else { usize::MAX });
            let mut steps = places.clone();
            rng.shuffle(&mut places);
            steps.extend(&places[1..]);

            // SAFETY: there is no target.
            let (mut node, mut model) = (
                unsafe { TrieNode::of(Stem::EMPTY, &mut [], is_wide) },
                BTreeMap::new(),
            );
            let free = |node: TrieNode<'_, u32>| {
                // SAFETY: the test frees each node once, and then leaves it alone.
                drop(unsafe { node.into_owned(count) });
            };
            for (place, route) in steps {
                let copy = if model.remove(&place).is_some() {
                    // SAFETY: there is no other thread.
                    unsafe { node.without(place, count) }
                } else {
                    model.insert(place, route);
                    // SAFETY: there is no other thread, and the routes outlive the nodes.
                    unsafe { node.with(place, LinkTarget::of_route(route), count) }
                };
                free(std::mem::replace(&mut node, copy));
                let reshaped = node.reshaped();
                for node in [node, reshaped] {
                    let found = |place| node.get(place, count)?.load().route();
                    assert!(
                        places
                            .iter()
                            .all(|(at, _)| found(*at) == model.get(at).copied())
                    );
                    assert_eq!(node.contents().count(), model.len());
                }
                free(reshaped);
            }
            free(node);
        }
    }
}
