//! Reclamation through the real `crossbeam-epoch`.

use harness::{LowHalf, Race, Tracked};
use nestmap::HashMap;

#[test]
fn a_removed_entry_outlives_its_readers() {
    Race::new(|| {
        let map = HashMap::builder()
            .hasher(LowHalf::default())
            .seed(0)
            .build();
        map.pin().insert(0_u64, Tracked::new(7));
        map
    })
    .thread(|map| {
        map.pin().remove(&0);
        map.reclaim();
    })
    .observer(|map| map.pin().get(&0).map(Tracked::get))
    .real_epoch()
    .preemptions(0)
    .expect([[None], [Some(7)]]);
}
