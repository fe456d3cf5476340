//! What the benchmark binaries share: a [`Race`] times contenders in interleaved rounds, a
//! [`Table`] and [`Lines`] show the results, and [`docs`] puts them into the manual.
//!
//! ```
//! use harness::{Race, Sample, Table};
//!
//! let mut race = Race::new("sums");
//! race.add("loop", |_round| Sample::time(100, || (1..=100).sum()));
//! race.add("formula", |_round| Sample::time(100, || 100 * 101 / 2));
//!
//! let mut table = Table::new(["", "ns"]);
//! for (name, ns) in race.run(5)?.iter() {
//!     table.row([name.to_owned(), harness::figure(ns)]);
//! }
//! println!("{table}");
//! # Ok::<(), harness::Error>(())
//! ```

pub mod docs;
mod number;
mod plot;
mod progress;
mod race;
mod resident;
mod table;

pub use number::{count, figure, parse_count};
pub use plot::Lines;
pub use progress::Progress;
pub use race::{Medians, Race, Sample, median};
pub use resident::{output_of, resident_bytes};
pub use table::Table;

/// Any failure of a benchmark. All are reported and none is handled.
pub type Error = Box<dyn std::error::Error + Send + Sync>;

/// A result that fails with [`Error`].
pub type Result<T = ()> = std::result::Result<T, Error>;

/// Turns a benchmark's result into the exit code of `main`, printing the error if there is one.
pub fn exit_code(result: Result) -> std::process::ExitCode {
    match result {
        Ok(()) => std::process::ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            std::process::ExitCode::FAILURE
        }
    }
}
