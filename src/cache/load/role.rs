//! Deciding who loads a missing key, and ending the load.

use super::after_dropping;
use super::handover::Handover;
use super::registry::Ticket;
use crate::cache::store::Store;
use crate::raw;
use crate::sync::{Arc, thread};

/// What a caller that missed does next.
pub(super) enum Role<'a, K, V> {
    /// Nothing: the value has arrived since.
    Served(V),
    /// It waits, and keeps its key in case it has to take over.
    Waiter(K, Arc<Handover<V>>),
    Loader(Load<'a, K, V>),
}

impl<'a, K: Eq, V: Clone> Role<'a, K, V> {
    /// `blocks` says that the caller's loader would occupy this thread until it returns.
    pub(super) fn take(store: &'a Store<K, V>, hash: u64, key: K, blocks: bool) -> Self {
        let (this_thread, guard) = (thread::current().id(), raw::pin());
        let mut state = store.state.lock();
        if let Some(node) = store.hit(hash, &key, &guard) {
            drop(state);
            return after_dropping(key, Self::Served(node.value.clone()));
        }
        match state.loads.current(hash, &key) {
            // The call comes from inside that loader, and would wait for ever.
            Some(load) if load.thread == Some(this_thread) => load.is_overtaken = true,
            Some(load) => {
                let new = || Arc::new(Handover::new());
                return Self::Waiter(key, Arc::clone(load.handover.get_or_insert_with(new)));
            }
            None => {}
        }
        let (key, thread) = (Arc::new(key), blocks.then_some(this_thread));
        Self::Loader(Load {
            store,
            ticket: state.loads.begin(hash, Arc::clone(&key), thread),
            key: Some(key),
        })
    }
}

/// The duty to load a key. Dropping it unfinished passes the duty to one of the waiters.
pub(super) struct Load<'a, K, V> {
    store: &'a Store<K, V>,
    ticket: Ticket,
    /// `None` once the load has ended.
    key: Option<Arc<K>>,
}

impl<K: Eq, V: Clone> Load<'_, K, V> {
    /// Ends the load with the loader's result, and returns that.
    pub(super) fn end<E>(self, result: Result<V, E>) -> Result<V, E> {
        match result {
            Ok(value) => Ok(self.finish(value)),
            Err(error) => Err(after_dropping(self, error)),
        }
    }

    /// Stores the value unless the load was overtaken, gives it to the waiters, and returns it.
    fn finish(mut self, value: V) -> V {
        let (store, (hash, _)) = (self.store, self.ticket);
        let shared_key = self.key.as_deref().expect("the load has not ended");
        let stored = value.clone();
        let terms = store.terms(hash, shared_key, &stored, store.settings.time_to_live);

        // Declared before the writer, to be dropped after its locks have opened.
        let mut unused = None;
        let shared_value;
        let guard = raw::pin();
        let mut writer = store.writer(&guard);
        let old = writer.find(hash, shared_key);
        let (is_overtaken, handover) = writer.state.loads.end(self.ticket);
        let key = self.key.take().and_then(|key| Arc::try_unwrap(key).ok());
        let key = key.expect("only the record shared the key");
        if is_overtaken {
            unused = Some((key, stored));
        } else {
            writer.put(key, stored, terms, old);
        }
        let Some(handover) = handover else {
            drop(writer);
            return after_dropping(unused, value);
        };
        // The waiters go on before the listener runs, which might otherwise wait for one of them.
        shared_value = Arc::new(value);
        writer.wakeups = Some(handover.settle(Some(Arc::clone(&shared_value))));
        drop(writer);
        let value = V::clone(&shared_value);
        after_dropping((unused, shared_value, handover), value)
    }
}

impl<K, V> Drop for Load<'_, K, V> {
    fn drop(&mut self) {
        if self.key.is_some() {
            let (_, handover) = self.store.state.lock().loads.end(self.ticket);
            drop(handover.map(|handover| handover.settle(None)));
        }
    }
}
