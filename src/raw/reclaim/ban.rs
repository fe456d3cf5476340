//! Keeping a thread from dropping garbage.
//!
//! A thread that holds a key's turn must run no destructor that it did not ask for, since that might
//! want the same key. Its writes put off their share of the dropping, and leave a note of it.

use std::cell::Cell;
use std::marker::PhantomData;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::sync::plain_thread_local;

plain_thread_local! {
    static BANS: Cell<usize> = Cell::new(0);
    /// 0 until it is first asked for.
    static THREAD: Cell<u64> = Cell::new(0);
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

    /// A number above 0 that no other thread has had. A forgotten turn outlasts its thread.
    #[inline]
    pub(in crate::raw) fn thread() -> u64 {
        match THREAD.with(Cell::get) {
            0 => number_this_thread(),
            number => number,
        }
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

    /// Whether there is such a note.
    #[inline]
    pub(in crate::raw) fn has_put_off() -> bool {
        PUT_OFF.with(Cell::get).rounds > 0
    }

    /// Takes the note, if the last ban has ended.
    pub(in crate::raw) fn take_put_off() -> Option<PutOff> {
        (!Self::is_in_force()).then(|| PUT_OFF.with(Cell::take))
    }
}

impl Drop for DropBan {
    #[inline]
    fn drop(&mut self) {
        BANS.with(|bans| bans.set(bans.get() - 1));
    }
}

#[cold]
fn number_this_thread() -> u64 {
    // It orders nothing, so loom need not see it.
    static NEXT: AtomicU64 = AtomicU64::new(1);
    let number = NEXT.fetch_add(1, Relaxed);
    THREAD.with(|thread| thread.set(number));
    number
}
