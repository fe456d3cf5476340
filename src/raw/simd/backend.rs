//! What a back end provides.

/// The byte that is sought, in every lane of a vector.
#[derive(Clone, Copy)]
#[repr(C, align(16))]
pub(in crate::raw) struct Needle(pub(super) [u8; 16]);

impl Needle {
    pub(in crate::raw) const fn new(byte: u8) -> Self {
        Self([byte; 16])
    }

    #[inline]
    pub(in crate::raw) fn byte(&self) -> u8 {
        self.0[0]
    }
}

/// A way to compare bytes.
///
/// Results have bit `8 * word + byte` set where that byte equals the needle's.
pub(in crate::raw) trait Backend: Copy {
    const NAME: &'static str;

    fn match_two(self, words: [u64; 2], needle: &Needle) -> u32;
}
