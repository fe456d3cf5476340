//! `insert_if_room` takes a free slot, and does nothing else.

use crate::support::probe::{self, Call};
use crate::support::{each_setup, value};

#[test]
fn it_never_moves_queues_or_grows() {
    each_setup(|setup| {
        let map = setup.builder().capacity(1000).build();
        let (pinned, slots) = (map.pin(), map.stats().slots);
        let mut lost = Vec::new();
        for key in 0..2 * slots as u64 {
            let insert = || lost.extend(pinned.insert_if_room(key, !key).err());
            assert_eq!(probe::calls_in(Call::Hash, insert), 1);
        }
        let stats = map.stats();
        assert_eq!(
            (stats.slots, stats.rebuilds, stats.max_queued),
            (slots, 0, 0)
        );
        assert_eq!(
            (stats.moves, stats.len + lost.len()),
            (stats.len, 2 * slots)
        );
        assert!(stats.len > slots * 8 / 10 && stats.len <= map.capacity());
        assert!(
            lost.iter()
                .all(|full| full.value == !full.key && !map.contains_key(&full.key))
        );
        assert_eq!(pinned.insert_if_room(0, 7).ok().map(value), Some(Some(!0)));
    });
}

#[test]
fn it_makes_no_first_table() {
    each_setup(|setup| assert!(setup.builder().build().pin().insert_if_room(1, 1).is_err()));
}
