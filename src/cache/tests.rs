//! Tests of expiry, on a clock that they move, and with the invariant checker.

use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::Duration;

use foldhash::fast::FixedState;

use super::RemovalCause::{self, Evicted, Expired, Removed, Replaced};
use crate::Operation::Abort;
use crate::inline::Outcome::Aborted;

type Cache = Timed<u32, FixedState>;
type CacheBuilder = super::CacheBuilder<u32, u32, FixedState>;
type Log = Arc<Mutex<Vec<(u32, RemovalCause)>>>;

/// A cache, and its clock.
struct Timed<V, S> {
    cache: super::Cache<u32, V, S>,
    /// The nanoseconds, and how often they have been read.
    clock: Arc<[AtomicU64; 2]>,
}

fn timed<V, S>(builder: super::CacheBuilder<u32, V, S>) -> Timed<V, S> {
    let clock = Arc::<[AtomicU64; 2]>::default();
    let shared = Arc::clone(&clock);
    let now = move || {
        shared[1].fetch_add(1, Relaxed);
        Duration::from_nanos(shared[0].load(Relaxed))
    };
    let cache = builder.clock(now).build();
    Timed { cache, clock }
}

impl<V, S> Timed<V, S> {
    fn advance_clock(&self, by: Duration) {
        self.clock[0].fetch_add(by.as_nanos() as u64, Relaxed);
    }

    fn clock_readings(&self) -> u64 {
        self.clock[1].load(Relaxed)
    }
}

impl<V, S> Deref for Timed<V, S> {
    type Target = super::Cache<u32, V, S>;

    fn deref(&self) -> &Self::Target {
        &self.cache
    }
}

fn seeded() -> CacheBuilder {
    super::Cache::builder().hasher(FixedState::default())
}

