//! Counts this thread's calls into user code, and lets a test act in the middle of one.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Call {
    Hash,
    Eq,
    Clone,
    Drop,
    Closure,
}

type Hook = Box<dyn FnMut(Call)>;

thread_local! {
    static COUNTS: [Cell<u64>; 5] = const { [const { Cell::new(0) }; 5] };
    static HOOK: Cell<Option<Hook>> = const { Cell::new(None) };
}

pub(crate) fn record(call: Call) {
    COUNTS.with(|counts| counts[call as usize].set(count(call) + 1));
    // The hook is out of its cell while it runs: it does not see its own calls, and a panic ends it.
    if let Ok(Some(mut hook)) = HOOK.try_with(Cell::take) {
        hook(call);
        HOOK.set(Some(hook));
    }
}

pub(crate) fn count(call: Call) -> u64 {
    COUNTS.with(|counts| counts[call as usize].get())
}

/// Returns how many such calls `work` makes.
pub(crate) fn calls_in<T>(call: Call, work: impl FnOnce() -> T) -> u64 {
    let before = count(call);
    work();
    count(call) - before
}

/// Runs `work` with `hook` inside each call that it makes.
pub(crate) fn hooked<T>(hook: impl FnMut(Call) + 'static, work: impl FnOnce() -> T) -> T {
    HOOK.set(Some(Box::new(hook)));
    let result = work();
    HOOK.set(None);
    result
}

/// Runs `work` with its calls hidden from the hook.
pub(crate) fn unhooked<T>(work: impl FnOnce() -> T) -> T {
    let hook = HOOK.take();
    let result = work();
    HOOK.set(hook);
    result
}

struct Planted;

/// A hook that lets `skip` such calls pass and panics in the next, without printing.
pub(crate) fn panic_at(call: Call, mut skip: u64) -> impl FnMut(Call) {
    move |made| {
        if made == call {
            skip = skip
                .checked_sub(1)
                .unwrap_or_else(|| panic::resume_unwind(Box::new(Planted)));
        }
    }
}

/// Returns whether `work` met the panic of [`panic_at`]. Any other panic goes on.
pub(crate) fn panics(work: impl FnOnce()) -> bool {
    match panic::catch_unwind(AssertUnwindSafe(work)) {
        Ok(()) => false,
        Err(payload) if payload.is::<Planted>() => true,
        Err(payload) => panic::resume_unwind(payload),
    }
}
