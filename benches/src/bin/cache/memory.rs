//! Resident bytes an entry. Each cache is filled in a child process, where no memory that another
//! freed can hide its own.

use std::process::{Command, Stdio};

use harness::{Result, Table, figure, output_of, resident_bytes};

use crate::Options;
use crate::contenders::{Contender, Moka, NAMES, Nestmap, QuickCache};

/// Tables grow in steps, so these span one doubling.
const CAPACITIES: [usize; 4] = [500_000, 600_000, 700_000, 850_000];

pub fn measure(options: &Options) -> Result<Table> {
    let mean = |name| {
        let each = CAPACITIES.map(|it| in_child(name, if options.tiny { it / 100 } else { it }));
        let sum = each.into_iter().sum::<Result<f64>>()?;
        Ok(figure(sum / CAPACITIES.len() as f64))
    };
    let mut table = Table::new(NAMES);
    table.row(NAMES.into_iter().map(mean).collect::<Result<Vec<_>>>()?);
    Ok(table)
}

fn in_child(name: &str, capacity: usize) -> Result<f64> {
    let child = Command::new(std::env::current_exe()?)
        .args(["memory", "--resident", name, &capacity.to_string()])
        .stdout(Stdio::piped())
        .spawn()?;
    Ok(output_of(child, name)?.parse()?)
}

/// Prints the bytes an entry of the cache `name`.
pub fn child(name: &str, capacity: usize) -> Result {
    let bytes = match name {
        Nestmap::NAME => when_full::<Nestmap>(capacity),
        QuickCache::NAME => when_full::<QuickCache>(capacity),
        Moka::NAME => when_full::<Moka>(capacity),
        _ => Err("no such cache".into()),
    };
    println!("{}", bytes? as f64 / capacity as f64);
    Ok(())
}

/// It is given more keys than it holds, so that what it remembers of evicted ones counts too.
fn when_full<C: Contender>(capacity: usize) -> Result<usize> {
    let (before, mut rng) = (resident_bytes()?, fastrand::Rng::with_seed(1));
    let cache = C::build(capacity, None).expect("no expiry is asked for");
    (0..3 * capacity).for_each(|_| cache.write(rng.u64(..), 0));
    cache.settle();
    Ok(resident_bytes()?.saturating_sub(before))
}
