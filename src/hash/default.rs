//! The hasher that a collection uses unless it is given another.

use std::fmt;
use std::hash::{BuildHasher, Hasher};

/// The default [`BuildHasher`]: fast, and seeded at random for each collection.
///
/// Today it is foldhash's fast variant. The algorithm may change in any release, so do not store
/// its hashes. It does not stand up to an attacker who can time the map while choosing its keys;
/// for that, use [`std::hash::RandomState`].
///
/// ```
/// use std::hash::BuildHasher;
///
/// let hasher = nestmap::DefaultHashBuilder::default();
/// assert_eq!(hasher.hash_one("wren"), hasher.clone().hash_one("wren"));
/// ```
#[derive(Clone, Default)]
pub struct DefaultHashBuilder(foldhash::fast::RandomState);

impl BuildHasher for DefaultHashBuilder {
    type Hasher = DefaultHasher;

    #[inline(always)]
    fn build_hasher(&self) -> DefaultHasher {
        DefaultHasher(self.0.build_hasher())
    }
}

/// The [`Hasher`] that a [`DefaultHashBuilder`] builds.
#[derive(Clone)]
pub struct DefaultHasher(foldhash::fast::FoldHasher<'static>);

macro_rules! forward_writes {
    ($($write:ident($input:ty)),* $(,)?) => {$(
        #[inline(always)]
        fn $write(&mut self, input: $input) {
            self.0.$write(input);
        }
    )*};
}

impl Hasher for DefaultHasher {
    // A method left out would take the slower path for byte strings.
    forward_writes! {
        write(&[u8]),
        write_u8(u8), write_u16(u16), write_u32(u32), write_u64(u64),
        write_i8(i8), write_i16(i16), write_i32(i32), write_i64(i64),
        write_u128(u128), write_i128(i128), write_usize(usize), write_isize(isize),
    }

    #[inline(always)]
    fn finish(&self) -> u64 {
        self.0.finish()
    }
}

// Neither type prints its state, which would put the seed in logs.

impl fmt::Debug for DefaultHashBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DefaultHashBuilder").finish_non_exhaustive()
    }
}

impl fmt::Debug for DefaultHasher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DefaultHasher").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_write_reaches_foldhash_unchanged() {
        let ours = DefaultHashBuilder::default();
        let unsigned = (1u8, 2u16, 3u32, 4u64, 5u128, 6usize);
        let signed = (-1i8, -2i16, -3i32, -4i64, -5i128, -6isize);
        let key = (unsigned, signed, "wren");
        assert_eq!(ours.hash_one(key), ours.0.hash_one(key));
    }

    #[test]
    fn each_builder_has_its_own_seed() {
        let [a, b] = [(); 2].map(|()| DefaultHashBuilder::default());
        assert_ne!(a.hash_one(0u64), b.hash_one(0u64));
    }
}
