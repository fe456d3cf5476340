//! `HashMap`'s schemes beside each other.

use harness::{Medians, Result, Table, count};
use nestmap_benches::contender::{self, Contender};
use nestmap_benches::workload;

use crate::field::Field;
use crate::lookups::{self, CASES};
use crate::memory;
use crate::options::Options;
use crate::report::{Report, cell};
use crate::writes::Job;

/// A smaller map fits partly into heap that is resident already, and would seem smaller than it is.
const MIN_WEIGHED_KEYS: usize = 500_000;

#[derive(Clone, Copy)]
enum Column {
    /// That one of the lookups' cases.
    Lookup(usize),
    Insert,
    Churn,
    Bytes,
}

/// Churn comes after the lookups, since it changes the maps that they read.
const COLUMNS: [(&str, Column); 6] = [
    (CASES[0].0, Column::Lookup(0)),
    (CASES[1].0, Column::Lookup(1)),
    (CASES[2].0, Column::Lookup(2)),
    ("insert", Column::Insert),
    ("churn", Column::Churn),
    ("bytes", Column::Bytes),
];

pub fn run(options: &Options) -> Result<Report> {
    let default = contender::schemes().remove(0).name;
    let contenders = options.contenders(contender::schemes())?;
    let (columns, rounds) = (options.cases(&COLUMNS)?, options.rounds(5));

    let titles = columns.iter().map(|&(title, _)| title);
    let mut table = Table::new(["scheme", "keys"].into_iter().chain(titles));
    for size in options.sizes(&[10_000, 1_000_000]) {
        let field = Field::new(&contenders, size, |c| c.full(size));
        let job = Job::new(options, size, 1, rounds)?;
        let measure = |&(_, column): &(&str, Column)| match column {
            Column::Lookup(case) => {
                let (operations, present) = (options.operations(), workload::uniform(size));
                Ok(
                    lookups::compare(&field, &[CASES[case]], rounds, operations, present)?
                        .remove(0)
                        .1,
                )
            }
            Column::Insert => job.inserts(&contenders, size),
            Column::Churn => job.churn(&field),
            Column::Bytes if size < MIN_WEIGHED_KEYS => Ok(Medians::default()),
            Column::Bytes => (contenders.iter())
                .map(|c| Ok((&c.name, memory::reserved(c, size)?)))
                .collect(),
        };
        let figures = columns
            .iter()
            .map(measure)
            .collect::<Result<Vec<Medians>>>()?;
        for Contender { name, .. } in &contenders {
            let ratio =
                |column: &Medians| column.ratio(name, &[&default]).filter(|_| *name != default);
            let cells = figures
                .iter()
                .map(|column| cell(column.get(name), ratio(column)));
            table.row([name.clone(), count(size)].into_iter().chain(cells));
        }
    }
    let caption = format!(
        "Nanoseconds an operation, median of {rounds} rounds, and resident bytes an entry, in a full \
         `HashMap<u64, u64>`. A ratio above 1 is better than `{default}`"
    );
    Ok(Report {
        caption,
        table,
        plot: None,
    })
}
