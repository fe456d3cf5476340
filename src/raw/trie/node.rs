//! Nodes in memory, and reading them.
//!
//! ```text
//! | 256 child links | stem, directory | bitmap, links | bitmap, links | ...
//!   if it is wide   ^ pointer           the short group the other groups that have a place taken
//! ```
//!
//! A [group](super::place) has a link for each bit of its bitmap, in the same order. The directory
//! gives each group's offset. For an empty group it gives that of the short one, which has no bit in
//! common with any other. So a node with two children takes at most 88 bytes, and needs no code of its
//! own.
//!
//! A *wide* node has its children in front, some of them empty, and only routes in its groups.

use std::marker::PhantomData;
use std::ptr;

use super::place::{self, CHILDREN, GROUPS, NodePlace};
use super::popcount::Popcount;
use super::prefix::Stem;
use crate::raw::prefetch;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Release};
use crate::sync::hint::{cold_path, select};

/// In a large table, the nodes of a lesser depth than this are wide.
pub(super) const WIDE_LEVELS: usize = 2;

/// How a node begins. It never changes.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct NodeHeader {
    pub(super) stem: Stem,
    /// Each group's distance in bytes from the header's own start.
    pub(super) directory: [u16; GROUPS],
}

/// The offset of the short group.
pub(super) const SHORT: usize = size_of::<NodeHeader>();
/// Sizes in bytes.
pub(super) const BITMAP: usize = size_of::<u64>();
pub(super) const LINK: usize = size_of::<Link<()>>();
pub(super) const WIDE_CHILDREN: usize = 256 * LINK;
const CACHE_LINE: usize = 64;

/// The tags of a pointer to a node. A route has neither.
const NARROW: usize = 1;
const WIDE: usize = 2;
const TAGS: usize = NARROW | WIDE;

/// An atomic [`LinkTarget`]. Whoever has a `&'g Link` may use for `'g` all that it leads to, on the terms
/// of the [module](super).
#[repr(transparent)]
pub(super) struct Link<R>(AtomicPtr<u8>, PhantomData<fn(R) -> R>);

impl<R> Link<R> {
    pub(super) fn empty() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }

    /// # Safety
    ///
    /// As for [`store`](Self::store).
    #[inline]
    pub(super) unsafe fn new(target: LinkTarget<'_, R>) -> Self {
        Self(AtomicPtr::new(target.0), PhantomData)
    }

    #[inline]
    pub(super) fn load(&self) -> LinkTarget<'_, R> {
        // Acquire, with `store`: the reader sees the target initialized, and all earlier writes.
        LinkTarget(self.0.load(Acquire), PhantomData)
    }

    /// # Safety
    ///
    /// All that `target` leads to stays allocated until it has been unlinked and retired. The link for
    /// a route's place gets nothing but a route.
    #[inline]
    pub(super) unsafe fn store(&self, target: LinkTarget<'_, R>) {
        // Release, with `load`.
        self.0.store(target.0, Release);
    }
}

/// What a link points at: nothing, a route or a node.
pub(super) struct LinkTarget<'g, R>(*mut u8, PhantomData<&'g R>);

impl<'g, R> LinkTarget<'g, R> {
    pub(super) const NOTHING: Self = Self(ptr::null_mut(), PhantomData);

    #[inline]
    pub(super) fn of_route(route: &'g R) -> Self {
        const { assert!(align_of::<R>() > TAGS) };
        Self(ptr::from_ref(route).cast_mut().cast(), PhantomData)
    }

    #[inline]
    pub(super) fn is_node(self) -> bool {
        self.0.addr() & TAGS != 0
    }