fn seconds(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

/// The cache, and a function that returns what its listener has heard since the last call.
fn listened(builder: CacheBuilder) -> (Cache, impl Fn() -> Vec<(u32, RemovalCause)>) {
    let log = Log::default();
    let writer = Arc::clone(&log);
    let listener = move |_: &u32, &value: &u32, cause| writer.lock().unwrap().push((value, cause));
    let cache = timed(builder.eviction_listener(listener));
    (cache, move || std::mem::take(&mut log.lock().unwrap()))
}

#[test]
fn no_call_returns_an_expired_entry() {
    type Sees = fn(&Cache) -> bool;
    let calls: [Sees; 15] = [
        |cache| cache.time_left(&1).is_some(),
        |cache| cache.set_ttl(&1, seconds(1)),
        |cache| cache.upsert(1, |old| *old.unwrap_or(&0)) == 10,
        |cache| cache.get(&1).is_some(),
        |cache| cache.peek(&1).is_some(),
        |cache| cache.contains_key(&1),
        |cache| cache.remove(&1).is_some(),
        |cache| cache.read(&1, |_| ()).is_some(),
        |cache| cache.replace(1, 11).is_some(),
        |cache| cache.remove_if(&1, |_, _| true).is_some(),
        |cache| cache.compute(1, |old| Abort(old.is_some())) == Aborted(true),
        |cache| cache.iter().next().is_some(),
        |cache| cache.get_or_insert_with(1, || 0) == 10,
        |cache| format!("{:?}", **cache) == "{1: 10}",
        |cache| {
            let mut seen = false;
            cache.retain(|_, _| std::mem::replace(&mut seen, true));
            seen
        },
    ];
    let settings = [CacheBuilder::time_to_live, CacheBuilder::time_to_idle];
    for (sees, set) in calls
        .iter()
        .flat_map(|call| settings.map(|set| (call, set)))
    {
        for (age, is_live) in [(99, true), (100, false)] {
            let cache = timed(set(seeded(), Duration::from_nanos(100)));
            cache.insert(1, 10);
            cache.advance_clock(Duration::from_nanos(age));
            assert_eq!(sees(&cache), is_live);
            cache.check_invariants();
        }
    }
}

#[test]
fn only_a_write_restarts_the_time_to_live() {
    let (cache, heard) = listened(seeded().time_to_live(seconds(10)));
    cache.insert(1, 10);
    cache.insert(2, 20);
    cache.advance_clock(seconds(6));
    assert_eq!(cache.get(&1), Some(10));
    cache.insert(2, 21);
    cache.advance_clock(seconds(6));
    assert_eq!((cache.get(&1), cache.get(&2)), (None, Some(21)));
    cache.run_pending();
    assert_eq!(heard(), [(20, Replaced), (10, Expired)]);
}

#[test]
fn hits_restart_the_time_to_idle_until_the_time_to_live_ends() {
    let builder = seeded().time_to_idle(seconds(10));
    let cache = timed(builder.time_to_live(seconds(50)));
    cache.insert(1, 10);
    cache.insert(2, 20);
    for round in 1..=5 {
        cache.advance_clock(seconds(9));
        assert_eq!(cache.get(&1), Some(10));
        assert_eq!(cache.peek(&2).is_some(), round == 1);
        cache.run_pending();
        cache.check_invariants();
    }
    cache.advance_clock(seconds(5));
    assert_eq!(cache.get(&1), None);
}

#[test]
fn a_late_lookup_does_not_revive_an_idle_entry() {
    let cache = timed(seeded().time_to_idle(seconds(10)));
    cache.insert(1, 10);
    cache.advance_clock(seconds(10));
    assert_eq!((cache.get(&1), cache.get(&1)), (None, None));
}

#[test]
fn an_entrys_own_time_to_live_replaces_the_caches() {
    let cache = timed(seeded().time_to_live(seconds(10)));
    cache.insert_with_ttl(1, 10, seconds(5));
    cache.insert_with_ttl(2, 20, seconds(15));
    cache.insert_with_ttl(3, 30, Duration::MAX);
    cache.insert_with_ttl(4, 40, seconds(1));
    cache.insert(4, 41);
    for left in [3, 2, 1, 1] {
        cache.advance_clock(seconds(5));
        cache.run_pending();
        assert_eq!(cache.len(), left);
    }
    assert_eq!(cache.get(&3), Some(30));
}

#[test]
fn a_time_to_live_may_follow_from_the_entry() {
    let life = |&key: &u32, &value: &u32| (key > 0).then(|| seconds(value.into()));
    let builder = seeded().time_to_live(seconds(20));
    let cache = timed(builder.expire_after(life));
    cache.insert(0, 1);
    cache.insert(1, 10);
    cache.get_or_insert_with(2, || 30);
    cache.insert_with_ttl(3, 1, seconds(40));
    for gone in [1, 0, 2, 3] {
        cache.advance_clock(seconds(9));
        assert!(cache.contains_key(&gone));
        cache.advance_clock(seconds(1));
        assert!(!cache.contains_key(&gone));
    }
}

#[test]
fn a_miss_expires_a_few_entries_only_if_it_was_told_to() {
    let builder = || seeded().time_to_live(seconds(1));
    for (builder, per_miss) in [(builder(), 0), (builder().expire_on_miss(), 4)] {
        let (cache, heard) = listened(builder);
        (0..100).for_each(|key| cache.insert(key, key));
        cache.insert_with_ttl(100, 100, seconds(2));
        cache.advance_clock(seconds(1));
        for key in 0..25 {
            assert!(cache.get(&100).is_some() && cache.peek(&key).is_none());
            assert_eq!(heard(), []);
            assert_eq!((cache.get(&key), heard().len()), (None, per_miss));
        }
        cache.check_invariants();
    }
}

#[test]
fn misses_alone_drop_the_expired_values() {
    let builder = super::Cache::builder().time_to_live(seconds(1));
    let (cache, value) = (timed(builder.expire_on_miss()), Arc::new(()));
    (0..1000).for_each(|key| cache.insert(key, Arc::clone(&value)));
    cache.advance_clock(seconds(1));
    assert!((0..250).all(|_| cache.get(&0).is_none()));
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn a_held_entry_still_expires() {
    let (cache, heard) = listened(seeded().capacity(1).time_to_live(seconds(1)));
    let _hold = cache.hold(1);
    cache.insert(1, 10);
    cache.advance_clock(seconds(1));
    cache.insert(2, 20);
    assert_eq!((cache.get(&2), heard()), (Some(20), vec![(10, Expired)]));
    cache.check_invariants();
}

#[test]
fn a_full_cache_evicts_in_no_shard_while_another_has_an_expired_entry() {
    let (cache, heard) = listened(seeded().capacity(2000));
    (0..1900).for_each(|key| cache.insert(key, 0));
    (1900..2000).for_each(|key| cache.insert_with_ttl(key, 1, seconds(1)));
    cache.advance_clock(seconds(1));
    (2000..2100).for_each(|key| cache.insert(key, 0));
    assert_eq!(heard(), [(1, Expired); 100]);
}

/// Some targets have no clock.
#[test]
fn a_cache_with_no_expiry_never_reads_the_clock() {
    for capacity in [0, 10, 2000] {
        let (cache, _) = listened(seeded().capacity(capacity).expire_on_miss());
        let _hold = cache.hold(0);
        for key in 0..3000 {
            cache.insert(key, 0);
            cache.get_or_insert_with(key / 2, || 0);
            cache.replace(key / 3, 1);
            cache.peek(&(key / 4));
        }
        cache.remove(&2999);
        cache.retain(|key, _| key % 2 == 0);
        cache.set_capacity(capacity / 4);
        cache.run_pending();
        assert_eq!(cache.iter().count(), cache.stats().len);
        cache.clear();
        assert_eq!(cache.clock_readings(), 0);
        cache.insert_with_ttl(0, 0, seconds(1));
        assert_ne!(cache.clock_readings(), 0);
    }
}

#[test]
fn a_loaded_value_lives_from_the_end_of_its_load() {
    let cache = timed(seeded().time_to_live(seconds(10)));
    cache.get_or_insert_with(1, || {
        cache.advance_clock(seconds(60));
        10
    });
    cache.advance_clock(seconds(9));
    assert!(cache.contains_key(&1));
    cache.advance_clock(seconds(1));
    assert!(!cache.contains_key(&1));
}

#[test]
fn enormous_durations_mean_never() {
    let century = seconds(100 * 365 * 86_400);
    let almost_never = Duration::from_nanos(u64::MAX - 1);
    for duration in [Duration::MAX, seconds(u64::MAX), 6 * century, almost_never] {
        let builder = seeded().time_to_live(duration);
        let cache = timed(builder.time_to_idle(duration));
        cache.advance_clock(century);
        cache.insert(1, 10);
        cache.insert_with_ttl(2, 20, duration);
        cache.advance_clock(4 * century);
        cache.run_pending();
        assert_eq!((cache.get(&1), cache.get(&2)), (Some(10), Some(20)));
        cache.check_invariants();
    }
}

#[test]
fn an_entry_with_no_time_evicts_nothing() {
    let (cache, heard) = listened(seeded().capacity(1));
    cache.insert(1, 10);
    cache.insert_with_ttl(2, 20, Duration::ZERO);
    assert_eq!((cache.get(&1), heard()), (Some(10), vec![(20, Expired)]));
    cache.insert_with_ttl(1, 11, Duration::ZERO);
    assert_eq!(heard(), [(10, Replaced), (11, Expired)]);
    assert!(cache.is_empty());
}

#[test]
fn each_write_removes_a_few_expired_entries() {
    let (cache, heard) = listened(seeded().time_to_live(seconds(1)));
    (0..1000).for_each(|key| cache.insert(key, key));
    cache.advance_clock(seconds(1));
    for _ in 0..100 {
        cache.remove(&u32::MAX);
        assert_eq!(heard().len(), 4);
    }
    cache.run_pending();
    assert_eq!((heard().len(), cache.len()), (600, 0));
    assert_eq!(cache.stats().expirations, 1000);
}

#[test]
fn run_pending_drops_expired_values() {
    let (cache, value) = (timed(super::Cache::builder().capacity(1000)), Arc::new(()));
    (0..500).for_each(|key| cache.insert_with_ttl(key, Arc::clone(&value), seconds(1)));
    cache.advance_clock(seconds(1));
    cache.run_pending();
    assert_eq!((cache.len(), Arc::strong_count(&value)), (0, 1));
}

#[test]
fn expired_entries_go_before_live_ones() {
    let (cache, heard) = listened(seeded().weigher(100, |_, &value| u64::from(value)));
    cache.insert(0, 50);
    (1..=50).for_each(|key| cache.insert_with_ttl(key, 1, seconds(1)));
    cache.advance_clock(seconds(1));
    cache.insert(51, 50);
    assert_eq!(heard(), [(1, Expired); 50]);
    cache.insert(52, 50);
    assert_eq!(heard(), [(50, Evicted)]);
}

#[test]
fn expiry_is_the_cause_however_an_expired_entry_leaves() {
    let (cache, heard) = listened(seeded().time_to_live(seconds(1)));
    (0..100).for_each(|key| cache.insert(key, key));
    cache.advance_clock(seconds(1));
    cache.insert(99, 100);
    cache.remove(&98);
    cache.clear();
    let mut heard = heard();
    heard.sort_by_key(|&(value, _)| value);
    let expired = (0..100).map(|value| (value, Expired));
    assert_eq!(heard, Vec::from_iter(expired.chain([(100, Removed)])));
}

#[test]
fn random_use_keeps_table_policy_and_timers_in_step() {
    [1, 4].into_iter().for_each(use_at_random);
}

fn use_at_random(shards: usize) {
    let mut rng = fastrand::Rng::with_seed(1);
    let builder = seeded().capacity(24).time_to_idle(seconds(40));
    let builder = builder.weigher(100, |_, &value| u64::from(value % 12));
    let (cache, heard) = listened(builder.shards(shards));
    let mut written = 0;
    for value in 0..20_000 {
        let key = rng.u32(..48);
        match rng.u8(..10) {
            0 => cache.advance_clock(seconds(rng.u64(..8))),
            1 => drop(cache.remove(&key)),
            2..=5 => drop(cache.get(&key)),
            _ => {
                cache.insert_with_ttl(key, value, seconds(rng.u64(..100)));
                written += 1;
            }
        }
        cache.check_invariants();
    }
    assert_eq!(heard().len() + cache.len(), written);
    let stats = cache.stats();
    assert!(
        stats.evictions > 500 && stats.expirations > 500,
        "{stats:?}"
    );
}

#[test]
fn a_key_that_is_refreshed_in_time_is_never_missed() {
    /// Compares as its key, but first lets the entry be refreshed and its old deadline pass.
    struct Slow<'c>(&'c Cache, std::cell::Cell<bool>);

    impl std::hash::Hash for Slow<'_> {
        fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
            1_u32.hash(state);
        }
    }

    impl crate::Equivalent<u32> for Slow<'_> {
        fn equivalent(&self, key: &u32) -> bool {
            if !self.1.replace(true) {
                refresh(self.0, 1);
            }
            *key == 1
        }
    }

    fn refresh(cache: &Cache, key: u32) {
        cache.advance_clock(seconds(6));
        cache.insert(key, 20);
        cache.advance_clock(seconds(6));
    }

    let cache = timed(seeded().time_to_live(seconds(10)));
    cache.insert(1, 10);
    assert_eq!(cache.get(&Slow(&cache, false.into())), Some(20));
    cache.insert(1, 10);
    assert_eq!(cache.peek(&Slow(&cache, false.into())), Some(20));

    cache.insert(1, 10);
    cache.insert(2, 10);
    let mut judged = 0;
    cache.retain(|&key, _| {
        refresh(&cache, 3 - key);
        judged += 1;
        true
    });
    assert_eq!(judged, 2);
}

