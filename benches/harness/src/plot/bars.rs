//! Grouped bar plots.

use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, FONT, color, frame, render, save, stroke, tick};
use crate::{Result, figure};

/// The share of a group's width that its bars fill.
const FILL: f64 = 0.8;

/// With more bars than this there is no room to write a value above each.
const MAX_LABELLED: usize = 24;

/// A plot of groups of bars, with one bar for each series in each group.
///
/// ```no_run
/// harness::Bars::new("Speed", "times the fastest peer", ["hit", "miss"])
///     .reference(1.0)
///     .series("HashMap", [1.2, 0.9])
///     .save(&harness::docs::path("plots/speed.svg"))?;
/// # Ok::<(), harness::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bars {
    title: String,
    y_label: String,
    groups: Vec<String>,
    reference: Option<f64>,
    series: Vec<(String, Vec<f64>)>,
}

impl Bars {
    /// An empty plot. The name of a group may have two lines.
    pub fn new(title: &str, y_label: &str, groups: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            title: title.to_owned(),
            y_label: y_label.to_owned(),
            groups: groups.into_iter().map(Into::into).collect(),
            reference: None,
            series: Vec::new(),
        }
    }

    /// Draws a line across the plot at `value`.
    #[must_use]
    pub fn reference(mut self, value: f64) -> Self {
        self.reference = Some(value);
        self
    }

    /// Adds one bar to each group, or a gap for NaN. Panics unless there is one value a group.
    #[must_use]
    pub fn series(mut self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<_> = values.into_iter().collect();
        assert_eq!(values.len(), self.groups.len(), "values of {name}");
        self.series.push((name.to_owned(), values));
        self
    }

    /// Writes the plot as SVG, creating its folder if need be. Fails if there is no bar to draw.
    pub fn save(&self, path: &Path) -> Result {
        save(path, self.svg())
    }

    fn svg(&self) -> Result<String> {
        let legend: Vec<_> = self.series.iter().map(|(name, _)| name.as_str()).collect();
        render(&legend, |area| self.draw(area))
    }

    fn draw(&self, area: &Area<'_>) -> Result {
        let values = self.series.iter().flat_map(|(_, values)| values).copied();
        let tallest = values
            .filter(|v| v.is_finite() && *v > 0.0)
            .reduce(f64::max);
        let top = tallest
            .ok_or("no bar to plot")?
            .max(self.reference.unwrap_or(0.0))
            * 1.08;
        let right = self.groups.len() as f64;
        let mut chart = frame(area, &self.title).build_cartesian_2d(0.0..right, 0.0..top)?;
        (chart.configure_mesh())
            .disable_x_mesh()
            .disable_x_axis()
            .y_desc(&self.y_label)
            .y_label_formatter(&|&value| tick(value))
            .label_style((FONT, 15))
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.1))
            .max_light_lines(0)
            .draw()?;

        let plot = chart.plotting_area();
        let centred = |size| TextStyle::from((FONT, size)).pos(Pos::new(HPos::Center, VPos::Top));
        let write = |text: &str, at, down, size| {
            plot.draw(
                &(EmptyElement::at(at) + Text::new(text.to_owned(), (0, down), centred(size))),
            )
        };
        if let Some(value) = self.reference {
            stroke(plot, &[(0.0, value), (right, value)], BLACK.mix(0.6).into())?;
        }
        let width = FILL / self.series.len() as f64;
        for (series, (_, values)) in self.series.iter().enumerate() {
            for (group, &value) in values.iter().enumerate().filter(|(_, v)| v.is_finite()) {
                let left = group as f64 + (1.0 - FILL) / 2.0 + series as f64 * width;
                let corners = [(left, 0.0), (left + width, value)];
                plot.draw(&Rectangle::new(corners, color(series).filled()))?;
                if self.series.len() * self.groups.len() <= MAX_LABELLED {
                    write(&figure(value), (left + width / 2.0, value), -13, 13)?;
                }
            }
        }
        for (group, name) in self.groups.iter().enumerate() {
            for (line, down) in name.lines().zip([8, 24]) {
                write(line, (group as f64 + 0.5, 0.0), down, 13)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_show_their_values_and_nan_leaves_a_gap() {
        let plot = Bars::new("title", "y", ["hit\nsmall", "miss"]);
        assert!(plot.svg().is_err());
        let svg = plot.series("ours", [1.23, f64::NAN]).svg().unwrap();
        for text in ["1.23", "hit", "small", "miss", "ours"] {
            assert!(svg.lines().any(|line| line == text), "{text}");
        }
        assert!(!svg.contains("NaN"));
    }
}
