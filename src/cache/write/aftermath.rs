//! The user code that a write has to run once it has let go of its locks and its pin.

use crate::cache::node::Node;
use crate::cache::shard::{Notice, State, Wakeups};
use crate::cache::store::Store;
use crate::raw::slab::FirstPanic;
use crate::sync::{LOOM, thread};

/// A write that finds so many notices waiting for another thread yields its core.
const LONG_BACKLOG: usize = 16;

/// Returns `value`. Were `rest` left to the end of its function, a panic in its destructor would
/// leak the value being returned.
#[inline]
pub(crate) fn after_dropping<T>(rest: impl Sized, value: T) -> T {
    drop(rest);
    value
}

/// Wakes tasks, calls the listener and drops entries: in [`finish`](Self::finish), or when it is
/// dropped. Whichever of these panics, all are done, and then the first panic is passed on.
pub(crate) struct Aftermath<'a, K, V> {
    pub(super) store: &'a Store<K, V>,
    /// Most writes leave nothing to do.
    work: Option<Work<K, V>>,
}

struct Work<K, V> {
    wakeups: Option<Wakeups>,
    notices: Vec<Notice>,
    garbage: Vec<Node<K, V>>,
    /// The longest queue that this write left a notice in.
    backlog: usize,
}

impl<'a, K, V> Aftermath<'a, K, V> {
    #[inline]
    pub(super) fn new(store: &'a Store<K, V>) -> Self {
        Self { store, work: None }
    }

    fn work(&mut self) -> &mut Work<K, V> {
        self.work.get_or_insert_with(|| Work {
            wakeups: None,
            notices: Vec::new(),
            garbage: Vec::new(),
            backlog: 0,
        })
    }

    pub(super) fn wake(&mut self, wakeups: Wakeups) {
        self.work().wakeups = Some(wakeups);
    }

    /// Has the listener hear of an entry of a locked shard, from this write or from an earlier one.
    #[inline(never)]
    pub(super) fn post(&mut self, notice: Notice, state: &mut State<K, V>) {
        let work = self.work();
        let backlog = state.notices.post(notice, &mut work.notices);
        work.backlog = work.backlog.max(backlog);
    }

    /// Sweeps a locked shard if it has gathered enough.
    #[inline]
    pub(super) fn tidy(&mut self, shard: usize, state: &mut State<K, V>) {
        if self.store.needs_sweep(state) {
            self.sweep(shard, state);
        }
    }

    #[inline(never)]
    fn sweep(&mut self, shard: usize, state: &mut State<K, V>) {
        let (store, mut garbage) = (self.store, state.sweep());
        (store.chores.unswept).set(shard, store.is_too_much(state.retired));
        if !garbage.is_empty() {
            let work = self.work();
            garbage.append(&mut work.garbage);
            work.garbage = garbage;
        }
    }

    #[cold]
    pub(super) fn lock_and_sweep(&mut self, shards: impl IntoIterator<Item = usize>) {
        for shard in shards {
            self.sweep(shard, &mut self.store.shards[shard].lock());
        }
    }

    #[inline]
    pub(super) fn finish(&mut self) {
        if self.work.is_some() {
            self.run();
        }
    }

    #[inline(never)]
    fn run(&mut self) {
        let mut first_panic = FirstPanic::default();
        while let Some(work) = self.work.take() {
            // The waiters go on before the listener runs, which might otherwise wait for one of them.
            first_panic.catch(|| drop(work.wakeups));
            for node in work.garbage {
                first_panic.catch(|| drop(node));
            }
            self.deliver(&work.notices, &mut first_panic);
            if work.backlog >= LONG_BACKLOG && !LOOM {
                thread::yield_now();
            }
        }
    }

    /// Tells the listener of these notices, and takes over those that others left meanwhile.
    fn deliver(&mut self, notices: &[Notice], first_panic: &mut FirstPanic) {
        let store = self.store;
        let Some(listener) = &store.settings.listener else {
            return;
        };
        for notice in notices {
            let found = store.slab.protect(notice.place.shard, notice.id);
            let found = found.expect("the cell waits for the listener");
            first_panic.catch(|| listener(&found.key, &found.value, notice.cause));
        }
        for notices in notices.chunk_by(|one, next| one.place.shard == next.place.shard) {
            let shard = notices[0].place.shard;
            let state = &mut *store.shards[shard].lock();
            for notice in notices {
                state.dispose(notice.id);
                if notice.owns_queue {
                    (state.notices).collect(notice.place.hash, &mut self.work().notices);
                }
            }
            self.tidy(shard, state);
        }
    }
}

impl<K, V> Drop for Aftermath<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        self.finish();
    }
}
