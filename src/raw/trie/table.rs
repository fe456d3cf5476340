//! The safe interface: a cuckoo table and a trie, kept in step. Its writes are in [`update`](super::update).

use std::collections::VecDeque;

use super::lookup::{self, BATCH};
use super::node::{Link, LinkTarget};
use super::popcount::Popcount;
use super::prefix::{Address, Prefix, Route};
use super::store::RouteStore;
use super::{path, scan};
use crate::raw::reclaim::{Guard, marked, marked_if_idle};

/// A concurrent map from the prefixes of `N`-byte addresses to values.
pub(crate) struct PrefixTable<const N: usize, V> {
    pub(super) root: Link<Route<N, V>>,
    count: Popcount,
    /// Boxed, which keeps the writers' stores off the cache line that every lookup reads.
    pub(super) store: Box<RouteStore<N, V>>,
}

impl<const N: usize, V> PrefixTable<N, V> {
    pub(crate) fn new() -> Self {
        Self {
            root: Link::empty(),
            count: Popcount::detect(),
            store: Box::new(RouteStore::new()),
        }
    }
}

/// Reads. None takes a lock. Each marks the thread's record while it has nodes, and the routes that it
/// returns are kept by the caller's own guard.
impl<const N: usize, V> PrefixTable<N, V> {
    /// The longest route that holds `address`.
    #[inline(always)] // As `lookup::attempt`.
    pub(crate) fn lookup<'g>(&'g self, address: [u8; N], _: &'g Guard) -> Option<&'g Route<N, V>> {
        self.show(address, |route| route)
    }

    /// Shows the same to `read`, and needs no other guard.
    #[inline(always)] // As `lookup::attempt`.
    pub(crate) fn read<R>(&self, address: [u8; N], read: impl Fn(&Route<N, V>) -> R) -> Option<R> {
        self.show(address, read)
    }

    /// Shows `read` the route under a mark. Only a guard of the caller's keeps it for longer.
    #[inline(always)] // As `lookup::attempt`.
    fn show<'g, R>(&'g self, address: [u8; N], read: impl Fn(&'g Route<N, V>) -> R) -> Option<R> {
        let address = Address::new(address);
        let attempt = marked_if_idle(
            #[inline(always)]
            |_| Some(lookup::attempt(&self.root, address, &self.count)?.map(&read)),
        );
        (attempt.flatten()).unwrap_or_else(|| self.show_slowly(address, read))
    }

    #[cold]
    #[inline(never)]
    fn show_slowly<'g, R>(
        &'g self,
        address: Address<N>,
        read: impl Fn(&'g Route<N, V>) -> R,
    ) -> Option<R> {
        marked(|_| lookup::by_path(&self.root, address.bytes(), self.count).map(read))
    }

    /// Looks up at most [`BATCH`] addresses, with their cache misses overlapped.
    #[inline(never)]
    pub(crate) fn lookup_batch<'g>(
        &'g self,
        addresses: &[[u8; N]],
        answers: &mut [Option<&'g Route<N, V>>; BATCH],
        _: &'g Guard,
    ) {
        marked(|_| lookup::batch(&self.root, addresses, answers, self.count));
    }

    pub(crate) fn get<'g>(&'g self, prefix: Prefix<N>, _: &'g Guard) -> Option<&'g Route<N, V>> {
        marked(|_| path::exact(&self.root, &prefix, self.count))
    }

    /// The longest route that covers `prefix`.
    pub(crate) fn longest<'g>(
        &'g self,
        prefix: Prefix<N>,
        _: &'g Guard,
    ) -> Option<&'g Route<N, V>> {
        marked(|_| path::longest(&self.root, &prefix, self.count))
    }

    /// The routes that covered `prefix` at one moment, shortest first.
    pub(crate) fn covering<'g>(&'g self, prefix: Prefix<N>, _: &'g Guard) -> Vec<&'g Route<N, V>> {
        marked(|_| path::covering(&self.root, &prefix, self.count))
    }

    /// The routes inside `prefix`, in order: all that stay meanwhile, and any of the others.
    pub(crate) fn within<'g>(
        &'g self,
        prefix: Prefix<N>,
        _: &'g Guard,
    ) -> impl Iterator<Item = &'g Route<N, V>> {
        let (mut ready, mut after, mut has_more) = (VecDeque::new(), None, true);
        std::iter::from_fn(move || {
            if ready.is_empty() && has_more {
                has_more = marked(|_| {
                    scan::next_portion(&self.root, prefix, after, &mut ready, self.count)
                });
                after = ready.back().map(|route| route.prefix);
            }
            ready.pop_front()
        })
    }
}

impl<const N: usize, V> Drop for PrefixTable<N, V> {
    fn drop(&mut self) {
        fn free<R>(target: LinkTarget<'_, R>) {
            if let Some(node) = target.node() {
                node.contents().for_each(|(_, target)| free(target));
                // SAFETY: a node has one link in the trie, and `&mut self` rules out readers.
                drop(unsafe { node.into_owned(Popcount::detect()) });
            }
        }
        free(self.root.load());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raw::pin;

    fn hosts(count: u8) -> PrefixTable<4, u8> {
        let table = PrefixTable::new();
        for host in 0..count {
            _ = table.insert_if(Prefix::host([10, 0, 0, host]), host, |_| true, &pin());
        }
        table
    }

    #[test]
    fn a_writer_that_holds_the_lock_stops_no_read() {
        let (table, pin) = (hosts(3), pin());
        let host = Prefix::host([10, 0, 0, 1]);
        let read_and_accept = |_: &Route<4, u8>| {
            let mut answers = [None; BATCH];
            table.lookup_batch(&[host.address()], &mut answers, &pin);
            let found = [
                answers[0],
                table.lookup(host.address(), &pin),
                table.get(host, &pin),
                table.longest(host, &pin),
                table.covering(host, &pin).pop(),
                table.within(host, &pin).next(),
            ];
            assert_eq!(found.map(|route| Some(route?.value)), [Some(1); 6]);
            assert_eq!(table.read(host.address(), |route| route.value), Some(1));
            true
        };
        assert!(table.remove_if(host, read_and_accept, &pin).is_some());
    }

    #[test]
    fn old_nodes_wait_for_a_read_and_not_for_a_pin() {
        let (table, _pin) = (hosts(2), pin());
        let write = || _ = table.insert_if(Prefix::host([10, 0, 0, 9]), 9, |_| true, &pin());
        let read = table.read([10, 0, 0, 1], |_| {
            std::thread::scope(|scope| _ = scope.spawn(write));
            table.reclaim();
            table.has_old_nodes()
        });
        assert_eq!(read, Some(true));

        // Other tests may be reading too.
        while table.has_old_nodes() {
            table.reclaim();
        }
    }
}
