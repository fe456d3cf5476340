//! The errors of building, reserving and inserting.

use std::error::Error;
use std::fmt;

/// Why a builder's `try_build` failed.
///
/// ```
/// let error = nestmap::HashMap::<u32, u32>::builder().max_load(1.5).try_build().unwrap_err();
/// assert_eq!(error.to_string(), "max_load is 1.5, but must be above 0 and at most 1");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BuildError {
    /// A setting is out of range.
    #[non_exhaustive]
    Invalid {
        /// The builder method or [`Scheme`](crate::Scheme) argument at fault.
        setting: &'static str,
        /// The value that it was given.
        value: String,
        /// What it must be.
        expected: &'static str,
    },
    /// The capacity could not be allocated.
    Capacity(TryReserveError),
}

impl BuildError {
    /// Passes if `valid` holds, and otherwise names the setting.
    pub(crate) fn unless(
        valid: bool,
        setting: &'static str,
        value: impl fmt::Debug,
        expected: &'static str,
    ) -> Result<(), Self> {
        if valid {
            return Ok(());
        }
        Err(Self::Invalid {
            setting,
            value: format!("{value:?}"),
            expected,
        })
    }
}

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid {
                setting,
                value,
                expected,
            } => {
                write!(f, "{setting} is {value}, but must be {expected}")
            }
            Self::Capacity(error) => error.fmt(f),
        }
    }
}

impl Error for BuildError {}

impl From<TryReserveError> for BuildError {
    fn from(error: TryReserveError) -> Self {
        Self::Capacity(error)
    }
}

/// Why room for more entries could not be made. The map is unchanged.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TryReserveError {
    /// The capacity is beyond what a table can address.
    CapacityOverflow,
    /// The system refused the memory.
    #[non_exhaustive]
    OutOfMemory {
        /// The size of the refused allocation.
        bytes: usize,
    },
}

impl fmt::Display for TryReserveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CapacityOverflow => f.write_str("capacity overflow"),
            Self::OutOfMemory { bytes } => {
                write!(
                    f,
                    "capacity needs {bytes} bytes, which could not be allocated"
                )
            }
        }
    }
}

impl Error for TryReserveError {}

/// The error of `insert_within_capacity` on a map whose length has reached its capacity, and of
/// `insert_if_room` on a key whose buckets are full. It hands the key and value back.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Full<K, V> {
    /// The key that was not inserted.
    pub key: K,
    /// The value that was not inserted.
    pub value: V,
}

// Like a channel's send error, it can be unwrapped and boxed whatever it carries.
impl<K, V> fmt::Debug for Full<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Full").finish_non_exhaustive()
    }
}

impl<K, V> fmt::Display for Full<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the table is full")
    }
}

impl<K, V> Error for Full<K, V> {}

/// Turns the result of a call such as `try_build` into that of `build`.
#[track_caller]
pub(crate) fn or_panic<T>(result: Result<T, impl fmt::Display>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}
