//! The one builder of `HashMap`, `HashSet` and `InlineMap`.

use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use crate::raw::{Config, exact};
use crate::{DefaultHashBuilder, Scheme};

/// The settings of a collection `C` that is yet to be built, and its hasher `S`.
///
/// [`HashMap::builder`](crate::HashMap::builder), [`HashSet::builder`](crate::HashSet::builder)
/// and [`InlineMap::builder`](crate::InlineMap::builder) each return one. Values are checked at
/// the end: `try_build` returns an error that names the bad one, and `build` panics with it.
///
/// ```
/// use nestmap::{HashMap, Scheme};
///
/// let map = HashMap::builder()
///     .capacity(10_000)
///     .scheme(Scheme::cuckoo(3, 4))
///     .max_load(0.9)
///     .shards(4)
///     .build();
/// map.pin().insert("wren", 1);
/// assert!(map.capacity() >= 10_000);
///
/// assert!(HashMap::<u32, u32>::builder().max_load(1.5).try_build().is_err());
/// ```
#[must_use = "a builder does nothing until `build` is called"]
pub struct Builder<C, S = DefaultHashBuilder> {
    pub(crate) config: Config,
    pub(crate) hasher: S,
    /// What `config.scheme` was made from.
    scheme: Option<Scheme>,
    max_load: Option<f64>,
    collection: PhantomData<fn() -> C>,
}

impl<C, S> Builder<C, S> {
    pub(crate) fn with_hasher(hasher: S) -> Self {
        Self {
            config: Config::default(),
            hasher,
            scheme: None,
            max_load: None,
            collection: PhantomData,
        }
    }

    fn with_settings<T>(&self, hasher: T) -> Builder<C, T> {
        Builder {
            config: self.config.clone(),
            hasher,
            scheme: self.scheme,
            max_load: self.max_load,
            collection: PhantomData,
        }
    }

    /// This is the only way to the schemes' code, so a program that does not come here links none.
    fn with_exact_sizes(mut self) -> Self {
        self.config.scheme = Some(exact(self.scheme.unwrap_or_default(), self.max_load));
        self
    }

    /// Sets how many entries fit without growth. The default, 0, allocates no table.
    pub fn capacity(mut self, capacity: usize) -> Self {
        self.config.capacity = capacity;
        self
    }

    /// Sets the hasher. The default is [`DefaultHashBuilder`].
    ///
    /// Hashes are mixed again with the table's [seed](Self::seed), so a weak hasher such as the
    /// identity runs at full speed. Keys whose hashes agree in all 64 bits are slow to find.
    pub fn hasher<T>(self, hasher: T) -> Builder<C, T> {
        self.with_settings(hasher)
    }

    /// Sets which buckets a key may use and how room is made.
    ///
    /// With neither a scheme nor a [`max_load`](Self::max_load), a key has two buckets, and sizes are
    /// rounded up to suit the fastest probe. With either, the table has exactly the slots that they call
    /// for, in whole buckets. Most hits are as fast, but other lookups and all writes are slower, and a
    /// table must be larger before it has [several writers](Self::shards).
    pub fn scheme(mut self, scheme: Scheme) -> Self {
        self.scheme = Some(scheme);
        self.with_exact_sizes()
    }

    /// Sets the share of slots that may fill before the table grows. Each [scheme](Self::scheme)
    /// has its own default. A load without a scheme is one for `Scheme::default()`.
    ///
    /// Any load up to 1 is accepted, unless it is so low that a table for a few entries would have more
    /// than 2^24 slots. If the scheme cannot reach it, the keys that find no slot wait in the queue,
    /// where lookups still find them.
    pub fn max_load(mut self, max_load: f64) -> Self {
        self.max_load = Some(max_load);
        self.with_exact_sizes()
    }

    /// Sets the most placements that one write may make; what is left waits in the queue for later
    /// writes. The default is 8, the least is 1, and `usize::MAX` lifts the limit.
    pub fn moves_per_write(mut self, moves: usize) -> Self {
        self.config.moves_per_write = moves;
        self
    }

