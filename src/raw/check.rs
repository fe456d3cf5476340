//! The invariant checker, for tests, fuzzers and models.

use std::borrow::Borrow;

use super::bucket::{Bucket, Tag};
use super::engine::Engine;
use super::pin::pin;
use super::place::{Place, Placer, Rehash};
use super::scheme::Shape;
use super::shard::Shard;
use super::storage::Storage;

impl<S: Storage> Engine<S> {
    /// Panics unless the engine is whole. With `rehash`, also unless a lookup can find each entry.
    ///
    /// No other thread may be in the middle of a write.
    pub(crate) fn check<H: Fn(&S::Entry) -> u64>(&self, rehash: Option<H>) {
        for shard in self.shards() {
            self.check_shard(shard, rehash.as_ref());
        }
    }

    fn check_shard(&self, shard: &Shard<S>, rehash: Option<&impl Rehash<S>>) {
        let guard = pin();
        let mut listed = S::Snapshot::default();
        shard.snapshot(&mut listed, &guard);
        assert_eq!(listed.len(), shard.len(), "a snapshot has every entry");

        let mut writer = shard.lock();
        let (mut table, mut len) = (shard.table(&guard), 0);
        for ledger in writer.ledgers() {
            // SAFETY: the placer lives within this pin and this borrow of the engine.
            let placer = unsafe { ledger.placer(0) };
            assert!(
                table.is_some_and(|t| std::ptr::eq(t, placer.table)),
                "readers reach each table"
            );
            table = placer.table.next();
            len += placer.ledger.len;
            placer.check_counts();
            if let Some(rehash) = rehash {
                for place in placer.places() {
                    let hash = rehash(place.slot().entry().borrow());
                    assert!(
                        std::ptr::eq(self.shard(hash), shard),
                        "an entry is in its own shard"
                    );
                    placer.check_reachable(place, hash);
                }
            }
        }
        assert!(table.is_none(), "the newest table has no successor");
        assert_eq!(len, shard.len(), "the tables hold every entry once");
        assert!(writer.stats.max_moves <= self.settings().moves_per_write);
        let cells = writer.arena.used() - writer.garbage.entries;
        assert_eq!(
            cells,
            if S::IN_ARENA { len } else { 0 },
            "each cell is live or retired"
        );
    }
}

impl<'g, S: Storage> Placer<'_, 'g, S> {
    fn check_counts(&self) {
        let (table, ledger) = (self.table, &*self.ledger);
        let (mut in_bins, mut in_backyard) = (0, 0);
        for bin in table.bins() {
            let mut tags = Vec::new();
            for bucket in bin.buckets() {
                assert!((bucket.width()..7).all(|i| bucket.own_tags().get(i) == Tag::EMPTY));
                assert!(
                    table
                        .pair()
                        .is_none_or(|pair| pair.is_full(bucket) == bucket.own_tags().is_full())
                );
                for slot in (0..bucket.width()).map(|index| bucket.slot(index)) {
                    assert_eq!(
                        slot.tag() != Tag::EMPTY,
                        S::load(slot).is_some(),
                        "tags match slots"
                    );
                }
            }
            for slot in bin.buckets().flat_map(Bucket::occupied) {
                in_bins += 1;
                if self.is_in_backyard(slot) {
                    in_backyard += 1;
                } else if table.layout.shape == (Shape::Tiers { perfect: true }) {
                    assert!(
                        !tags.contains(&slot.tag()),
                        "a perfect bin's tags are distinct"
                    );
                    tags.push(slot.tag());
                }
            }
        }
        let queued = ledger.line.iter(table.queue()).count();
        assert_eq!(queued, ledger.line.len(), "the line is as long as it says");
        assert_eq!(
            (in_bins + queued, in_backyard),
            (ledger.len, ledger.in_backyard)
        );
        assert_eq!(
            table.has_detour(),
            queued > 0 || table.next().is_some(),
            "the detour flag"
        );
        assert!(
            table.queue().spare().and_then(S::load).is_none(),
            "the spare slot is empty"
        );
    }

    fn check_reachable(&self, place: Place<'g, S>, hash: u64) {
        let hash = self.table.mix(hash);
        let is_here = |slot| (slot == place.slot()).then_some(());
        let found = match place {
            Place::Bucket(_) => self.table.probe(hash, is_here),
            Place::Queue(spot) => {
                assert_eq!(spot.hash(), hash);
                self.table.queue().probe(hash, |spot| is_here(spot.slot()))
            }
        };
        assert!(found.is_some(), "a probe reaches each entry");
    }
}
