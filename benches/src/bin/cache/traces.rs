//! The traces that the caches replay.

use std::collections::HashSet;
use std::path::Path;

use harness::Result;

use crate::text::Input;

/// A trace's file, and the column of its keys from 0.
pub struct Source {
    pub name: &'static str,
    file: &'static str,
    column: usize,
}

pub const TWITTER: Source = Source::new("Twitter", "cache-twitter-cluster52.csv.gz", 1);

pub const ALL: [Source; 4] = [
    TWITTER,
    Source::new("OLTP", "cache-arc-oltp.lis.gz", 0),
    Source::new("ORM", "cache-orm-busy.txt.gz", 0),
    Source::new("Web", "cache-web12.txt.gz", 0),
];

pub struct Trace {
    pub requests: Vec<u64>,
    /// How many of them differ.
    pub keys: usize,
}

impl Source {
    const fn new(name: &'static str, file: &'static str, column: usize) -> Self {
        Self { name, file, column }
    }

    /// Without a folder, a short generated trace stands in.
    pub fn read(&self, folder: Option<&Path>) -> Result<Trace> {
        let requests = match folder {
            Some(folder) => self.requests(folder)?,
            None => {
                let mut rng = fastrand::Rng::with_seed(1);
                (0..5000).map(|_| 1e5_f64.powf(rng.f64()) as u64).collect()
            }
        };
        let keys = requests.iter().collect::<HashSet<_>>().len();
        Ok(Trace { requests, keys })
    }

    fn requests(&self, folder: &Path) -> Result<Vec<u64>> {
        let mut input = Input::open(folder.join(self.file))?;
        let mut requests = Vec::new();
        while let Some(record) = input.next_record()? {
            let key = record.column(self.column, "a key")?.parse();
            requests.push(key.map_err(|_| record.error("the key is not a number"))?);
        }
        if requests.is_empty() {
            return Err(input.error("there are no requests").into());
        }
        Ok(requests)
    }
}