    #[inline]
    pub(super) fn node(self) -> Option<TrieNode<'g, R>> {
        self.is_node().then_some(TrieNode {
            start: self.0.map_addr(|tagged| tagged & !TAGS),
            is_wide: self.0.addr() & WIDE != 0,
            links: PhantomData,
        })
    }

    /// The same for a narrow node only. Subtracting a known tag costs no instruction of its own.
    #[inline]
    pub(super) fn narrow_node(self) -> Option<TrieNode<'g, R>> {
        (self.0.addr() & NARROW != 0).then_some(TrieNode {
            start: self.0.wrapping_sub(NARROW),
            is_wide: false,
            links: PhantomData,
        })
    }

    #[inline]
    pub(super) fn wide_node(self) -> Option<TrieNode<'g, R>> {
        (self.0.addr() & WIDE != 0).then_some(TrieNode {
            start: self.0.wrapping_sub(WIDE),
            is_wide: true,
            links: PhantomData,
        })
    }

    #[inline]
    pub(super) fn route(self) -> Option<&'g R> {
        if self.is_node() {
            return None;
        }
        // SAFETY: a pointer with no tag is null or came from `of_route`, and is good for `'g`.
        unsafe { self.0.cast::<R>().as_ref() }
    }

    /// The child for this byte, if this is a wide node.
    #[inline]
    pub(super) fn wide_child(self, byte: u8) -> Option<&'g Link<R>> {
        self.wide_node()?.wide_child(byte)
    }

    /// Starts fetching the route, or the node's header.
    #[inline]
    pub(super) fn prefetch(self) {
        prefetch(self.0);
        prefetch(self.0.wrapping_add(SHORT));
    }
}

/// # Safety
///
/// There is a link at `address`, which is good for `'g`.
#[inline]
unsafe fn link_at<'g, R>(address: *mut u8) -> &'g Link<R> {
    // SAFETY: a link is there. Told so, the compiler does not test an `Option` of it twice.
    unsafe { std::hint::assert_unchecked(!address.is_null()) };
    // SAFETY: as the caller says.
    unsafe { &*address.cast() }
}

/// A node that is good for `'g`.
pub(super) struct TrieNode<'g, R> {
    start: *mut u8,
    is_wide: bool,
    links: PhantomData<&'g Link<R>>,
}

/// Where a lookup goes from a node.
pub(super) enum Next<'g, R> {
    Child(&'g Link<R>),
    Route(&'g R),
}

impl<'g, R> TrieNode<'g, R> {
    /// # Safety
    ///
    /// A whole node of this kind has its header at `start`, and is good for `'g`.
    #[inline]
    pub(super) unsafe fn at(start: *mut u8, is_wide: bool) -> Self {
        Self {
            start,
            is_wide,
            links: PhantomData,
        }
    }

    #[inline]
    pub(super) fn target(self) -> LinkTarget<'g, R> {
        let tag = if self.is_wide { WIDE } else { NARROW };
        LinkTarget(self.start.wrapping_add(tag), PhantomData)
    }

    #[inline]
    pub(super) fn is_wide(self) -> bool {
        self.is_wide
    }

    /// The address of the header.
    #[inline]
    pub(super) fn start(self) -> *mut u8 {
        self.start
    }

    #[inline]
    pub(super) fn header(self) -> &'g NodeHeader {
        // SAFETY: a node is good for `'g`, and nothing writes to its header.
        unsafe { &*self.start().cast() }
    }

    #[inline]
    pub(super) fn stem(self) -> &'g Stem {
        &self.header().stem
    }

    #[inline]
    pub(super) fn depth(self) -> usize {
        self.stem().depth()
    }

    /// The byte of an address that the node looks at.
    #[inline]
    pub(super) fn byte_of<const N: usize>(self, address: &[u8; N]) -> u8 {
        address[self.depth() % N]
    }

    /// The offset of a group, or of the short one for `None`.
    #[inline]
    pub(super) fn offset(self, group: Option<usize>) -> usize {
        group.map_or(SHORT, |group| self.header().directory[group].into())
    }

    #[inline]
    pub(super) fn group(self, group: Option<usize>) -> LinkGroup<'g, R> {
        LinkGroup(self.start().wrapping_add(self.offset(group)), PhantomData)
    }

    #[inline]
    pub(super) fn group_for(self, byte: u8) -> LinkGroup<'g, R> {
        self.group(Some(place::group_of(byte)))
    }

    #[inline]
    fn wide_child(self, byte: u8) -> Option<&'g Link<R>> {
        let first = self.start.wrapping_sub(WIDE_CHILDREN);
        // SAFETY: a wide node has 256 links before its header, and is good for `'g`.
        self.is_wide
            .then(|| unsafe { link_at(first.wrapping_add(usize::from(byte) * LINK)) })
    }

    /// The link for a place. For the child of a wide node there is always one.
    #[inline]
    pub(super) fn get(self, place: NodePlace, count: Popcount) -> Option<&'g Link<R>> {
        let wide = place.as_child().and_then(|byte| self.wide_child(byte));
        wide.or_else(|| self.group(place.group()).first(place.mask(), count))
    }

    #[inline]
    pub(super) fn child(self, byte: u8, count: Popcount) -> Option<&'g Link<R>> {
        let narrow = || {
            self.group_for(byte)
                .first(NodePlace::child(byte).mask(), count)
        };
        self.wide_child(byte).or_else(narrow)
    }

    /// The link for the first place of `mask`, which has only places that hold `byte`.
    #[inline]
    pub(super) fn first(self, byte: u8, mask: u64, count: Popcount) -> Option<&'g Link<R>> {
        let own = self.group_for(byte);
        select(own.has_any(mask), own, self.group(None)).first(mask, count)
    }

    /// A narrow node's child for this byte, or else its longest route that holds the byte.
    #[inline(always)] // As `lookup::attempt`.
    pub(super) fn next(self, byte: u8, count: Popcount) -> Option<Next<'g, R>> {
        let (group, mask) = (self.group_for(byte), place::holding(byte));
        group.prefetch_links();
        let link = if !group.has_any(mask) {
            cold_path();
            self.group(None).first(mask, count)?
        } else if group.bitmap() & mask & CHILDREN != 0 {
            return group.first(mask, count).map(Next::Child);
        } else {
            group.first(mask, count)?
        };
        let target = link.load();
        debug_assert!(target.route().is_some());
        // SAFETY: the link for a route's place holds a route for as long as the node exists.
        Some(Next::Route(unsafe { &*target.0.cast() }))
    }

    /// The children and routes that the node has.
    pub(super) fn contents(self) -> impl Iterator<Item = (NodePlace, LinkTarget<'g, R>)> {
        let wide = (0..=255).map_while(move |byte| Some((byte, self.wide_child(byte)?.load())));
        let wide = wide.filter(|&(_, target)| target != LinkTarget::NOTHING);
        let taken = (0..GROUPS).filter(move |&group| self.offset(Some(group)) != SHORT);
        let groups = [None].into_iter().chain(taken.map(Some));
        let grouped = groups.flat_map(move |index| {
            let group = self.group(index);
            NodePlace::all_in(index, group.bitmap()).zip(group.links().iter().map(Link::load))
        });
        grouped.chain(wide.map(|(byte, target)| (NodePlace::child(byte), target)))
    }
}

