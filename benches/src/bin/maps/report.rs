//! Results as tables and plots, on the terminal and in the docs.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use harness::{Bars, Lines, Medians, Result, Table, count, docs, figure};
use nestmap_benches::contender::{Contender, Role};

use crate::options::Options;

/// Figures for which lower is better: a row for each case and size, a column for each contender.
pub struct Comparison {
    columns: Vec<(String, Role)>,
    rows: Vec<Row>,
}

struct Row {
    case: String,
    size: usize,
    figures: Medians,
}

impl Comparison {
    pub fn new<L: ?Sized>(contenders: &[Contender<L>]) -> Self {
        Self {
            columns: contenders
                .iter()
                .map(|c| (c.name.clone(), c.role))
                .collect(),
            rows: Vec::new(),
        }
    }

    /// Adds a column that takes no part in ratios.
    pub fn with_yardstick(mut self, name: &str) -> Self {
        self.columns.push((name.to_owned(), Role::Sequential));
        self
    }

    /// Adds a row, below the others of its case.
    pub fn push(&mut self, case: &str, size: usize, figures: Medians) {
        let last = self.rows.iter().rposition(|row| row.case == case);
        let place = last.map_or(self.rows.len(), |last| last + 1);
        let case = case.to_owned();
        self.rows.insert(
            place,
            Row {
                case,
                size,
                figures,
            },
        );
    }

    /// The best figure among the peers that compete with a column, over that column's own.
    fn ratio(&self, row: &Row, (name, role): &(String, Role)) -> Option<f64> {
        let peers = self
            .columns
            .iter()
            .filter(|(_, other)| role.competes_with(*other));
        let peers: Vec<_> = peers.map(|(name, _)| name.as_str()).collect();
        row.figures.ratio(name, &peers)
    }

    pub fn table(&self) -> Table {
        let versus_papaya = |row: &Row| row.figures.ratio("HashMap", &["papaya"]);
        let has_papaya = self.rows.iter().any(|row| versus_papaya(row).is_some());

        let names = self.columns.iter().map(|(name, _)| name.as_str());
        let last = has_papaya.then_some("HashMap vs papaya");
        let mut table = Table::new(["", "keys"].into_iter().chain(names).chain(last));
        for row in &self.rows {
            let mut cells = vec![row.case.clone(), count(row.size)];
            let column =
                |column: &(String, Role)| cell(row.figures.get(&column.0), self.ratio(row, column));
            cells.extend(self.columns.iter().map(column));
            cells.extend(has_papaya.then(|| versus_papaya(row).map_or_else(String::new, times)));
            table.row(cells);
        }
        table
    }

    /// Our ratios to the fastest peer in these cases, if any was measured.
    pub fn ratio_bars(&self, title: &str, cases: &[&str]) -> Option<Plot> {
        let rows = self
            .rows
            .iter()
            .filter(|row| cases.contains(&row.case.as_str()));
        let groups = rows
            .clone()
            .map(|row| format!("{}\n{}", row.case, count(row.size)));
        let mut bars = Bars::new(title, "speed; the fastest peer is 1", groups).reference(1.0);
        let mut drawn = false;
        for column in &self.columns {
            let ratios = rows.clone().map(|row| self.ratio(row, column));
            if ratios.clone().any(|ratio| ratio.is_some()) {
                bars = bars.series(&column.0, ratios.map(|ratio| ratio.unwrap_or(f64::NAN)));
                drawn = true;
            }
        }
        drawn.then(|| Plot::bars(title, bars))
    }
}

/// A figure, and behind it its ratio if it has one.
pub fn cell(value: Option<f64>, ratio: Option<f64>) -> String {
    match (value, ratio) {
        (Some(value), Some(ratio)) => format!("{} ({})", figure(value), times(ratio)),
        (Some(value), None) => figure(value),
        (None, _) => String::new(),
    }
}

fn times(ratio: f64) -> String {
    format!("{}×", figure(ratio))
}

/// A plot with its description.
pub struct Plot {
    description: String,
    save: Box<dyn Fn(&Path) -> Result>,
}

impl Plot {
    pub fn bars(description: &str, bars: Bars) -> Self {
        Self {
            description: description.to_owned(),
            save: Box::new(move |path| bars.save(path)),
        }
    }

    pub fn lines(description: &str, lines: Lines) -> Self {
        Self {
            description: description.to_owned(),
            save: Box::new(move |path| lines.save(path)),
        }
    }
}

/// All that a suite found.
pub struct Report {
    /// The unit of the figures, and how they were summed up.
    pub caption: String,
    pub table: Table,
    pub plot: Option<Plot>,
}

impl Report {
    /// A report of median times.
    pub fn timed(unit: &str, rounds: usize, table: Table) -> Self {
        Self {
            caption: format!("Nanoseconds {unit}, median of {rounds} rounds or more"),
            table,
            plot: None,
        }
    }

    pub fn with_plot(self, plot: Option<Plot>) -> Self {
        Self { plot, ..self }
    }
}

/// Where a report goes: to standard output, and with `--write` to a region of a page.
pub struct Destination {
    page: PathBuf,
    region: Option<String>,
}

impl Destination {
    /// Fails now, rather than after the run, if the region to write is missing.
    pub fn new(page: &str, suite: &str, options: &Options) -> Result<Self> {
        let page = docs::path(page);
        let region = (options.write.clone()).map(|named| named.unwrap_or_else(|| suite.to_owned()));
        if let Some(region) = &region {
            docs::check_region(&page, region)?;
        }
        Ok(Self { page, region })
    }

    pub fn publish(&self, report: &Report) -> Result {
        let arguments = std::env::args()
            .skip(1)
            .filter(|a| !a.starts_with("--write"));
        let command = arguments.collect::<Vec<_>>().join(" ");
        let Report {
            caption,
            table,
            plot,
        } = report;
        let mut text = format!("{caption} (`maps {command}`):\n\n{table}");
        println!("{text}");

        let Some(region) = &self.region else {
            return Ok(());
        };
        if let Some(plot) = plot {
            let file = format!("plots/{region}.svg");
            (plot.save)(&docs::path(&file))?;
            write!(text, "\n![{}]({file})", plot.description)?;
        }
        docs::replace_region(&self.page, region, &text)
    }
}

#[cfg(test)]
mod tests {
    use nestmap_benches::contender;

    use super::*;

    #[test]
    fn each_of_our_maps_is_set_against_the_peers_that_could_replace_it() {
        let contenders = contender::maps();
        let names = contenders.iter().map(|c| c.name.as_str());
        let figures = names.zip([10.0, 5.0, 40.0, 30.0, 20.0, 15.0, 2.0, 1.0]);
        let mut comparison = Comparison::new(&contenders);
        comparison.push("hit", 1000, figures.collect());

        let table = comparison.table().to_string();
        let cells: Vec<_> = table
            .lines()
            .last()
            .unwrap()
            .split('|')
            .map(str::trim)
            .collect();
        assert_eq!(cells[3..6], ["10.0 (2.00×)", "5.00 (3.00×)", "40.0"]);
        assert_eq!(cells[11], "4.00×");
    }
}
