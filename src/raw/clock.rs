//! The system's monotonic clock, in nanoseconds from some fixed moment.

pub(crate) use system::{coarse_now, now};

#[cfg(all(target_os = "linux", not(nestmap_portable)))]
mod system {
    use std::mem::MaybeUninit;

    #[inline]
    fn read(clock: libc::clockid_t) -> Option<u64> {
        let mut time = MaybeUninit::<libc::timespec>::uninit();
        // SAFETY: the call writes one `timespec`, for which there is room.
        if unsafe { libc::clock_gettime(clock, time.as_mut_ptr()) } != 0 {
            return None;
        }
        // SAFETY: the call succeeded.
        let time = unsafe { time.assume_init() };
        Some(time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64)
    }

    #[inline]
    pub(crate) fn now() -> u64 {
        read(libc::CLOCK_MONOTONIC).expect("Linux has a monotonic clock")
    }

    /// What [`now`] was at the kernel's last tick, which is several times cheaper to read.
    #[inline]
    pub(crate) fn coarse_now() -> Option<u64> {
        read(libc::CLOCK_MONOTONIC_COARSE)
    }
}

#[cfg(not(all(target_os = "linux", not(nestmap_portable))))]
mod system {
    use std::sync::LazyLock;
    use std::time::Instant;

    #[inline]
    pub(crate) fn now() -> u64 {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        START.elapsed().as_nanos() as u64
    }

    /// This system has no cheaper clock.
    #[inline]
    pub(crate) fn coarse_now() -> Option<u64> {
        None
    }
}