/// A bitmap of a node, and the links behind it.
pub(super) struct LinkGroup<'g, R>(*mut u8, PhantomData<&'g Link<R>>);

impl<'g, R> LinkGroup<'g, R> {
    #[inline]
    pub(super) fn bitmap(self) -> u64 {
        // SAFETY: a group begins with its bitmap, to which nothing writes. Only links align it.
        unsafe { self.0.cast::<u64>().read_unaligned() }
    }

    #[inline]
    pub(super) fn has_any(self, mask: u64) -> bool {
        self.bitmap() & mask != 0
    }

    fn links(self) -> &'g [Link<R>] {
        let len = self.bitmap().count_ones() as usize;
        // SAFETY: the group has a link for each bit, and its node is good for `'g`.
        unsafe { std::slice::from_raw_parts(self.0.wrapping_add(BITMAP).cast(), len) }
    }

    /// The link for the lowest place of `mask` that is taken.
    #[inline]
    pub(super) fn first(self, mask: u64, count: Popcount) -> Option<&'g Link<R>> {
        let taken = self.bitmap() & mask;
        if taken == 0 {
            return None;
        }
        let up_to_it = count.ones(self.bitmap() & (taken ^ (taken - 1)));
        // SAFETY: that counts from one to all of the bitmap's bits, and each has a link.
        Some(unsafe { link_at(self.0.wrapping_add(BITMAP - LINK + up_to_it * LINK)) })
    }

    #[inline]
    pub(super) fn prefetch_bitmap(self) {
        prefetch(self.0);
    }

    /// Starts fetching the links that the bitmap's own cache line may not have.
    #[inline]
    fn prefetch_links(self) {
        prefetch(self.0.wrapping_add(CACHE_LINE));
    }
}

// Deriving these would ask the same of `R`.

impl<R> Clone for LinkTarget<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R> Copy for LinkTarget<'_, R> {}

impl<R> PartialEq for LinkTarget<'_, R> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<R> Clone for TrieNode<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R> Copy for TrieNode<'_, R> {}

impl<R> Clone for LinkGroup<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R> Copy for LinkGroup<'_, R> {}
