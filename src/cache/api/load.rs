//! The blocking loaders.

use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use equivalent::Equivalent;

use super::Cache;
use crate::cache::load::{self, Empty, Fault, Own, always};
use crate::cache::write::after_dropping;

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
        let Ok(value) = self.load(key, || always(load()));
        value
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), for a loader that may fail.
    ///
    /// # Errors
    ///
    /// Returns the error of this call's own `load`. An error is neither stored nor shared: one of
    /// the callers that were waiting tries its loader next. To share it, use
    /// [`try_get_or_insert_shared`](Self::try_get_or_insert_shared).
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
        self.load(key, || load().map_err(Own)).map_err(|own| own.0)
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), for a borrowed key. Only a miss makes
    /// an owned one.
    ///
    /// ```
    /// let lengths = nestmap::Cache::<String, usize>::new(10);
    /// assert_eq!(lengths.get_or_insert_by_ref("wren", || 4), 4);
    /// assert_eq!(lengths.get("wren"), Some(4));
    /// ```
    #[inline]
    pub fn get_or_insert_by_ref<Q>(&self, key: &Q, load: impl FnOnce() -> V) -> V
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let Ok(value) = self.load_by_ref(key, || always(load()));
        value
    }

    /// Like [`try_get_or_insert_with`](Self::try_get_or_insert_with), for a borrowed key.
    ///
    /// # Errors
    ///
    /// Returns the error of this call's own `load`.
    #[inline]
    pub fn try_get_or_insert_by_ref<Q, E>(
        &self,
        key: &Q,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let result = self.load_by_ref(key, || load().map_err(Own));
        result.map_err(|own| own.0)
    }

    /// Like [`try_get_or_insert_by_ref`](Self::try_get_or_insert_by_ref), but one failure serves
    /// all who were waiting for the load.
    ///
    /// # Errors
    ///
    /// Returns the error of the load that this call ran or waited for. It is not stored, so a later
    /// call loads again. It goes only to callers of this method, or of its async form, with the
    /// same `E`: of the other waiters, one tries its own loader next.
    ///
    /// ```
    /// let numbers = nestmap::Cache::<String, u8>::new(10);
    /// let parse = |text: &str| numbers.try_get_or_insert_shared(text, || text.parse::<u8>());
    /// assert_eq!(parse("12"), Ok(12));
    /// assert_eq!(parse("").unwrap_err().kind(), &std::num::IntErrorKind::Empty);
    /// ```
    #[inline]
    pub fn try_get_or_insert_shared<Q, E>(
        &self,
        key: &Q,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, Arc<E>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
        E: Send + Sync + 'static,
    {
        self.load_by_ref(key, || load().map_err(Arc::new))
    }

    /// Like [`get_or_insert_by_ref`](Self::get_or_insert_by_ref), for a loader that may find
    /// nothing.
    ///
    /// `None` is not stored. It goes to all who were waiting for the load in this method or its
    /// async form: of the other waiters, one tries its own loader next.
    ///
    /// ```
    /// let digits = nestmap::Cache::new(10);
    /// let digit = |sign: char| digits.optionally_get_or_insert(&sign, || sign.to_digit(10));
    /// assert_eq!((digit('7'), digit('x'), digits.len()), (Some(7), None, 1));
    /// ```
    #[inline]
    pub fn optionally_get_or_insert<Q>(
        &self,
        key: &Q,
        load: impl FnOnce() -> Option<V>,
    ) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        self.load_by_ref(key, || load().ok_or(Empty)).ok()
    }

    #[inline]
    fn load<E: Fault>(&self, key: K, load: impl FnOnce() -> Result<V, E>) -> Result<V, E> {
        let hash = self.hash(&key);
        match self.read_at(hash, &key, V::clone) {
            Some(value) => Ok(after_dropping((key, load), value)),
            None => load::load(&self.store, hash, key, load),
        }
    }

    #[inline]
    fn load_by_ref<Q, E: Fault>(&self, key: &Q, load: impl FnOnce() -> Result<V, E>) -> Result<V, E>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let hash = self.hash(key);
        match self.read_at(hash, key, V::clone) {
            Some(value) => Ok(after_dropping(load, value)),
            None => load::load(&self.store, hash, key.to_owned(), load),
        }
    }
}
