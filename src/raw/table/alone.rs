//! For the owner of a table of one zone, whose writer is all of its writers.

use super::migrate::Portion;
use super::storage::Storage;
use super::tables::Scope;
use super::write::{Aim, Target, Write};
use super::writer::{HashEntry, Writer};

impl<S: Storage> Writer<S> {
    /// Begins a write, in a map that is given a table if it has none. It may hash entries.
    #[inline(always)] // As the methods of `Write`.
    pub(in crate::raw) fn begin_alone<'g>(
        &mut self,
        scope: Scope<'g, S>,
        hash: u64,
        rehash: &impl HashEntry<S>,
    ) -> Write<'_, 'g, S> {
        let short =
            (scope.oldest()).and_then(|table| self.confirm(Aim::new(table, hash).prefetched()));
        let target = short.unwrap_or_else(|| self.prepare_alone(scope, hash, rehash));
        self.begin(scope, target)
    }

    #[cold]
    fn prepare_alone<'g>(
        &mut self,
        scope: Scope<'g, S>,
        hash: u64,
        rehash: &impl HashEntry<S>,
    ) -> Target<'g> {
        if scope.oldest().is_none() {
            scope.begin_migration(&mut [&mut *self], scope.first_table());
        }
        for portion in [Portion::Key(hash), Portion::Share] {
            scope.migrate(&mut [&mut *self], 0, portion, rehash);
        }
        let table = scope.newest().expect("the map has a table");
        self.general_target(scope, table, hash)
    }

    /// Begins the resize that a write has asked for, if any. It comes before each round.
    pub(in crate::raw) fn resize_alone(&mut self, scope: Scope<'_, S>) {
        if let Some(table) = scope.requested_table(&mut [&mut *self]) {
            scope.begin_migration(&mut [self], table);
        }
    }
}
