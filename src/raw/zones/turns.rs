//! Who has which key's turn.
//!
//! The turns lie beside the table, which knows nothing of them, and are allocated when the first is
//! taken. A key's hash picks a *stripe*, in which each holder has a *seat*. Under the stripe's latch, a
//! caller compares its key with those of the seats. If one has it, the caller pauses and starts over.
//! Otherwise it takes a seat.
//!
//! A holder leaves its seat with one plain store, and wakes nobody: a fence there would cost a quarter
//! of a short turn. So it may leave while another thread is comparing with the key that it has *lent*.
//! That key stays readable all the same:
//!
//! - One in an entry is kept by the holder's pin until the holder leaves. Comparers lock every zone
//!   before they look at the seat, and no entry is freed or taken without a zone's lock.
//! - Any other is first withdrawn, and is moved or dropped only after [`Stripe::pass_comparers`]. While
//!   a seat has no key, callers with its hash wait. That lasts for one write.
//!
//! No user code but `Eq` runs under a latch, and no latch is taken under a zone's lock.

use std::iter::once;
use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::OnceLock;

use super::latch::{Latch, Latched};
use crate::raw::memory::Owned;
use crate::raw::reclaim::DropBan;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicU64};
use crate::sync::{Backoff, threshold};

const STRIPE_BITS: usize = threshold(5, 1, 1);
/// The thread of a seat that is free.
const NOBODY: u64 = 0;

/// A key, of the one type that all callers of these turns have.
pub(super) type KeyPointer = NonNull<()>;

#[derive(Default)]
pub(super) struct Turns(OnceLock<Box<[Stripe; 1 << STRIPE_BITS]>>);

impl Turns {
    #[inline]
    pub(super) fn stripe(&self, hash: u64) -> &Stripe {
        // The product's top bits depend on all bits of a weak hash.
        let index = hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - STRIPE_BITS);
        &self.0.get_or_init(Box::default)[index as usize]
    }
}

#[derive(Default)]
#[repr(align(64))]
pub(super) struct Stripe {
    /// Most stripes never have two holders at once, and so stay within their cache line.
    first: Seat,
    /// The latch covers the taking of the first seat too.
    others: Latch<Vec<Owned<Seat>>>,
}

/// It is filled in under the latch.
#[derive(Default)]
struct Seat {
    thread: AtomicU64,
    hash: AtomicU64,
    key: AtomicPtr<()>,
}

impl Seat {
    #[inline]
    fn thread(&self) -> u64 {
        // Acquire, with `Turn::drop`: a turn sees all that the one before it did.
        self.thread.load(Acquire)
    }

    fn is_held_with(&self, hash: u64) -> bool {
        self.thread() != NOBODY && self.hash.load(Relaxed) == hash
    }

    fn key(&self) -> Option<KeyPointer> {
        // Acquire, with `Turn::lend`: the key is seen initialized.
        NonNull::new(self.key.load(Acquire))
    }
}

impl Stripe {
    /// The key's turn, if no turn of the stripe is taken.
    #[inline]
    pub(super) fn open_if_idle(&self, hash: u64) -> Option<Opening<'_>> {
        let others = self.others.lock();
        (self.first.thread() == NOBODY && others.is_empty()).then(|| Opening {
            seat: NonNull::from(&self.first),
            hash,
            _latch: others,
        })
    }

    /// Waits until nobody has the key's turn. `is_key` is given keys that holders have lent, while the
    /// result of `lock_zones` exists.
    ///
    /// Panics if this thread has the turn.
    #[cold]
    #[track_caller]
    pub(super) fn wait_for<Z>(
        &self,
        hash: u64,
        is_key: impl Fn(KeyPointer) -> bool,
        lock_zones: impl Fn() -> Z,
    ) -> Opening<'_> {
        let mut backoff = Backoff::default();
        loop {
            let mut others = self.others.lock();
            others.retain(|seat| seat.thread() != NOBODY);
            let seats = || once(&self.first).chain(others.iter().map(|seat| &**seat));
            let rivals = || seats().filter(|seat| seat.is_held_with(hash));
            let (mut rival, mut is_own) = (rivals().next(), false);
            // Most turns end so soon that it is cheaper to wait than to compare.
            if rival.is_some() && !backoff.is_spinning() {
                let _zones = lock_zones();
                rival = rivals().find(|seat| seat.key().is_none_or(&is_key));
                is_own = rival.is_some_and(|seat| seat.thread() == DropBan::thread());
            }
            if rival.is_none() {
                return self.open(others, hash);
            }
            drop(others);
            assert!(
                !is_own,
                "this thread already has the key's turn: drop its entry or guard first"
            );
            backoff.pause();
        }
    }

    fn open<'t>(&'t self, mut others: Latched<'t, Vec<Owned<Seat>>>, hash: u64) -> Opening<'t> {
        let mut seat = NonNull::from(&self.first);
        if self.first.thread() != NOBODY {
            others.push(Owned::new(Seat::default()));
            seat = NonNull::from(&*others[others.len() - 1]);
        }
        Opening {
            seat,
            hash,
            _latch: others,
        }
    }

    /// Returns once nobody is comparing with a key that this thread had withdrawn before.
    pub(super) fn pass_comparers(&self) {
        drop(self.others.lock());
    }
}

/// A key's turn that is free, and stays so while this exists.
pub(super) struct Opening<'t> {
    seat: NonNull<Seat>,
    hash: u64,
    _latch: Latched<'t, Vec<Owned<Seat>>>,
}

impl<'t> Opening<'t> {
    /// # Safety
    ///
    /// As for [`Turn::lend`].
    #[inline]
    pub(super) unsafe fn take(self, key: KeyPointer) -> Turn<'t> {
        // SAFETY: a seat is freed only under the latch, and not while it is held.
        let seat = unsafe { self.seat.as_ref() };
        seat.hash.store(self.hash, Relaxed);
        seat.key.store(key.as_ptr(), Relaxed);
        seat.thread.store(DropBan::thread(), Relaxed);
        Turn {
            seat: self.seat,
            _ban: DropBan::new(),
            stripe: PhantomData,
        }
    }
}

/// A key's turn. If it is forgotten, the key's callers wait for ever.
pub(super) struct Turn<'t> {
    /// Not a reference, since the seat may be freed as soon as it is left.
    seat: NonNull<Seat>,
    _ban: DropBan,
    stripe: PhantomData<&'t Stripe>,
}

impl Turn<'_> {
    #[inline]
    fn seat(&self) -> &Seat {
        // SAFETY: a seat is not freed while it is held.
        unsafe { self.seat.as_ref() }
    }

    /// Withdraws the key. Dropping the turn does so too.
    pub(super) fn withdraw(&self) {
        self.seat().key.store(ptr::null_mut(), Relaxed);
    }

    /// # Safety
    ///
    /// The key stays readable in one of the module's two ways, also if the turn is forgotten.
    pub(super) unsafe fn lend(&self, key: KeyPointer) {
        // Release, with `Seat::key`.
        self.seat().key.store(key.as_ptr(), Release);
    }
}

impl Drop for Turn<'_> {
    #[inline]
    fn drop(&mut self) {
        // Release, with `Seat::thread`.
        self.seat().thread.store(NOBODY, Release);
    }
}
