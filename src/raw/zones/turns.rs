//! Who has which key's turn.
//!
//! The turns lie beside the table, which knows nothing of them, and are allocated when the first is
//! taken. A key's hash picks a *stripe*, which lists its holders under a latch. A caller compares its
//! key with those of the holders. If one has it, the caller sleeps at that holder's gate, and then
//! starts over. Otherwise it adds itself.
//!
//! A holder lends out a pointer to its key, which others follow only under the latch. It takes the
//! latch to withdraw the pointer, so nobody is comparing once it has. While it moves the key into the
//! table it lends none, and callers with the same hash wait for that one write.
//!
//! No user code but `Eq` runs under a latch, and no other lock is taken there.

use std::iter::once;
use std::num::NonZeroUsize;
use std::ptr::NonNull;
use std::sync::OnceLock;

use super::latch::{Latch, Latched};
use crate::raw::reclaim::DropBan;
use crate::sync::{Arc, Backoff, Condvar, Mutex};

/// A key, of the one type that all callers of these turns have.
pub(super) type KeyPointer = NonNull<()>;

#[derive(Default)]
pub(super) struct Turns(OnceLock<Box<[Stripe]>>);

impl Turns {
    /// `count` gives the number of stripes, if this is the first call.
    #[inline]
    pub(super) fn stripe(&self, hash: u64, count: impl FnOnce() -> usize) -> &Stripe {
        let stripes = self.0.get_or_init(|| Stripe::many(count()));
        // The product's high half depends on all bits of a weak hash.
        let mixed = hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        &stripes[((mixed * stripes.len() as u64) >> 32) as usize]
    }
}

#[derive(Default)]
#[repr(align(64))]
pub(super) struct Stripe(Latch<Holders>);

/// A holder keeps its place, which is 0 for the first.
#[derive(Default)]
struct Holders {
    /// Most stripes never have two at once, and so stay within their cache line.
    first: Option<Holder>,
    /// The last is not `None`.
    others: Vec<Option<Holder>>,
}

struct Holder {
    hash: u64,
    key: Option<KeyPointer>,
    thread: NonZeroUsize,
    /// If anybody waits.
    gate: Option<Arc<Gate>>,
}

// SAFETY: the key is only read, and only by threads that share its map, for which it is `Sync`.
unsafe impl Send for Holder {}

impl Holders {
    #[inline]
    fn at(&mut self, place: usize) -> &mut Option<Holder> {
        match place {
            0 => &mut self.first,
            _ => &mut self.others[place - 1],
        }
    }

    #[cold]
    fn spare_place(&mut self) -> usize {
        1 + self
            .others
            .iter()
            .position(Option::is_none)
            .unwrap_or_else(|| {
                self.others.push(None);
                self.others.len() - 1
            })
    }

    #[cold]
    fn trim(&mut self) {
        let last = self.others.iter().rposition(Option::is_some);
        self.others.truncate(last.map_or(0, |last| last + 1));
    }
}

impl Stripe {
    fn many(count: usize) -> Box<[Self]> {
        (0..count).map(|_| Self::default()).collect()
    }

    /// Waits until nobody has the key's turn. `is_key` is given pointers that holders have lent.
    ///
    /// Panics if this thread has it.
    #[inline]
    #[track_caller]
    pub(super) fn wait_for(&self, hash: u64, is_key: impl Fn(KeyPointer) -> bool) -> Opening<'_> {
        let mut holders = self.0.lock();
        if holders.first.is_some() || !holders.others.is_empty() {
            holders = self.wait_among(holders, hash, &is_key);
        }
        Opening {
            stripe: self,
            holders,
            hash,
        }
    }

    #[cold]
    #[track_caller]
    fn wait_among<'t>(
        &'t self,
        mut holders: Latched<'t, Holders>,
        hash: u64,
        is_key: &dyn Fn(KeyPointer) -> bool,
    ) -> Latched<'t, Holders> {
        let mut backoff = Backoff::default();
        loop {
            let Holders { first, others } = &mut *holders;
            let mut all = once(first).chain(others).flatten();
            let Some(holder) = all.find(|it| it.hash == hash && it.key.is_none_or(is_key)) else {
                return holders;
            };
            let is_own = holder.thread == DropBan::thread();
            // Most turns end sooner than a thread could fall asleep.
            let gate =
                (!backoff.is_spinning()).then(|| holder.gate.get_or_insert_default().clone());
            drop(holders);
            assert!(
                !is_own,
                "this thread already has the key's turn: drop its entry or guard first"
            );
            gate.map_or_else(|| backoff.pause(), |gate| gate.wait());
            holders = self.0.lock();
        }
    }
}

/// A key's turn that is free, and stays so while this exists.
pub(super) struct Opening<'t> {
    stripe: &'t Stripe,
    holders: Latched<'t, Holders>,
    hash: u64,
}

impl<'t> Opening<'t> {
    /// # Safety
    ///
    /// As for [`Turn::lend`].
    #[inline]
    pub(super) unsafe fn take(mut self, key: KeyPointer) -> Turn<'t> {
        let place = match self.holders.first {
            None => 0,
            Some(_) => self.holders.spare_place(),
        };
        let vacant = self.holders.at(place).replace(Holder {
            hash: self.hash,
            key: Some(key),
            thread: DropBan::thread(),
            gate: None,
        });
        // It is `None`, and this spares the test.
        std::mem::forget(vacant);
        Turn {
            stripe: self.stripe,
            place,
            _ban: DropBan::new(),
        }
    }
}

/// A key's turn. If it is forgotten, the key's callers wait for ever.
pub(super) struct Turn<'t> {
    stripe: &'t Stripe,
    place: usize,
    _ban: DropBan,
}

impl Turn<'_> {
    /// Withdraws the pointer to the key, and lends this one, if any.
    ///
    /// # Safety
    ///
    /// The key can be read until the next call or the turn's drop, and if neither comes, for as long
    /// as the turns exist.
    pub(super) unsafe fn lend(&self, key: Option<KeyPointer>) {
        let mut holders = self.stripe.0.lock();
        let holder = holders.at(self.place).as_mut().expect("it has its place");
        // Those who came while there was no pointer may want another key.
        let was_hidden = std::mem::replace(&mut holder.key, key).is_none();
        let gate = holder.gate.take_if(|_| was_hidden);
        drop(holders);
        gate.map(Gate::open);
    }
}

impl Drop for Turn<'_> {
    #[inline]
    fn drop(&mut self) {
        let mut holders = self.stripe.0.lock();
        let gate = holders.at(self.place).take().and_then(|holder| holder.gate);
        if self.place > 0 {
            holders.trim();
        }
        drop(holders);
        gate.map(Gate::open);
    }
}

/// Where callers sleep. It opens once.
#[derive(Default)]
struct Gate {
    is_open: Mutex<bool>,
    opened: Condvar,
}

impl Gate {
    fn wait(&self) {
        let mut is_open = self.is_open.lock();
        while !*is_open {
            is_open = self.opened.wait(is_open);
        }
        drop(is_open);
        // Each wakes the next, so that the holder wakes only one and they do not all race at once.
        self.opened.notify_one();
    }

    #[cold]
    fn open(gate: Arc<Self>) {
        *gate.is_open.lock() = true;
        gate.opened.notify_one();
    }
}
