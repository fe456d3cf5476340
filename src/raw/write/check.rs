//! The invariant checker, for tests, fuzzers and models.

use std::borrow::Borrow;
use std::ptr;

use super::place::{Place, Placer, Rehash};
use super::zones::Zones;
use crate::raw::reclaim::pin;
use crate::raw::table::{Bins, Bucket, Storage, Tag, WIDTH};
use crate::sync::atomic::Ordering::Relaxed;

impl<S: Storage> Zones<S> {
    /// Panics unless the map is whole. With `rehash`, also unless a lookup can find each entry.
    ///
    /// No other thread may be in the middle of a write.
    pub(in crate::raw) fn check(&self, rehash: Option<impl Rehash<S>>) {
        let guard = pin();
        assert_eq!(
            self.snapshot(&guard).len(),
            self.len(),
            "a snapshot has every entry"
        );

        let (mut all, scope) = (self.lock_all(), self.scope(&guard));
        let (root, newest) = (self.root.table(&guard), self.root.newest(&guard));
        let address = |table: Option<_>| table.map_or(ptr::null(), ptr::from_ref);
        let migrating = all.iter().filter(|writer| writer.old.is_some()).count();
        assert_eq!(migrating, self.unfinished.load(Relaxed));
        assert_eq!(
            migrating > 0,
            address(root) != address(newest),
            "a migration ends"
        );
        assert_eq!(
            all.iter().map(|writer| writer.len).sum::<usize>(),
            self.len()
        );

        for writer in &mut all {
            let (index, plain) = (writer.index, writer.plain);
            assert!(writer.counts.max_moves <= self.config().moves_per_write);
            assert_eq!(
                writer.current.is_some(),
                newest.is_some_and(|table| index < table.zones)
            );
            for (placer, len) in writer.placers(scope) {
                let table = ptr::from_ref(placer.table);
                assert!(
                    [address(root), address(newest)].contains(&table),
                    "readers reach each table"
                );
                let is_plain = migrating == 0 && placer.part.line.len() == 0;
                assert!(
                    plain.is_null() || plain == table && is_plain,
                    "the short path is safe"
                );
                placer.check_counts(index, len);
                if let Some(rehash) = &rehash {
                    placer
                        .places()
                        .for_each(|place| placer.check_reachable(place, rehash));
                }
            }
        }
    }
}

impl<'g, S: Storage> Placer<'_, 'g, S> {
    fn check_counts(&self, zone: usize, len: usize) {
        let stamp = self.table.signal(self.table.first_hash(zone)).stamp.load();
        let mut in_backyard = 0;
        for bin in self.bins() {
            for bucket in bin.buckets() {
                assert!(
                    (bucket.width()..WIDTH).all(|lane| bucket.word.peek().get(lane) == Tag::EMPTY)
                );
                for slot in (0..bucket.width()).map(|lane| bucket.slot(lane)) {
                    assert_eq!(
                        slot.tag() != Tag::EMPTY,
                        slot.load(|| stamp).is_some(),
                        "tags match slots"
                    );
                }
            }
            let mut tags = Vec::new();
            for slot in bin.buckets().flat_map(Bucket::occupied) {
                if self.is_in_backyard(slot) {
                    in_backyard += 1;
                } else if self.table.shape.bins() == Bins::Perfect {
                    assert!(
                        !tags.contains(&slot.tag()),
                        "a perfect bin's tags are distinct"
                    );
                    tags.push(slot.tag());
                }
            }
        }
        let queued = self
            .places()
            .take_while(|place| matches!(place, Place::Queue(_)))
            .count();
        assert_eq!(
            queued,
            self.part.line.len(),
            "the line is as long as it says"
        );
        assert_eq!(
            (self.places().count(), in_backyard),
            (len, self.part.in_backyard)
        );
        assert_eq!(
            stamp.sends_elsewhere(),
            queued > 0 || self.table.next().is_some(),
            "the stamp's flag"
        );
    }

    fn check_reachable(&self, place: Place<'g, S>, rehash: &impl Rehash<S>) {
        let hash = rehash(place.slot().entry().borrow());
        assert_eq!(
            self.mix(hash),
            self.table.mix(hash),
            "an entry is in its own zone"
        );
        let found = self.locate(self.mix(hash), &mut |other| other.slot() == place.slot());
        assert!(found.is_some(), "a probe reaches each entry");
        if let Place::Queue(spot) = place {
            assert_eq!(spot.hash(), self.mix(hash));
        }
    }
}
