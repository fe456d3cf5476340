//! The user code that a write has to run once it has let go of its locks.

use std::cell::Cell;
use std::mem::needs_drop;
use std::time::Duration;

use super::Write;
use crate::cache::node::Node;
use crate::cache::settings::RemovalCause;
use crate::cache::shard::LockedShard;
use crate::raw::FirstPanic;
use crate::raw::slab::{CellId, Loan};
use crate::sync::plain_thread_local;

/// How long a write waits to take over a backlog of notices.
const PATIENCE: Duration = Duration::from_millis(100);
/// See [`is_deeply_nested`].
const MAX_NESTING: usize = 4;

plain_thread_local! {
    /// The writes whose user code this thread is in the middle of.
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

pub(super) struct Deferred<'a, K, V> {
    notices: Vec<Notice<'a, K, V>>,
    garbage: Vec<Node<K, V>>,
    /// A bit for each shard to sweep, now that the caller has let go of an entry.
    to_sweep: u32,
    /// The hash of a backlog that this write has added to, and that needs an heir.
    backlog: Option<u32>,
}

/// What the listener has yet to hear. The cell is not retired until it has.
struct Notice<'a, K, V> {
    node: Loan<'a, Node<K, V>>,
    cause: RemovalCause,
    /// Whoever delivers this notice must see to the key's backlog afterwards.
    owns_backlog: bool,
}

impl<'a, K, V> Write<'a, K, V> {
    fn deferred(&mut self) -> &mut Deferred<'a, K, V> {
        self.deferred.get_or_insert_with(|| Deferred {
            notices: Vec::new(),
            garbage: Vec::new(),
            to_sweep: 0,
            backlog: None,
        })
    }

    /// Has the listener hear of an entry, from this write or from an earlier one.
    #[inline(never)]
    pub(super) fn post(
        &mut self,
        shard: &mut LockedShard<'a, K, V>,
        id: CellId,
        cause: RemovalCause,
    ) {
        let (hash, deferred) = (shard.cells().get(id).header.hash, self.deferred());
        let notices = &mut shard.extras().notices;
        let owns_backlog = notices.open(hash);
        let is_owner = |it: &Notice<'a, K, V>| it.owns_backlog && it.node.header.hash == hash;
        if owns_backlog || (notices.is_clear(hash) && deferred.notices.iter().any(is_owner)) {
            deferred.notices.push(Notice {
                node: shard.lend(id),
                cause,
                owns_backlog,
            });
        } else if notices.leave(hash, id, cause) {
            deferred.backlog = Some(hash);
        }
    }

    #[inline(never)]
    pub(super) fn sweep(&mut self, shard: &mut LockedShard<'a, K, V>) {
        let is_any_left = if !needs_drop::<Node<K, V>>() {
            shard.collect(&mut Vec::new())
        } else if self.is_reading {
            self.deferred().to_sweep |= 1 << shard.number;
            return;
        } else {
            shard.collect(&mut self.deferred().garbage)
        };
        self.store.pending.unswept.set(shard.number, is_any_left);
    }

    /// Sweeps the shards where readers have kept values from being dropped.
    #[cold]
    pub(crate) fn sweep_leftovers(&mut self) {
        for number in self.store.pending.unswept.iter() {
            self.sweep(&mut self.store.shards()[number].slab.lock());
        }
    }

    /// Ends one round of a long job. If that is deeply nested, its user code waits for the last round.
    pub(super) fn end_round(&mut self, first_panic: &mut FirstPanic) {
        if !is_deeply_nested() {
            first_panic.catch(|| self.finish());
        }
    }

    /// Calls the listener and drops entries. Whichever of these panics, all are done, and then the
    /// first panic is passed on.
    #[inline(never)]
    pub(super) fn finish(&mut self) {
        let (mut first_panic, mut backlog) = (FirstPanic::default(), None);
        let outer = NESTING.with(|nesting| nesting.replace(nesting.get() + 1));
        self.is_reading = false;
        while let Some(mut deferred) = self.deferred.take() {
            while let Some(last) = deferred.garbage.len().checked_sub(1) {
                first_panic.catch(|| deferred.garbage.truncate(last));
            }
            self.deliver(deferred.notices, &mut first_panic);
            while let Some(number) = deferred.to_sweep.checked_ilog2() {
                deferred.to_sweep ^= 1 << number;
                self.sweep(&mut self.store.shards()[number as usize].slab.lock());
            }
            // Nobody must be waiting for this write while it waits itself.
            backlog = backlog.or(deferred.backlog);
            if let Some(hash) = backlog.take_if(|_| self.deferred.is_none()) {
                self.offer_to_inherit(hash);
            }
        }
        NESTING.with(|nesting| nesting.set(outer));
    }

    /// Tells the listener of these notices, and takes the next of each backlog that they own.
    fn deliver(&mut self, notices: Vec<Notice<'a, K, V>>, first_panic: &mut FirstPanic) {
        let store = self.store;
        let Some(listener) = &store.settings.listener else {
            return;
        };
        for Notice { node, cause, .. } in &notices {
            first_panic.catch(|| listener(&node.key, &node.value, *cause));
        }
        let mut notices = notices.into_iter().peekable();
        while let Some(first) = notices.peek() {
            let mut shard = store.lock(first.node.header.hash);
            let number = shard.number;
            while let Some(notice) =
                notices.next_if(|it| store.number(it.node.header.hash) == number)
            {
                let hash = notice.node.header.hash;
                let id = shard.take_back(notice.node);
                shard.dispose(id, notice.cause);
                if notice.owns_backlog {
                    self.take_next(&mut shard, hash);
                }
            }
            self.unlock(shard);
        }
    }

    fn take_next(&mut self, shard: &mut LockedShard<'a, K, V>, hash: u32) {
        if let Some((id, cause)) = shard.extras().notices.next(hash) {
            self.deferred().notices.push(Notice {
                node: shard.lend(id),
                cause,
                owns_backlog: true,
            });
        }
    }

    /// Waits for a backlog to be closed, or to be passed to this write.
    #[cold]
    fn offer_to_inherit(&mut self, hash: u32) {
        let Some(bell) = self.store.lock(hash).extras().notices.offer(hash) else {
            return;
        };
        bell.wait_at_most(PATIENCE);
        let mut shard = self.store.lock(hash);
        if shard.extras().notices.has_inherited(hash) {
            self.take_next(&mut shard, hash);
        }
    }
}
