//! Seeded hash families whose independence is proved.
//!
//! | Family | Independence | State | Work for one word |
//! |---|---|---|---|
//! | [`MultiplyShift`] | 2-wise | 120 bytes | three wide multiplications |
//! | [`Polynomial`] | (degree + 1)-wise | 16 bytes a coefficient | a wide multiplication a degree |
//! | [`SimpleTabulation`] | 3-wise | 16 KiB | 8 table lookups |
//! | [`Tornado`] | 3-wise, without the patterns of simple tabulation | 48 KiB | 12 table lookups |
//!
//! The proofs take a family's parameters to be truly random. Here they are expanded from a 64-bit
//! seed, which `new` draws at random and `with_seed` takes from you.
//!
//! ```
//! use nestmap::hash::Tornado;
//! use std::hash::BuildHasher;
//!
//! let hasher = Tornado::with_seed(7);
//! assert_eq!(hasher.hash_one("nest"), Tornado::with_seed(7).hash_one("nest"));
//! assert_ne!(hasher.hash_one("nest"), Tornado::with_seed(8).hash_one("nest"));
//! ```
//!
//! # Long keys
//!
//! Each family is defined on 64-bit words. A key of up to eight bytes is such a word. A longer one
//! is first reduced to a word by a random polynomial, which gives two keys of at most `n` bytes the
//! same word with a probability below `n / 2^61`. Hash values may differ between platforms and
//! releases, so do not store them.
//!
//! # Untrusted keys
//!
//! The guarantees hold for keys that are chosen without knowledge of the function. None of these
//! families is cryptographic: whoever can watch hash values, iteration order or timing may learn
//! enough to choose keys that collide. For keys from such a source use [`std::hash::RandomState`].

pub(crate) mod default;
mod digest;
mod multiply_shift;
mod polynomial;
pub(crate) mod seed;
mod tabulation;

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};

use digest::Digest;
pub use multiply_shift::MultiplyShift;
pub use polynomial::Polynomial;
pub use tabulation::{SimpleTabulation, Tornado};

/// The [`Hasher`] that the family `F` builds.
///
/// It owns a handle to the family's tables, and so touches their reference count.
/// [`BuildHasher::hash_one`], which the maps use, gives the same value without one.
#[derive(Clone)]
pub struct FamilyHasher<F> {
    digest: Digest,
    family: F,
}

impl<F> fmt::Debug for FamilyHasher<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FamilyHasher").finish_non_exhaustive()
    }
}

/// Makes a `BuildHasher` of each type, from its `new`, `reducer` and `hash_word`.
macro_rules! families {
    ($($family:ident),*) => {$(
        impl BuildHasher for $family {
            type Hasher = FamilyHasher<Self>;

            #[inline]
            fn build_hasher(&self) -> Self::Hasher {
                FamilyHasher { digest: Digest::new(self.reducer), family: self.clone() }
            }

            // Borrows the tables, so that readers write to no shared reference count.
            #[inline]
            fn hash_one<T: Hash>(&self, key: T) -> u64 {
                let mut digest = Digest::new(self.reducer);
                key.hash(&mut digest);
                self.hash_word(digest.finish())
            }
        }

        impl Hasher for FamilyHasher<$family> {
            #[inline]
            fn write(&mut self, bytes: &[u8]) {
                self.digest.write(bytes);
            }

            #[inline]
            fn finish(&self) -> u64 {
                self.family.hash_word(self.digest.finish())
            }
        }

        impl Default for $family {
            fn default() -> Self {
                Self::new()
            }
        }

        // The parameters stay out of logs: they are all that an attacker needs.
        impl fmt::Debug for $family {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($family)).finish_non_exhaustive()
            }
        }
    )*};
}

families!(MultiplyShift, Polynomial, SimpleTabulation, Tornado);
