//! Thread-locals with destructors, for loom.
//!
//! Loom drops a thread's locals in a random order, which it then cannot replay. It also does so after
//! the thread has been joined, and with all of its other locals already gone. These are dropped as
//! std drops them: newest first, and while those without destructors can still be used.

use std::cell::RefCell;

use loom::thread::LocalKey;

loom::thread_local! {
    static DESTRUCTORS: RefCell<Vec<fn()>> = RefCell::default();
}

/// Drops this thread's locals. What the thread does afterwards is as if in a later destructor.
pub fn end_thread() {
    while let Some(destructor) = DESTRUCTORS.with(|all| all.borrow_mut().pop()) {
        destructor();
    }
}

pub(crate) fn at_end_of_thread(destructor: fn()) {
    DESTRUCTORS.with(|all| all.borrow_mut().push(destructor));
}

/// It holds `None` once it has been dropped.
pub(crate) struct Local<T: 'static>(pub(crate) &'static LocalKey<RefCell<Option<T>>>);

impl<T> Local<T> {
    pub(crate) fn try_with<R>(&self, run: impl FnOnce(&T) -> R) -> Result<R, ()> {
        (self.0).with(|value| value.borrow().as_ref().map(run).ok_or(()))
    }
}

macro_rules! ordered_thread_local {
    ($($(#[$doc:meta])* static $name:ident: $type:ty = $value:expr;)*) => {$(
        $(#[$doc])*
        static $name: $crate::sync::locals::Local<$type> = {
            use std::cell::RefCell;
            loom::thread_local!(static VALUE: RefCell<Option<$type>> = {
                $crate::sync::locals::at_end_of_thread(|| drop(VALUE.with(RefCell::take)));
                RefCell::new(Some($value))
            });
            $crate::sync::locals::Local(&VALUE)
        };
    )*};
}

pub(crate) use ordered_thread_local;
