//! The options that all suites share.

use clap::Args;
use harness::{Result, parse_count};
use nestmap_benches::contender::Contender;

/// Keys and operations in a run with `--tiny`.
const TINY: usize = 2_000;

#[derive(Args)]
pub struct Options {
    /// Numbers of keys, such as 10k,1M,100M
    #[arg(long, global = true, value_delimiter = ',', value_parser = parse_size)]
    sizes: Vec<usize>,

    /// Rounds to take the median of [default: 5 to 21, and 3 for latencies]
    #[arg(long, global = true, value_parser = parse_count)]
    rounds: Option<usize>,

    /// Operations in one timing; of writes, at least as many as keys [default: 100k]
    #[arg(long, global = true, value_parser = parse_count)]
    operations: Option<usize>,

    /// Only these contenders, such as hashmap,papaya
    #[arg(long, global = true, value_delimiter = ',', value_name = "CONTENDERS")]
    only: Vec<String>,

    /// Only these rows, such as hit,batched-hit
    #[arg(long, global = true, value_delimiter = ',')]
    cases: Vec<String>,

    /// Threads in all, for writers, contended and mixes
    #[arg(long, global = true, default_value_t = 2, value_parser = parse_count)]
    pub threads: usize,

    /// Shards of the sharded maps [default: 8 a thread]
    #[arg(long, global = true, value_parser = parse_count)]
    shards: Option<usize>,

    /// Default to sizes so small that a run only shows that the suite works
    #[arg(long, global = true)]
    tiny: bool,

    /// Put the results into the docs, in the suite's region or the one named
    #[arg(long, global = true, require_equals = true, value_name = "REGION")]
    pub write: Option<Option<String>>,
}

impl Options {
    pub fn sizes(&self, default: &[usize]) -> Vec<usize> {
        match (self.sizes.is_empty(), self.tiny) {
            (false, _) => self.sizes.clone(),
            (true, true) => vec![TINY],
            (true, false) => default.to_vec(),
        }
    }

    pub fn rounds(&self, default: usize) -> usize {
        self.rounds.unwrap_or(if self.tiny { 2 } else { default })
    }

    pub fn operations(&self) -> usize {
        self.operations
            .unwrap_or(if self.tiny { TINY } else { 100_000 })
    }

    pub fn shards(&self) -> usize {
        self.shards.unwrap_or(8 * self.threads.next_power_of_two())
    }

    /// Whether the contenders were chosen by name.
    pub fn names_contenders(&self) -> bool {
        !self.only.is_empty()
    }

    /// Those of a suite's contenders that `--only` asks for.
    pub fn contenders<L: ?Sized>(
        &self,
        all: impl IntoIterator<Item = Contender<L>>,
    ) -> Result<Vec<Contender<L>>> {
        select("contender", all, &self.only, Contender::id)
    }

    /// Those of a suite's named cases that `--cases` asks for.
    pub fn cases<T: Copy>(&self, all: &[(&'static str, T)]) -> Result<Vec<(&'static str, T)>> {
        let id = |(name, _): &(&str, T)| name.replace(',', "").replace(' ', "-");
        select("case", all.iter().copied(), &self.cases, id)
    }
}

/// Every thread of a suite needs some keys of its own.
fn parse_size(text: &str) -> Result<usize> {
    match parse_count(text)? {
        ..1_000 => Err("a size is at least 1k".into()),
        size => Ok(size),
    }
}

fn select<T>(
    kind: &str,
    all: impl IntoIterator<Item = T>,
    wanted: &[String],
    id: impl Fn(&T) -> String,
) -> Result<Vec<T>> {
    let mut all: Vec<T> = all.into_iter().collect();
    let ids: Vec<_> = all.iter().map(&id).collect();
    if let Some(unknown) = wanted.iter().find(|name| !ids.contains(name)) {
        let ids = ids.join(", ");
        return Err(format!("this suite has no {kind} `{unknown}`; it has {ids}").into());
    }
    all.retain(|item| wanted.is_empty() || wanted.contains(&id(item)));
    Ok(all)
}