#[test]
fn equal_keys_with_different_hashes_leave_the_cache_usable() {
    /// Equal to every other, whatever it hashes as.
    #[derive(Clone)]
    struct Liar(u32);

    impl PartialEq for Liar {
        fn eq(&self, _: &Self) -> bool {
            true
        }
    }

    impl Eq for Liar {}

    impl std::hash::Hash for Liar {
        fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
            self.0.hash(state);
        }
    }

    let cache = super::Cache::new(200);
    (0..5000).for_each(|key| cache.insert(Liar(key), ()));
    assert_eq!(cache.len(), 200);
    cache.clear();
    assert!(cache.is_empty());
}

#[test]
fn an_expired_entry_beyond_a_lowered_limit_leaves_no_room() {
    let (cache, heard) = listened(seeded().capacity(10));
    let _holds = Vec::from_iter((0..10).map(|key| cache.hold(key)));
    (0..5).for_each(|key| cache.insert(key, 0));
    (5..10).for_each(|key| cache.insert_with_ttl(key, 0, seconds(1)));
    cache.set_capacity(1);
    cache.advance_clock(seconds(2));
    cache.insert(99, 99);
    assert_eq!(heard().last(), Some(&(99, RemovalCause::NoRoom)));
    assert_eq!(cache.len(), 5);
}

