//! The user code that a write has to run once it has let go of its locks and its pin.

use std::cell::Cell;
use std::time::Duration;

use crate::cache::node::{Node, Place};
use crate::cache::shard::{Notice, State, Wakeups};
use crate::cache::store::Store;
use crate::raw::FirstPanic;
use crate::sync::{LOOM, plain_thread_local};

/// A write that finds so many notices waiting for another thread lets that thread catch up.
const LONG_BACKLOG: usize = 16;
/// For that it sleeps up to a millisecond a notice, and never more often than this.
const MAX_NAPS: usize = 100;
/// See [`is_deeply_nested`].
const MAX_NESTING: usize = 4;

plain_thread_local! {
    /// The aftermaths that this thread is in the middle of.
    static NESTING: Cell<usize> = Cell::new(0);
}

/// Whether listeners or destructors have called into caches several levels deep. If each such call
/// removed a few more entries and ran their user code, the stack would grow with the cache.
pub(super) fn is_deeply_nested() -> bool {
    NESTING.with(Cell::get) >= MAX_NESTING
}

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
    /// A long queue that this write left a notice in, and its length.
    backlog: Option<(Place, usize)>,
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
            backlog: None,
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
        if backlog >= LONG_BACKLOG {
            work.backlog = Some((notice.place, backlog));
        }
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

    /// Ends one turn of a long job. If that is deeply nested, its user code waits for the last turn.
    pub(super) fn end_turn(&mut self, first_panic: &mut FirstPanic) {
        if !is_deeply_nested() {
            first_panic.catch(|| self.finish());
        }
    }

    #[inline(never)]
    fn run(&mut self) {
        let (mut first_panic, mut backlog) = (FirstPanic::default(), None);
        let outer = NESTING.with(|nesting| nesting.replace(nesting.get() + 1));
        while let Some(work) = self.work.take() {
            // The waiters go on before the listener runs, which might otherwise wait for one of them.
            first_panic.catch(|| drop(work.wakeups));
            for node in work.garbage {
                first_panic.catch(|| drop(node));
            }
            self.deliver(&work.notices, &mut first_panic);
            backlog = backlog.or(work.backlog);
        }
        NESTING.with(|nesting| nesting.set(outer));
        // From inside a listener, the queue may be this thread's own.
        if let Some((place, notices)) = backlog.filter(|_| outer == 0 && !LOOM) {
            self.let_catch_up(place, notices);
        }
    }

    /// Gives another thread time to close a key's queue. Otherwise writers that outran the listener
    /// would pile up values, and keep that thread's call from ever returning.
    #[cold]
    fn let_catch_up(&self, place: Place, notices: usize) {
        let shard = &self.store.shards[place.shard];
        std::thread::yield_now();
        (0..notices.min(MAX_NAPS))
            .take_while(|_| shard.lock().notices.is_open(place.hash))
            .for_each(|_| std::thread::sleep(Duration::from_millis(1)));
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
