//! [`InlineMap`], its pinned view and its iterators.

mod iter;
mod pinned;
mod traits;
mod unpinned;

use std::convert::identity;

use crate::DefaultHashBuilder;
use crate::maps::collection::collection;
use crate::maps::keyed::Keyed;
use crate::raw::Inline;

pub use crate::maps::keyed::Outcome;
#[doc(no_inline)]
pub use bytemuck::NoUninit;
pub use iter::{Iter, Keys, Values};
pub use pinned::Pinned;

/// A concurrent hash map of small plain keys and values, which it keeps in the buckets and returns
/// by copy.
///
/// With no pointer to follow, a hit costs one cache miss where a [`HashMap`](crate::HashMap)'s costs
/// two. The guarantees are the same, and a value is never seen half written. Every call can be made
/// on the map itself; [`pin`](Self::pin) saves the fence that each call has otherwise.
///
/// ```
/// use nestmap::InlineMap;
///
/// let positions = InlineMap::<u32, [f32; 3]>::new();
/// positions.insert(7, [0.0, 1.5, 2.0]);
/// assert_eq!(positions.get(&7), Some([0.0, 1.5, 2.0]));
/// assert_eq!(positions.remove(&7), Some([0.0, 1.5, 2.0]));
/// ```
///
/// # Which types fit
///
/// Keys and values are [`NoUninit`]: `Copy` types without padding, such as numbers, `bool`, `char`,
/// arrays of numbers, and structs and enums that derive the trait with bytemuck. Together they may
/// take 64 bytes:
///
/// ```
/// let map = nestmap::InlineMap::<u64, [u8; 56]>::new();
/// ```
///
/// More is an error when the program is built, though `cargo check` does not show it:
///
/// ```compile_fail,E0080
/// let map = nestmap::InlineMap::<u64, [u8; 57]>::new();
/// ```
///
/// # Iteration
///
/// Entries move, so [`iter`](Self::iter) copies all entries **while it holds every writer
/// lock**. So do `retain`, `clone`, comparing, printing and serializing. Writers wait
/// for the copy; lookups do not.
pub struct InlineMap<K: NoUninit, V: NoUninit, S = DefaultHashBuilder> {
    pub(crate) keyed: Keyed<Inline<K, V>, S>,
}

collection!(InlineMap<K: NoUninit, V: NoUninit>, item: (K, V) => identity, present: Replace, example: "InlineMap::<u32, u32>");
