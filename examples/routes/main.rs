//! Longest-prefix match on a routing table while it is being updated.
//!
//! ```text
//! cargo run --release --example routes -- [TABLE] [--format NAME] [--updates FILE] [--lookup ADDRESS...]
//! ```

mod check;
mod generate;
mod options;
mod replay;
#[path = "../../readers/routes/mod.rs"]
mod routes;
#[cfg(test)]
mod tests;
#[path = "../../readers/text/mod.rs"]
mod text;

use std::error::Error;
use std::io::{self, Write};
use std::net::IpAddr;
use std::process::ExitCode;

use indicatif::HumanCount;
use nestmap::RoutingTable;

use check::{Checker, Position};
use options::Options;
use replay::{Reads, Tally, Writes};
use routes::{Action, Contents, Peers, Update};
use text::Input;

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const GENERATED_IPV4_ROUTES: usize = 1_000_000;
const GENERATED_IPV6_ROUTES: usize = 240_000;
const GENERATED_UPDATES: usize = 1_000_000;

fn main() -> ExitCode {
    let options = Options::parse(std::env::args_os()).unwrap_or_else(|error| error.exit());
    let is_closed_pipe = |error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe;
    match run(&options, &mut io::stdout()) {
        Err(error) if !error.downcast_ref().is_some_and(is_closed_pipe) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn run(options: &Options, out: &mut impl Write) -> Result {
    let mut rng = fastrand::Rng::with_seed(1);
    // Both files are opened first, so that a wrong name shows at once.
    let table = options.table.as_ref().map(Input::open).transpose()?;
    let updates = options.updates.as_ref().map(Input::open).transpose()?;
    let mut peers = Peers::default();
    let routes = match table {
        Some(input) => {
            let mut contents = routes::read_table(input, options.choices)?;
            peers = std::mem::take(&mut contents.peers);
            explain("table", contents, out)?
        }
        None => {
            writeln!(out, "no table given: generating one (see --help)")?;
            let mut routes = generate::table(&generate::IPV4, GENERATED_IPV4_ROUTES, &mut rng);
            routes.extend(generate::table(
                &generate::IPV6,
                GENERATED_IPV6_ROUTES,
                &mut rng,
            ));
            routes
        }
    };
    let updates = match (updates, &options.table) {
        (Some(input), _) => explain("update", routes::read_updates(input, peers)?, out)?,
        (None, None) => generate::updates(&routes, GENERATED_UPDATES, &mut rng),
        (None, Some(path)) if routes.is_empty() => {
            return Err(format!("{}: the file holds no routes", path.display()).into());
        }
        (None, Some(_)) => Vec::new(),
    };
    replay_and_report(routes, updates, &options.lookups, out)
}

/// Says how a file was read, and returns what it holds.
fn explain(file: &str, contents: Contents, out: &mut impl Write) -> io::Result<Vec<Update>> {
    writeln!(out, "{file} format: {}", contents.format)?;
    if let Some(first) = contents.updates.first() {
        writeln!(out, "{file} sample: {}", shown(first))?;
    }
    for note in &contents.notes {
        writeln!(out, "note: {note}")?;
    }
    Ok(contents.updates)
}

/// A prefix, with its value if it has one.
fn shown(Update { prefix, action }: &Update) -> String {
    match action {
        Action::Announce(Some(value)) => format!("{prefix} {value}"),
        _ => prefix.to_string(),
    }
}

fn replay_and_report(
    routes: Vec<Update>,
    updates: Vec<Update>,
    lookups: &[IpAddr],
    out: &mut impl Write,
) -> Result {
    let loaded = routes.len();
    let mut history = routes;
    history.extend(updates);
    Position::try_from(history.len()).map_err(|_| "more than 2^32 routes and updates")?;
    let (routes, updates) = history.split_at(loaded);

    let table = RoutingTable::new();
    let load = replay::write(&table, routes, 0, "loading");
    table.reclaim();
    writeln!(out, "loaded routes: {}", table.len())?;

    let checker = Checker::new(&history, loaded);
    let writer = || replay::write(&table, updates, loaded as Position, "updating");
    let (writes, reads) = replay::beside_readers(&table, &checker, writer)?;
    checker.after(&table)?;
    table.reclaim();

    report(&table, &load, &writes, &reads, out)?;
    for &address in lookups {
        match table.pin().lookup(address) {
            None => writeln!(out, "{address} -> no route")?,
            Some((_, &position)) => {
                writeln!(out, "{address} -> {}", shown(&history[position as usize]))?
            }
        }
    }
    Ok(())
}

fn report(
    table: &RoutingTable<Position>,
    load: &Writes,
    updates: &Writes,
    reads: &[Reads],
    out: &mut impl Write,
) -> io::Result<()> {
    let millions = |tally: fn(&Reads) -> Tally| {
        reads
            .iter()
            .map(|reader| tally(reader).per_second())
            .sum::<f64>()
            / 1e6
    };
    let micros = |writes: &Writes| writes.slowest.as_secs_f64() * 1e6;
    let checked = reads
        .iter()
        .map(|reader| reader.single.count + reader.batched.count);

    if updates.all.count > 0 {
        writeln!(
            out,
            "updates: {} at {:.2} million a second; {} withdrew an absent route",
            HumanCount(updates.all.count),
            updates.all.per_second() / 1e6,
            HumanCount(updates.absent),
        )?;
    }
    writeln!(out, "final routes: {}", table.len())?;
    writeln!(
        out,
        "answers checked: {}, all right",
        HumanCount(checked.sum())
    )?;
    writeln!(
        out,
        "lookups a second: {:.1} million single, {:.1} million batched (reader threads: {})",
        millions(|reader| reader.single),
        millions(|reader| reader.batched),
        reads.len(),
    )?;
    write!(out, "slowest write: {:.0} µs loading", micros(load))?;
    if updates.all.count > 0 {
        write!(out, ", {:.0} µs updating", micros(updates))?;
    }
    writeln!(out, " (the system's own pauses included)")?;
    if !table.is_empty() {
        let bytes = table.stats().bytes as f64 / table.len() as f64;
        writeln!(out, "bytes a route: {bytes:.1}")?;
    }
    writeln!(out, "SIMD back end: {}", nestmap::simd_backend())
}
