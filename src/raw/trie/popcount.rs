//! Counting bits with the CPU's own instruction, which default builds for x86-64 may not assume.

/// Whether the instruction must be detected, and written by hand.
#[cfg(target_arch = "x86_64")]
const IS_OPTIONAL: bool = !cfg!(any(target_feature = "popcnt", miri, nestmap_portable));

/// A way to count bits that this CPU has.
#[derive(Clone, Copy)]
pub(super) struct Popcount {
    is_best: bool,
}

impl Popcount {
    #[inline]
    pub(super) fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if IS_OPTIONAL {
            let is_best = std::arch::is_x86_feature_detected!("popcnt");
            return Self { is_best };
        }
        Self { is_best: true }
    }

    /// # Safety
    ///
    /// [`detect`](Self::detect) has returned a way that [is the best](Self::is_best).
    #[inline]
    pub(super) unsafe fn assume_best() -> Self {
        Self { is_best: true }
    }

    /// Whether no CPU has a better way in this build.
    #[inline]
    pub(super) fn is_best(self) -> bool {
        self.is_best
    }

    #[inline]
    pub(super) fn ones(self, bits: u64) -> usize {
        #[cfg(target_arch = "x86_64")]
        if IS_OPTIONAL {
            if !self.is_best {
                return ones_on_an_old_cpu(bits);
            }
            let mut bits = bits;
            // SAFETY: `detect` found the instruction, which touches only this register and the flags.
            unsafe { std::arch::asm!("popcnt {0}, {0}", inout(reg) bits, options(nomem, nostack)) };
            return bits as usize;
        }
        bits.count_ones() as usize
    }
}

/// Inlined, its constants would take the registers of every loop that counts.
#[cfg(target_arch = "x86_64")]
#[cold]
#[inline(never)]
fn ones_on_an_old_cpu(bits: u64) -> usize {
    bits.count_ones() as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_counts_alike() {
        let mut rng = fastrand::Rng::with_seed(1);
        for bits in (0..100).map(|_| rng.u64(..)).chain([0, u64::MAX]) {
            for count in [Popcount::detect(), Popcount { is_best: false }] {
                assert_eq!(
                    count.ones(bits),
                    (0..64).filter(|bit| bits >> bit & 1 == 1).count()
                );
            }
        }
    }
}
