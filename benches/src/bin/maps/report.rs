//! The tables. All three kinds are made from the same rows, so they cannot disagree.

use std::fmt::Write;

use harness::{Medians, Table, count, figure};
use nestmap_benches::contender::{MAPS, RIVALS};

/// Runs differ by so much that a ratio between these two is a tie.
const BEHIND: f64 = 0.8;
const AHEAD: f64 = 1.25;

/// One case, with a figure for each map. Less is better.
pub struct Row {
    pub title: String,
    pub size: usize,
    pub unit: &'static str,
    pub figures: Medians,
    pub is_headline: bool,
}

impl Row {
    /// The same, shown in the README too.
    pub fn headline(mut self) -> Self {
        self.is_headline = true;
        self
    }

    /// The cells that say what was measured.
    fn heading(&self) -> [String; 3] {
        [self.title.clone(), count(self.size), self.unit.to_owned()]
    }

    fn cell(&self, name: &str) -> String {
        self.figures.get(name).map(figure).unwrap_or_default()
    }

    /// The best peer's figure over ours, rounded as the tables show it.
    fn ratio(&self, ours: &str, peers: &[&str]) -> Option<f64> {
        figure(self.figures.ratio(ours, peers)?).parse().ok()
    }

    fn ratio_cell(&self, ours: &str, peers: &[&str]) -> String {
        let ratio = self.ratio(ours, peers);
        ratio.map(|ratio| figure(ratio) + "×").unwrap_or_default()
    }
}

const HEADING: [&str; 3] = ["Case", "Keys", "Unit"];

/// Every map's figure, and the ratios of our two.
pub fn comparison(rows: &[Row]) -> String {
    let names = MAPS.map(|map| map.name);
    let titles = HEADING.into_iter().chain(names).map(String::from);
    let mut table = Table::new(titles.chain(RIVALS.map(|(ours, _)| format!("{ours}'s ratio"))));
    for row in rows {
        let figures = names.map(|name| row.cell(name));
        let ratios = RIVALS.map(|(ours, peers)| row.ratio_cell(ours, peers));
        table.row(row.heading().into_iter().chain(figures).chain(ratios));
    }
    table.to_string()
}

/// The README's table: our maps beside the peers that take any key.
pub fn headline(rows: &[Row]) -> String {
    let names = [&RIVALS.map(|(ours, _)| ours)[..], RIVALS[0].1].concat();
    let mut table = Table::new([&HEADING[..], &names].concat());
    for row in rows.iter().filter(|row| row.is_headline) {
        let figures = names.iter().filter_map(|name| row.figures.get(name));
        let best = figure(figures.fold(f64::MAX, f64::min));
        let cells = names.iter().map(|name| match row.cell(name) {
            cell if cell == best => format!("**{cell}**"),
            cell => cell,
        });
        table.row(row.heading().into_iter().chain(cells));
    }
    table.to_string()
}

/// How often each of our maps is ahead, and how often behind.
pub fn summary(rows: &[Row]) -> String {
    let mut text = String::new();
    for (ours, peers) in RIVALS {
        let ratios: Vec<_> = rows
            .iter()
            .filter_map(|row| row.ratio(ours, peers))
            .collect();
        let ahead = ratios.iter().filter(|&&ratio| ratio > AHEAD).count();
        let behind = ratios.iter().filter(|&&ratio| ratio < BEHIND).count();
        let (all, level) = (ratios.len(), ratios.len() - ahead - behind);
        let _ = writeln!(
            text,
            "- Of its {all} cases, `{ours}` is ahead of the best peer in {ahead}, level with it in {level}, \
             and behind it in {behind}."
        );
    }
    format!("{text}\nA ratio from {BEHIND} to {AHEAD} counts as level.\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(title: &str, hash_map: f64) -> Row {
        let figures = [
            ("HashMap", hash_map),
            ("papaya", 9.0),
            ("scc", 8.0),
            ("leapfrog", 1.0),
        ];
        Row {
            title: title.to_owned(),
            size: 1000,
            unit: "ns",
            figures: figures.into_iter().collect(),
            is_headline: title == "win",
        }
    }

    #[test]
    fn the_summary_follows_the_ratios_as_they_are_printed() {
        let rows = [row("win", 4.0), row("tie", 10.02), row("loss", 10.5)];
        let (table, summary) = (comparison(&rows), summary(&rows));
        for ratio in ["2.00×", "0.80×", "0.76×"] {
            assert!(table.contains(ratio), "{table}");
        }
        assert!(summary.contains("peer in 1, level with it in 1, and behind it in 1."));
    }

    #[test]
    fn the_headline_has_only_its_own_rows_and_peers() {
        let text = headline(&[row("win", 4.0), row("loss", 20.0)]);
        assert!(
            text.contains("**4.00**") && !text.contains("loss") && !text.contains("leapfrog"),
            "{text}"
        );
    }
}
