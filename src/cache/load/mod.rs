//! Single-flight loading.
//!
//! A caller that misses takes the state's mutex and looks again. If there is still no value, it
//! waits for the key's current load, or becomes the loader if there is none. A load ends under the
//! same mutex that stores its value, so every caller finds either the load or the value.
//!
//! - The loader succeeds: the waiters get the value from it, even if the cache did not keep it.
//! - It fails, panics or is cancelled: the waiters start over, and the first of them loads.
//! - `insert`, `remove` or `clear` overtakes it: its value is not stored. Those who were waiting
//!   still get it, because their calls began before that write, but later callers do not.
//!
//! Nobody holds a pin or a lock while loading or waiting.

mod handover;
mod registry;
mod role;

use std::convert::Infallible;
use std::hash::{BuildHasher, Hash};

pub(super) use handover::Wakeups;
pub(super) use registry::Loads;
use role::Role;

use super::Cache;

/// Returns `value`. Were `rest` left to the end of its function, a panic in its destructor would
/// leak the value being returned.
#[inline]
fn after_dropping<T>(rest: impl Sized, value: T) -> T {
    drop(rest);
    value
}

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Cache<K, V, S> {
    /// Returns the key's value, calling `load` and storing the result if there is none.
    ///
    /// One load serves all callers of a key: the others block until it ends, and their closures are
    /// not called. If `load` panics, the panic goes to its own caller and one of the others loads.
    ///
    /// An [`insert`](Self::insert), [`remove`](Self::remove) or [`clear`](Self::clear) during the
    /// load wins. The loaded value then goes to the callers that were already waiting for it, and
    /// is not stored.
    ///
    /// `load` may use the cache and load other keys. As with locks, two loaders that ask for each
    /// other's key wait for ever. In async code use
    /// [`get_or_insert_async`](Self::get_or_insert_async), which does not block the thread.
    ///
    /// ```
    /// fn fibonacci(cache: &nestmap::Cache<u64, u64>, n: u64) -> u64 {
    ///     cache.get_or_insert_with(n, || match n {
    ///         0 | 1 => n,
    ///         _ => fibonacci(cache, n - 1) + fibonacci(cache, n - 2),
    ///     })
    /// }
    /// assert_eq!(fibonacci(&nestmap::Cache::new(100), 80), 23_416_728_348_467_685);
    /// ```
    #[inline]
    pub fn get_or_insert_with(&self, key: K, load: impl FnOnce() -> V) -> V {
        let Ok(value) = self.try_get_or_insert_with(key, || Ok::<_, Infallible>(load()));
        value
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), for a loader that may fail.
    ///
    /// # Errors
    ///
    /// Returns the error of this call's own `load`. An error is neither stored nor shared: one of
    /// the callers that were waiting tries its loader next.
    ///
    /// ```
    /// let numbers = nestmap::Cache::new(10);
    /// let parse = |text: &'static str| numbers.try_get_or_insert_with(text, || text.parse::<u8>());
    /// assert_eq!(parse("12"), Ok(12));
    /// assert!(parse("twelve").is_err());
    /// assert_eq!(numbers.len(), 1);
    /// ```
    #[inline]
    pub fn try_get_or_insert_with<E>(
        &self,
        key: K,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        let hash = self.hasher.hash_one(&key);
        match self.get_hashed(hash, &key) {
            Some(value) => Ok(after_dropping((key, load), value)),
            None => self.load_blocking(hash, key, load),
        }
    }

    #[inline(never)]
    fn load_blocking<E>(
        &self,
        hash: u64,
        mut key: K,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        loop {
            match Role::take(&self.store, hash, key, true) {
                Role::Served(value) => return Ok(after_dropping(load, value)),
                Role::Loader(duty) => return duty.end(load()),
                Role::Waiter(kept, handover) => match handover.wait() {
                    Some(shared) => {
                        let value = V::clone(&shared);
                        return Ok(after_dropping((shared, handover, kept, load), value));
                    }
                    None => key = kept,
                },
            }
        }
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), for async code on any runtime.
    ///
    /// `load` is awaited only if this call becomes the loader. Blocking and async callers of a key
    /// share one load. The future is `Send` if `load`'s is and the cache is `Sync`.
    ///
    /// Dropping the future is safe at any point: if it was loading, another caller takes over. A
    /// loader that awaits its own key waits for ever.
    ///
    /// ```
    /// # async fn fetch_name(_: u32) -> String { "Ada".to_owned() }
    /// # tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
    /// let names = nestmap::Cache::new(1000);
    /// let name = names.get_or_insert_async(7, fetch_name(7)).await;
    /// assert_eq!(names.get(&7), Some(name));
    /// # });
    /// ```
    pub async fn get_or_insert_async(&self, key: K, load: impl IntoFuture<Output = V>) -> V {
        let load = async { Ok::<_, Infallible>(load.await) };
        let Ok(value) = self.try_get_or_insert_async(key, load).await;
        value
    }

    /// Like [`get_or_insert_async`](Self::get_or_insert_async), for a loader that may fail.
    ///
    /// # Errors
    ///
    /// Returns the error of this call's own `load`, as
    /// [`try_get_or_insert_with`](Self::try_get_or_insert_with) does.
    pub async fn try_get_or_insert_async<E>(
        &self,
        mut key: K,
        load: impl IntoFuture<Output = Result<V, E>>,
    ) -> Result<V, E> {
        let hash = self.hasher.hash_one(&key);
        if let Some(value) = self.get_hashed(hash, &key) {
            return Ok(after_dropping((key, load), value));
        }
        loop {
            match Role::take(&self.store, hash, key, false) {
                Role::Served(value) => return Ok(after_dropping(load, value)),
                Role::Loader(duty) => return duty.end(load.await),
                Role::Waiter(kept, handover) => match handover.wait_async().await {
                    Some(shared) => {
                        let value = V::clone(&shared);
                        return Ok(after_dropping((shared, handover, kept, load), value));
                    }
                    None => key = kept,
                },
            }
        }
    }
}
