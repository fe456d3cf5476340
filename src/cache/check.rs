//! The invariant checker and the clock's control, for tests, models and fuzzing only.

use super::Cache;
use super::node::Node;
use crate::raw;

#[doc(hidden)]
impl<K, V, S> Cache<K, V, S> {
    /// Panics unless the table, the policy and the timers agree and the limits hold. No other
    /// thread may be writing.
    pub fn check_invariants(&self) {
        let (store, guard) = (&self.store, raw::pin());
        store.engine.check(Some(Node::rehash));
        let nodes: Vec<_> = store.engine.snapshot(&guard).collect();

        let state = store.state.lock();
        let links = state.policy.check();
        assert_eq!(links.len(), nodes.len());
        assert!(links.len() <= self.capacity());
        assert!(state.policy.weight() <= self.max_weight());
        let linked = |(link, weight)| (store.linked(state.policy.hash(link), link, &guard), weight);
        let weights: Vec<_> = links.into_iter().map(linked).collect();
        let expiring = nodes.iter();
        let expiring = expiring.filter_map(|node| Some((node.link, node.expiry.as_deref()?)));
        state.timers.check(expiring);
        drop(state);

        for (node, weight) in weights {
            assert_eq!(weight, store.weigh(&node.key, &node.value));
        }
    }

    /// The loads that have begun and not ended.
    pub fn loads_under_way(&self) -> usize {
        self.store.state.lock().loads.len()
    }

    /// Moves the clock, which otherwise stands still.
    #[cfg(any(test, nestmap_fuzz))]
    pub fn advance_clock(&self, by: std::time::Duration) {
        self.store.clock.advance(by);
    }
}