    /// Divides the table into about this many shards, each with its own writer lock and queue. The
    /// number is rounded up to a power of two, and to at most 256.
    ///
    /// By default a small table has one shard and a larger one 16. Ask for more only if more than
    /// about eight threads write at once. `shards(1)` gives one writer and one queue. Lookups cost
    /// the same with any number.
    ///
    /// With a [`scheme`](Self::scheme) or a [`max_load`](Self::max_load), the default is as many, up to
    /// 16, as need no extra slots. Each shard must have 4,096 slots, and must hold the keys that chance
    /// adds to its share within a load that the scheme can bear. So `Scheme::default()` has two shards
    /// from about 27,000 keys and 16 from 210,000, or from 7,400 and 59,000 at a load of 0.9. Above a
    /// load of 0.975 it has one. A [`split`](Scheme::split) table has one unless its load is below its
    /// default. If this setting asks for more shards than that, they get the extra slots that they need.
    pub fn shards(mut self, shards: usize) -> Self {
        self.config.shards = Some(shards);
        self
    }

    /// Lets the table shrink by itself, to about twice its entries, when removals find it under a
    /// quarter of its capacity. Each write moves a bounded share, as in growth. Inserts and `clear`
    /// never start that, so the capacity that a map reports is there to be filled.
    ///
    /// It never goes below the [`capacity`](Self::capacity) set here, or one asked for with `reserve`,
    /// until `shrink_to_fit` gives that up.
    ///
    /// ```
    /// let map = nestmap::HashMap::builder().auto_shrink().build();
    /// (0..100_000).for_each(|key| _ = map.pin().insert(key, ()));
    /// (1000..100_000).for_each(|key| _ = map.pin().remove(&key));
    /// assert!(map.capacity() < 10_000);
    /// ```
    pub fn auto_shrink(mut self) -> Self {
        self.config.auto_shrink = true;
        self
    }

    /// Makes each call that may write one key take at least this long, even if it changes nothing, so
    /// that its duration does not tell which keys collide. It spins after it has unlocked. The most is
    /// a second, and a target with no clock refuses the setting.
    ///
    /// Choose a time that nearly all writes stay under, such as a few microseconds. The time includes
    /// the call's closures and any wait for another writer. Lookups are not padded.
    ///
    /// ```
    /// use std::time::{Duration, Instant};
    ///
    /// let time = Duration::from_micros(5);
    /// let (map, start) = (nestmap::HashMap::builder().pad_writes(time).build(), Instant::now());
    /// map.pin().insert("wren", 1);
    /// assert!(start.elapsed() >= time);
    /// ```
    pub fn pad_writes(mut self, time: Duration) -> Self {
        self.config.pad_writes = Some(time);
        self
    }

    /// Sets the seed that the table mixes into every hash. The default is random.
    ///
    /// With a fixed [hasher](Self::hasher) as well, the same writes give the same placements in
    /// every run, which helps in tests and experiments. They give the same order of iteration too, but
    /// in a `HashMap` or `HashSet` only until an entry is replaced or removed: when its memory is
    /// reused depends on other threads. Give two maps different seeds if one is
    /// filled in the iteration order of the other: with the same seed, keys may crowd into one part
    /// of the table, and writes use their whole budget until it reseeds.
    pub fn seed(mut self, seed: u64) -> Self {
        self.config.seed = Some(seed);
        self
    }
}

impl<C, S: Clone> Clone for Builder<C, S> {
    fn clone(&self) -> Self {
        self.with_settings(self.hasher.clone())
    }
}

impl<C, S> fmt::Debug for Builder<C, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("capacity", &self.config.capacity)
            .field("scheme", &self.scheme)
            .field("max_load", &self.max_load)
            .field("moves_per_write", &self.config.moves_per_write)
            .field("shards", &self.config.shards)
            .field("auto_shrink", &self.config.auto_shrink)
            .field("pad_writes", &self.config.pad_writes)
            .finish_non_exhaustive()
    }
}
