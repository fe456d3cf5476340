//! Keeping a thread from dropping garbage.
//!
//! A thread that holds a key's turn must run no destructor that it did not ask for, since that might
//! want the same key. Its writes put off their share of the dropping, and leave a note of it.

use std::cell::Cell;
use std::marker::PhantomData;

use crate::sync::plain_thread_local;

plain_thread_local! {
    static BANS: Cell<usize> = Cell::new(0);
    static PUT_OFF: Cell<PutOff> = Cell::new(PutOff { rounds: 0, zone: 0 });
}

/// The rounds of collection that a ban has prevented.
#[derive(Clone, Copy, Default)]
pub(in crate::raw) struct PutOff {
    pub(in crate::raw) rounds: usize,
    /// The number of the last one's zone, in whichever map that was.
    pub(in crate::raw) zone: usize,
}

/// While one exists, its thread drops no garbage of any map.
pub(in crate::raw) struct DropBan(PhantomData<*const ()>);

impl DropBan {
    #[inline]
    pub(in crate::raw) fn new() -> Self {
        BANS.with(|bans| bans.set(bans.get() + 1));
        Self(PhantomData)
    }

    /// A number above 0 that no other running thread has.
    #[inline]
    pub(in crate::raw) fn thread() -> usize {
        BANS.with(|bans| std::ptr::from_ref(bans).addr())
    }

    #[inline]
    pub(in crate::raw) fn is_in_force() -> bool {
        BANS.with(Cell::get) > 0
    }

    /// Whether a round in this zone has to be put off. If so, it is noted.
    pub(in crate::raw) fn puts_off(zone: usize) -> bool {
        let is_in_force = Self::is_in_force();
        if is_in_force {
            let rounds = PUT_OFF.with(Cell::get).rounds.saturating_add(1);
            PUT_OFF.with(|put_off| put_off.set(PutOff { rounds, zone }));
        }
        is_in_force
    }

    /// Takes the note, if there is one and the last ban has ended.
    #[inline]
    pub(in crate::raw) fn take_put_off() -> Option<PutOff> {
        let is_due = PUT_OFF.with(Cell::get).rounds > 0 && !Self::is_in_force();
        is_due.then(|| PUT_OFF.with(Cell::take))
    }
}

impl Drop for DropBan {
    #[inline]
    fn drop(&mut self) {
        BANS.with(|bans| bans.set(bans.get() - 1));
    }
}
