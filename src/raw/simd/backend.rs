//! What a back end provides, and how one is chosen at run time.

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

/// A way to compare bytes. A value of the type is proof that the CPU has its instructions.
///
/// Results have bit `8 * word + byte` set where that byte equals the needle's.
pub(in crate::raw) trait Backend: Copy {
    const NAME: &'static str;

    fn match_two(self, words: [u64; 2], needle: &Needle) -> u32;

    #[inline]
    fn match_four(self, [a, b, c, d]: [u64; 4], needle: &Needle) -> u32 {
        self.match_two([a, b], needle) | self.match_two([c, d], needle) << 16
    }
}

/// A function of an `I` and a hash, to be compiled once for each back end.
pub(in crate::raw) trait Job<I, O> {
    fn run(backend: impl Backend, input: &I, hash: u64) -> O;
}

/// A [`Job`] as compiled for a back end that this CPU has.
pub(in crate::raw) struct Compiled<I, O>(pub(super) unsafe fn(&I, u64) -> O);

impl<I, O> Compiled<I, O> {
    #[inline]
    pub(in crate::raw) fn run(&self, input: &I, hash: u64) -> O {
        // SAFETY: the function is unsafe only for its instructions, which the CPU has.
        unsafe { self.0(input, hash) }
    }
}

/// The job for a back end that needs no detection.
pub(in crate::raw) fn compile<B: Backend + Default, J: Job<I, O>, I, O>() -> Compiled<I, O> {
    Compiled(|input, hash| J::run(B::default(), input, hash))
}
