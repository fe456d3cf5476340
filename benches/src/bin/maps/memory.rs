//! Resident bytes an entry.
//!
//! Each map is built in a child process, where no memory that another freed can hide its own. A
//! table that doubles looks good or bad by the choice of size, so figures are means across a doubling.

use std::process::{Child, Command, Stdio};

use clap::Args;
use harness::{Lines, Progress, Result, resident_bytes};
use nestmap_benches::contender::{MAPS, SCHEMES};

use crate::report::Row;

/// A smaller map would fit partly into heap that is resident already, so several are weighed together.
const MIN_ENTRIES: usize = 500_000;
const MAX_COPIES: usize = 64;

pub fn measure(size: usize) -> Result<(Vec<Row>, Lines)> {
    let mut progress = Progress::new("Memory", MAPS.len());
    let mut plot = Lines::new(
        "Memory of a map that grows",
        "keys",
        "resident bytes an entry",
    );
    let (mut grown, mut reserved) = (Vec::new(), Vec::new());
    for name in MAPS.map(|map| map.name) {
        progress.step(name);
        let stops = across_a_doubling(size, 32);
        let bytes = finish(start(name, 0, &stops)?)?;
        grown.push((name, mean(&bytes)));
        plot = plot.series(name, stops.iter().map(|&stop| stop as f64).zip(bytes));
        reserved.push((
            name,
            mean(&when_reserved(name, &across_a_doubling(size, 8))?),
        ));
    }
    let row = |title: &str, means: Vec<_>| Row {
        title: title.to_owned(),
        size,
        unit: "bytes",
        figures: means.into_iter().collect(),
        is_headline: false,
    };
    let rows = vec![
        row("Memory an entry", grown).headline(),
        row("Memory an entry, reserved", reserved),
    ];
    Ok((rows, plot))
}

/// Bytes an entry of a map that is built for its keys, at each of `sizes`.
pub fn when_reserved(name: &str, sizes: &[usize]) -> Result<Vec<f64>> {
    let children = sizes.iter().map(|&size| start(name, size, &[size]));
    let children: Vec<_> = children.collect::<Result<_>>()?;
    children
        .into_iter()
        .map(|child| Ok(finish(child)?[0]))
        .collect()
}

/// The middles of `steps` steps from `size` to twice that, equal on a logarithmic scale.
fn across_a_doubling(size: usize, steps: usize) -> Vec<usize> {
    let middle = |step| size as f64 * ((step as f64 + 0.5) / steps as f64).exp2();
    (0..steps).map(|step| middle(step) as usize).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Starts a [`Weighing`].
fn start(name: &str, capacity: usize, stops: &[usize]) -> Result<Child> {
    let child = Command::new(std::env::current_exe()?)
        .args(["weigh", name, &capacity.to_string()])
        .args(stops.iter().map(usize::to_string))
        .stdout(Stdio::piped())
        .spawn();
    Ok(child?)
}

fn finish(child: Child) -> Result<Vec<f64>> {
    let text = harness::output_of(child, "a map")?;
    text.lines().map(|line| Ok(line.parse()?)).collect()
}

/// Fills a map, and prints its resident bytes an entry on reaching each of some sizes.
#[derive(Args)]
pub struct Weighing {
    name: String,
    capacity: usize,
    #[arg(required = true)]
    stops: Vec<usize>,
}

impl Weighing {
    pub fn run(&self) -> Result {
        let contender = MAPS
            .iter()
            .chain(&SCHEMES)
            .find(|map| map.name == self.name);
        let build = contender.ok_or("no such map")?.integers;
        // Code becomes resident when it first runs, and is not the map's to pay for.
        let rehearsal = build(0);
        rehearsal.fill(0..500);
        resident_bytes()?;

        let before = resident_bytes()?;
        let copies = MIN_ENTRIES.div_ceil(self.stops[0]).min(MAX_COPIES);
        let maps: Vec<_> = (0..copies).map(|_| build(self.capacity)).collect();
        let (mut next, mut entries) = (0, 0);
        for stop in self.stops.iter().map(|&stop| stop as u64) {
            entries += maps.iter().map(|map| map.fill(next..stop)).sum::<u64>();
            next = stop;
            println!(
                "{}",
                resident_bytes()?.saturating_sub(before) as f64 / entries as f64
            );
        }
        // The process ends here, and freeing entries one by one would only take time.
        std::mem::forget(maps);
        Ok(())
    }
}