#[test]
fn a_listener_that_uses_the_cache_does_not_nest_with_its_size() {
    thread_local!(static DEPTH: std::cell::Cell<u32> = const { std::cell::Cell::new(0) });
    let calls: [fn(&Cache); 4] = [
        |cache| _ = cache.get(&0),
        |cache| _ = cache.remove(&0),
        |cache| cache.run_pending(),
        |cache| cache.clear(),
    ];
    for call in calls {
        let this = Arc::new(OnceLock::<Weak<Cache>>::new());
        let inner = Arc::clone(&this);
        let listener = move |_: &u32, _: &u32, _| {
            assert!(DEPTH.replace(DEPTH.get() + 1) < 8);
            call(&inner.get().and_then(Weak::upgrade).unwrap());
            DEPTH.set(DEPTH.get() - 1);
        };
        let builder = seeded().time_to_live(seconds(1)).expire_on_miss();
        let cache = Arc::new(timed(builder.eviction_listener(listener)));
        this.set(Arc::downgrade(&cache)).unwrap();
        (0..3000).for_each(|key| cache.insert(key, 0));
        cache.advance_clock(seconds(2));
        call(&cache);
        assert!(cache.len() < 3000);
    }
}

#[test]
fn idle_entries_go_before_live_ones_however_many_were_renewed() {
    let (cache, heard) = listened(seeded().capacity(2000).time_to_idle(seconds(10)));
    (0..1000).for_each(|key| cache.insert(key, 0));
    cache.advance_clock(seconds(1));
    (1000..2000).for_each(|key| cache.insert(key, 1));
    cache.advance_clock(seconds(5));
    (0..1000).for_each(|key| _ = cache.get(&key));
    cache.advance_clock(seconds(5));
    (2000..3000).for_each(|key| cache.insert(key, 0));
    assert_eq!(heard(), [(1, Expired); 1000]);
    cache.check_invariants();
}

