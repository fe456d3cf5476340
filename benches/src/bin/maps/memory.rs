//! Resident bytes an entry.
//!
//! Each map is built in a child process, where no memory that another freed can hide its own. A
//! table that doubles looks good or bad by the choice of size, so figures are means across a doubling.

use std::process::Command;

use clap::Args;
use harness::{Lines, Medians, Progress, Result, count};
use nestmap_benches::contender::{self, Contender, Role};

use crate::options::Options;
use crate::report::{Comparison, Plot, Report};

/// Whether each case reserves, and at how many sizes it is measured.
const CASES: [(&str, (bool, usize)); 2] = [("reserved", (true, 8)), ("grown", (false, 32))];

pub fn run(options: &Options) -> Result<Report> {
    let maps = contender::maps()
        .into_iter()
        .filter(|c| c.role != Role::RandomLoad);
    let contenders = options.contenders(maps)?;
    let mut results = Comparison::new(&contenders);
    let mut plot = None;
    for (case, (reserve, samples)) in options.cases(&CASES)? {
        for size in options.sizes(&[1_000_000]) {
            let title = format!("Memory of a {case} map");
            let mut lines = Lines::new(&title, "keys", "resident bytes an entry");
            let mut progress = Progress::new(format!("{case}, {}", count(size)), contenders.len());
            let mut means = Vec::new();
            let sizes = across_a_doubling(size, samples);
            for contender in &contenders {
                progress.step(&contender.name);
                let bytes = if reserve {
                    sizes
                        .iter()
                        .map(|&size| reserved(contender, size))
                        .collect::<Result<_>>()?
                } else {
                    in_child(contender, 0, &sizes)?
                };
                means.push((&contender.name, bytes.iter().sum::<f64>() / samples as f64));
                lines = lines.series(&contender.name, sizes.iter().map(|&n| n as f64).zip(bytes));
            }
            results.push(case, size, Medians::from_iter(means));
            plot = Some(Plot::lines(&title, lines));
        }
    }
    Ok(Report {
        caption: "Resident bytes an entry, mean from this many keys to twice as many".to_owned(),
        table: results.table(),
        plot,
    })
}

/// The middles of `samples` steps from `size` to twice that, equal on a logarithmic scale.
fn across_a_doubling(size: usize, samples: usize) -> Vec<usize> {
    let sample = |step| size as f64 * ((step as f64 + 0.5) / samples as f64).exp2();
    (0..samples).map(|step| sample(step) as usize).collect()
}

/// Resident bytes an entry of a map that is built for `size` entries and holds them.
pub fn reserved(contender: &Contender, size: usize) -> Result<f64> {
    Ok(in_child(contender, size, &[size])?[0])
}

fn in_child(contender: &Contender, capacity: usize, sizes: &[usize]) -> Result<Vec<f64>> {
    let output = Command::new(std::env::current_exe()?)
        .args(["resident", &contender.id(), &capacity.to_string()])
        .args(sizes.iter().map(usize::to_string))
        .output()?;
    if !output.status.success() {
        let (name, message) = (&contender.name, String::from_utf8_lossy(&output.stderr));
        return Err(format!("measuring {name} ended with {}: {message}", output.status).into());
    }
    let lines = str::from_utf8(&output.stdout)?.lines();
    lines.map(|line| Ok(line.parse()?)).collect()
}

/// Fills one map, and prints its resident bytes an entry on reaching each of some sizes.
#[derive(Args)]
pub struct Child {
    contender: String,
    capacity: usize,
    stops: Vec<u64>,
}

impl Child {
    pub fn run(&self) -> Result {
        let mut all = contender::maps().into_iter().chain(contender::schemes());
        let contender = all
            .find(|c| c.id() == self.contender)
            .ok_or("no such contender")?;
        // Code becomes resident when it first runs, and is not the map's to pay for.
        let rehearsal = contender.empty(0);
        rehearsal.fill(0..500);
        resident()?;

        let before = resident()?;
        let map = contender.empty(self.capacity);
        let mut len = 0;
        for &stop in &self.stops {
            len += map.fill(len..stop);
            assert_eq!(len, stop, "new keys");
            println!("{}", resident()?.saturating_sub(before) as f64 / len as f64);
        }
        // The process ends here, and freeing entries one by one would only take time.
        std::mem::forget(map);
        Ok(())
    }
}

fn resident() -> Result<usize> {
    let stats =
        memory_stats::memory_stats().ok_or("this system does not report resident memory")?;
    Ok(stats.physical_mem)
}
