//! The invariant checker, for tests, fuzzers and models.

use std::ptr;

use super::layout::{Location, Table};
use super::place::Part;
use super::scheme::Rehash;
use super::storage::Storage;
use super::tables::Scope;
use super::tag::{Tag, WIDTH};
use super::writer::{HashEntry, HeldWriter, for_slots};
use crate::sync::atomic::Ordering::Relaxed;

impl<S: Storage> Scope<'_, S> {
    /// Panics unless the map is whole. With `rehash`, also unless a lookup can find each entry.
    pub(in crate::raw) fn check(
        self,
        all: &[impl HeldWriter<S>],
        rehash: Option<impl HashEntry<S>>,
    ) {
        let len: usize = all.iter().map(|writer| writer.len).sum();
        assert_eq!(self.snapshot(all).len(), len, "a snapshot has every entry");

        let address = |table: Option<&Table>| table.map_or(ptr::null(), ptr::from_ref);
        let tables = [self.oldest(), self.newest()].map(address);
        let migrating = all.iter().filter(|writer| writer.old.is_some()).count();
        assert_eq!(migrating, self.tables.unfinished.load(Relaxed));
        assert_eq!(migrating > 0, tables[0] != tables[1], "a migration ends");

        for writer in all {
            assert!(writer.counts.max_moves <= self.tables.config().moves_per_write);
            let has_zone = self.newest().is_some_and(|table| writer.zone < table.zones);
            assert_eq!(writer.current.is_some(), has_zone);
            for (part, len) in writer.parts() {
                let table = ptr::from_ref(part.table());
                assert!(tables.contains(&table), "readers reach each table");
                let is_simple = migrating == 0 && part.queued() == 0;
                let is_safe =
                    writer.short_path.is_null() || writer.short_path == table && is_simple;
                assert!(is_safe, "the short path is safe");
                check_counts::<S>(part, writer.zone, len);
                if let Some(rehash) = &rehash {
                    check_reachable(part, writer.zone, &for_slots(rehash));
                }
            }
        }
    }
}

fn check_counts<S: Storage>(part: &Part, zone: usize, len: usize) {
    let table = part.table();
    let stamp = table.header(table.first_hash(zone)).stamp.load();
    for level in &table.levels {
        for bucket in level.range(zone, table.zones).map(|it| level.bucket(it)) {
            let tags = bucket.word.peek();
            assert!((bucket.width()..WIDTH).all(|lane| tags.get(lane) == Tag::EMPTY));
            for slot in bucket.slots() {
                // SAFETY: the table is of this storage, and we have the zone's writer.
                let has_entry = unsafe { slot.load::<S>(|| stamp) }.is_some();
                assert_eq!(slot.tag() != Tag::EMPTY, has_entry, "tags match slots");
            }
        }
    }
    part.placement.check(table, zone);
    let is_queued = |location: &Location<'_>| matches!(location, Location::Queue(_));
    let queued = part.locations().filter(is_queued).count();
    assert_eq!((part.locations().count(), queued), (len, part.queued()));
    let is_elsewhere = queued > 0 || table.next().is_some();
    assert_eq!(stamp.sends_elsewhere(), is_elsewhere, "the stamp's flag");
}

fn check_reachable(part: &Part, zone: usize, rehash: Rehash<'_>) {
    let table = part.table();
    for location in part.locations() {
        let hash = table.mix(rehash(location.slot()));
        assert_eq!(table.zone_of(hash), zone, "an entry is in its own zone");
        let found = table.locate(hash, true, |other| other.slot() == location.slot());
        assert!(found.is_some(), "a probe reaches each entry");
        if let Location::Queue(queued) = location {
            assert_eq!(queued.hash(), hash);
        }
    }
}
