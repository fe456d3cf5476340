//! Hit ratios against the size of the cache.

use harness::{Lines, Progress, Result, Table, docs};

use crate::contenders::{Contender, Moka, NAMES, Nestmap, QuickCache};
use crate::{Options, traces};

/// The sizes in the table and those in the plots, as thousandths of a trace's distinct keys.
const TABLE_SIZES: &[usize] = &[10, 100];
const PLOT_SIZES: &[usize] = &[3, 10, 30, 100, 300];

/// The percentage of requests that hit, from an empty cache on.
fn replay<C: Contender>(requests: &[u64], capacity: usize) -> f64 {
    let cache = C::build(capacity, None).expect("no expiry is asked for");
    let mut hits = 0_usize;
    for &key in requests {
        if cache.read(key).is_some() {
            hits += 1;
        } else {
            cache.write(key, key);
        }
    }
    100.0 * hits as f64 / requests.len() as f64
}

pub fn measure(options: &Options) -> Result<Table> {
    let sizes = if options.write {
        PLOT_SIZES
    } else {
        TABLE_SIZES
    };
    let mut progress = Progress::new("hit ratio", traces::ALL.len() * sizes.len());
    let mut rows = Vec::new();
    for source in traces::ALL {
        let trace = source.read(options.data.as_deref())?;
        let mut points = Vec::new();
        for size in sizes {
            progress.step(source.name);
            let capacity = trace.keys * size / 1000;
            let replays = [replay::<Nestmap>, replay::<QuickCache>, replay::<Moka>];
            let ratios = replays.map(|replay| replay(&trace.requests, capacity));
            points.push((capacity, ratios));
            if TABLE_SIZES.contains(size) {
                rows.push((source.name, capacity.to_string(), ratios));
            }
        }
        if options.write {
            plot(source.name, &points)?;
        }
    }
    let mean = |cache: usize| rows.iter().map(|row| row.2[cache]).sum::<f64>() / rows.len() as f64;
    rows.push(("mean", String::new(), std::array::from_fn(mean)));

    let mut table = Table::new(["trace", "entries"].into_iter().chain(NAMES));
    for (name, capacity, ratios) in rows {
        let ratios = ratios.map(|ratio| format!("{ratio:.1}%"));
        table.row([name.to_owned(), capacity].into_iter().chain(ratios));
    }
    Ok(table)
}

fn plot(trace: &str, points: &[(usize, [f64; 3])]) -> Result {
    let title = format!("Hit ratio on the {trace} trace");
    let mut lines = Lines::new(&title, "entries", "hits, %").log_x();
    for (cache, name) in NAMES.into_iter().enumerate() {
        let series = points.iter().map(|(x, ratios)| (*x as f64, ratios[cache]));
        lines = lines.series(name, series);
    }
    let file = format!("plots/cache-{}.svg", trace.to_lowercase());
    lines.save(&docs::path(&file))
}
