//! A trace of requests, read from a file or generated.

use std::collections::{HashMap, HashSet};
use std::num::NonZeroUsize;

use crate::common::{Input, InputError, Progress};

pub(crate) struct Trace {
    pub(crate) name: String,
    /// A number for each request's key, so that the replay times the cache and not string handling.
    pub(crate) requests: Vec<u64>,
    /// How many of them differ.
    pub(crate) keys: usize,
    /// A reason to doubt that the right column was read.
    pub(crate) note: Option<&'static str>,
}

impl Trace {
    /// Reads the keys in `column`, or else in the first. A key is any text.
    pub(crate) fn read(mut input: Input, column: Option<NonZeroUsize>) -> Result<Self, InputError> {
        let index = column.map_or(0, |column| column.get() - 1);
        let mut progress = Progress::new(format!("reading {}", input.name()), None);
        let (mut numbers, mut requests) = (HashMap::<String, u64>::new(), Vec::new());
        let (mut first_is_word, mut words, mut has_more_columns) = (false, 0, false);
        while let Some(record) = input.next_record()? {
            let key = record.column(index, "a key")?;
            let is_word = || !key.bytes().any(|byte| byte.is_ascii_digit());
            if record.is_first() {
                (first_is_word, has_more_columns) = (is_word(), record.columns().count() > 1);
            }
            let next = numbers.len() as u64;
            requests.push(numbers.get(&*key).copied().unwrap_or_else(|| {
                words += usize::from(is_word());
                numbers.insert(key.to_string(), next);
                next
            }));
            progress.step();
        }
        if requests.is_empty() {
            return Err(input.error("there are no requests"));
        }
        let mut keys = numbers.len();
        // The only key without a digit, if it stands in the first row alone, is the column's title.
        if first_is_word && words == 1 && keys > 1 && !requests[1..].contains(&0) {
            requests.remove(0);
            keys -= 1;
        }
        let may_be_times = column.is_none() && has_more_columns && requests.is_sorted();
        Ok(Self {
            name: format!("{}, column {}", input.name(), index + 1),
            requests,
            keys,
            note: may_be_times.then_some(
                "no key comes back after another, as if column 1 held times; try --column 2",
            ),
        })
    }

    /// Requests whose popularity follows Zipf's law, interrupted by scans of keys never seen again.
    pub(crate) fn generate() -> Self {
        const POPULAR_KEYS: u64 = 200_000;
        let mut rng = fastrand::Rng::with_seed(1);
        let request = |step| match step % 100_000 {
            95_000.. => POPULAR_KEYS + step,
            _ => (POPULAR_KEYS as f64).powf(rng.f64()) as u64,
        };
        let requests: Vec<_> = (0..2_000_000).map(request).collect();
        Self {
            name: "generated: Zipf's law, with scans".to_owned(),
            keys: requests.iter().collect::<HashSet<_>>().len(),
            requests,
            note: None,
        }
    }
}
