//! The caches under test, with one hasher and otherwise their default settings.

use std::time::Duration;

use foldhash::fast::RandomState;
use quick_cache::{UnitWeighter, sync::DefaultLifecycle};

pub type Nestmap = nestmap::Cache<u64, u64, RandomState>;
pub type QuickCache = quick_cache::sync::Cache<u64, u64, UnitWeighter, RandomState>;
pub type Moka = moka::sync::Cache<u64, u64, RandomState>;

pub trait Contender: Sized + Sync {
    const NAME: &str;

    /// `None` if the cache cannot expire entries and is asked to.
    fn build(capacity: usize, time_to_live: Option<Duration>) -> Option<Self>;
    fn read(&self, key: u64) -> Option<u64>;
    fn write(&self, key: u64, value: u64);
    fn read_or_load(&self, key: u64, load: impl FnOnce() -> u64) -> u64;
    /// Does the work that the cache has put off, so that none of it is timed.
    fn settle(&self) {}
}

impl Contender for Nestmap {
    const NAME: &str = "nestmap";

    fn build(capacity: usize, time_to_live: Option<Duration>) -> Option<Self> {
        let mut builder = nestmap::Cache::builder().capacity(capacity);
        if let Some(duration) = time_to_live {
            builder = builder.time_to_live(duration);
        }
        Some(builder.hasher(RandomState::default()).build())
    }

    #[inline]
    fn read(&self, key: u64) -> Option<u64> {
        self.get(&key)
    }

    #[inline]
    fn write(&self, key: u64, value: u64) {
        self.insert(key, value);
    }

    #[inline]
    fn read_or_load(&self, key: u64, load: impl FnOnce() -> u64) -> u64 {
        self.get_or_insert_with(key, load)
    }
}

impl Contender for QuickCache {
    const NAME: &str = "quick_cache";

    fn build(capacity: usize, time_to_live: Option<Duration>) -> Option<Self> {
        let (hasher, lifecycle) = (RandomState::default(), DefaultLifecycle::default());
        let build = || Self::with(capacity, capacity as u64, UnitWeighter, hasher, lifecycle);
        time_to_live.is_none().then(build)
    }

    #[inline]
    fn read(&self, key: u64) -> Option<u64> {
        self.get(&key)
    }

    #[inline]
    fn write(&self, key: u64, value: u64) {
        self.insert(key, value);
    }

    #[inline]
    fn read_or_load(&self, key: u64, load: impl FnOnce() -> u64) -> u64 {
        let Ok(value) = self.get_or_insert_with(&key, || Ok::<_, std::convert::Infallible>(load()));
        value
    }
}

impl Contender for Moka {
    const NAME: &str = "moka";

    fn build(capacity: usize, time_to_live: Option<Duration>) -> Option<Self> {
        let mut builder = moka::sync::Cache::builder().max_capacity(capacity as u64);
        if let Some(duration) = time_to_live {
            builder = builder.time_to_live(duration);
        }
        Some(builder.build_with_hasher(RandomState::default()))
    }

    #[inline]
    fn read(&self, key: u64) -> Option<u64> {
        self.get(&key)
    }

    #[inline]
    fn write(&self, key: u64, value: u64) {
        self.insert(key, value);
    }

    #[inline]
    fn read_or_load(&self, key: u64, load: impl FnOnce() -> u64) -> u64 {
        self.get_with(key, load)
    }

    fn settle(&self) {
        self.run_pending_tasks();
    }
}

pub const NAMES: [&str; 3] = [Nestmap::NAME, QuickCache::NAME, Moka::NAME];