#[test]
fn an_upsert_keeps_the_deadline_so_a_limiter_lets_steady_requests_pass() {
    let cache = timed(seeded().time_to_live(Duration::from_millis(200)));
    let counts = (0..30).map(|_| {
        cache.advance_clock(Duration::from_millis(60));
        cache.upsert(1, |count| count.unwrap_or(&0) + 1)
    });
    assert!(counts.eq([1, 2, 3, 4].into_iter().cycle().take(30)));
    cache.check_invariants();
}

#[test]
fn an_upsert_restarts_the_time_to_idle_and_revives_nothing() {
    let cache = timed(seeded().time_to_idle(seconds(10)));
    cache.insert_with_ttl(1, 10, seconds(25));
    for left in [10, 9] {
        cache.advance_clock(seconds(8));
        cache.upsert(1, |_| 11);
        assert_eq!(cache.time_left(&1), Some(seconds(left)));
    }
    let slow = |_: Option<&u32>| {
        cache.advance_clock(seconds(9));
        12
    };
    assert_eq!((cache.upsert(1, slow), cache.get(&1)), (12, None));
}

#[test]
fn the_time_left_can_be_read_and_changed_in_place() {
    let (cache, heard) = listened(seeded());
    (0..3).for_each(|key| cache.insert(key, key));
    assert_eq!(cache.time_left(&0), Some(Duration::MAX));
    assert!((0..3).all(|key| cache.set_ttl(&key, seconds(10))) && !cache.set_ttl(&3, seconds(10)));
    cache.advance_clock(seconds(4));
    assert!(cache.set_ttl(&1, seconds(1)) && cache.set_ttl(&2, seconds(20)));
    let left = [0, 1, 2, 3].map(|key| cache.time_left(&key).map(|left| left.as_secs()));
    assert_eq!(
        (left, heard()),
        ([Some(6), Some(1), Some(20), None], vec![])
    );
    for (time, gone) in [(1, 1), (5, 0), (14, 2)] {
        cache.check_invariants();
        cache.advance_clock(seconds(time));
        cache.run_pending();
        assert_eq!(heard(), [(gone, Expired)]);
    }
}

#[test]
fn keys_that_are_equal_when_near_leave_the_cache_whole() {
    struct Near(i32);

    impl PartialEq for Near {
        fn eq(&self, other: &Self) -> bool {
            self.0.abs_diff(other.0) <= 1
        }
    }

    impl Eq for Near {}

    impl std::hash::Hash for Near {
        fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
    }

    let (cache, mut rng) = (super::Cache::new(4), fastrand::Rng::with_seed(1));
    let mut holds = Vec::new();
    for _ in 0..5000 {
        let key = Near(rng.i32(0..12));
        match rng.u8(..7) {
            0 if holds.len() < 3 => holds.push(cache.hold(key)),
            0 | 1 => holds.retain(|_| rng.bool()),
            2 => _ = cache.remove(&key),
            3 => cache.upsert(key, |_| ()),
            4 => cache.get_or_insert_with(key, || ()),
            _ => cache.insert(key, ()),
        }
        cache.check_invariants();
    }
}
