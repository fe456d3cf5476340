//! The async loaders.
//!
//! None awaits another: each layer of `async` would keep a copy of the loader.

use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use equivalent::Equivalent;

use super::Cache;
use crate::cache::load::{self, Empty, Own, always};
use crate::cache::write::after_dropping;

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Cache<K, V, S> {
    /// Like [`get_or_insert_with`](Self::get_or_insert_with), for async code on any runtime.
    ///
    /// `load` is awaited only if this call becomes the loader. Blocking and async callers of a key
    /// share one load. The future is `Send` if `load`'s is and the cache is `Sync`. It is about as
    /// large as `load`, and a miss moves that to the heap.
    ///
    /// Dropping the future is safe at any point: if it was loading, another caller takes over. A
    /// loader that awaits its own key runs the inner loader. One that hands that call to another
    /// task, and awaits the task, waits for ever.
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
        let hash = self.hash(&key);
        if let Some(value) = self.read_at(hash, &key, V::clone) {
            return after_dropping((key, load), value);
        }
        let call = load::load_async(&self.store, hash, key, load, always);
        let Ok(value) = call.await;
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
        key: K,
        load: impl IntoFuture<Output = Result<V, E>>,
    ) -> Result<V, E> {
        let hash = self.hash(&key);
        if let Some(value) = self.read_at(hash, &key, V::clone) {
            return Ok(after_dropping((key, load), value));
        }
        let call = load::load_async(&self.store, hash, key, load, |it| it.map_err(Own));
        call.await.map_err(|own| own.0)
    }

    /// The async form of [`get_or_insert_by_ref`](Self::get_or_insert_by_ref). It works as
    /// [`get_or_insert_async`](Self::get_or_insert_async) does.
    pub async fn get_or_insert_by_ref_async<Q>(
        &self,
        key: &Q,
        load: impl IntoFuture<Output = V>,
    ) -> V
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let hash = self.hash(key);
        if let Some(value) = self.read_at(hash, key, V::clone) {
            return after_dropping(load, value);
        }
        let call = load::load_async(&self.store, hash, key.to_owned(), load, always);
        let Ok(value) = call.await;
        value
    }

    /// The async form of [`try_get_or_insert_by_ref`](Self::try_get_or_insert_by_ref).
    ///
    /// # Errors
    ///
    /// Returns the error of this call's own `load`.
    pub async fn try_get_or_insert_by_ref_async<Q, E>(
        &self,
        key: &Q,
        load: impl IntoFuture<Output = Result<V, E>>,
    ) -> Result<V, E>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let hash = self.hash(key);
        if let Some(value) = self.read_at(hash, key, V::clone) {
            return Ok(after_dropping(load, value));
        }
        let call = load::load_async(&self.store, hash, key.to_owned(), load, |it| {
            it.map_err(Own)
        });
        call.await.map_err(|own| own.0)
    }

    /// The async form of [`try_get_or_insert_shared`](Self::try_get_or_insert_shared).
    ///
    /// # Errors
    ///
    /// Returns the error of the load that this call ran or waited for.
    ///
    /// ```
    /// # async fn fetch(_: &str) -> std::io::Result<String> { Err(std::io::Error::other("down")) }
    /// # tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
    /// let pages = nestmap::Cache::<String, String>::new(1000);
    /// let page = pages.try_get_or_insert_shared_async("/", fetch("/")).await;
    /// assert_eq!(page.unwrap_err().to_string(), "down");
    /// # });
    /// ```
    pub async fn try_get_or_insert_shared_async<Q, E>(
        &self,
        key: &Q,
        load: impl IntoFuture<Output = Result<V, E>>,
    ) -> Result<V, Arc<E>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
        E: Send + Sync + 'static,
    {
        let hash = self.hash(key);
        if let Some(value) = self.read_at(hash, key, V::clone) {
            return Ok(after_dropping(load, value));
        }
        let call = load::load_async(&self.store, hash, key.to_owned(), load, |it| {
            it.map_err(Arc::new)
        });
        call.await
    }

    /// The async form of [`optionally_get_or_insert`](Self::optionally_get_or_insert).
    pub async fn optionally_get_or_insert_async<Q>(
        &self,
        key: &Q,
        load: impl IntoFuture<Output = Option<V>>,
    ) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let hash = self.hash(key);
        if let Some(value) = self.read_at(hash, key, V::clone) {
            return Some(after_dropping(load, value));
        }
        let call = load::load_async(&self.store, hash, key.to_owned(), load, |it| {
            it.ok_or(Empty)
        });
        call.await.ok()
    }
}
