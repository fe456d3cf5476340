//! Line plots.

use std::ops::Range;
use std::path::Path;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::{Area, FONT, color, frame, render, save, stroke, tick};
use crate::Result;

/// Series with more points than this are drawn without a dot on each.
const MAX_DOTS: usize = 40;

/// A plot of one line for each series.
///
/// ```no_run
/// harness::Lines::new("Hits", "keys", "ns")
///     .log_x()
///     .series("HashMap", [(1e4, 5.0), (1e6, 40.0)])
///     .save(&harness::docs::path("plots/hits.svg"))?;
/// # Ok::<(), harness::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Lines {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<(String, Vec<(f64, f64)>)>,
}

impl Lines {
    /// An empty plot with linear axes, of which the vertical one includes zero.
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        Self {
            title: title.to_owned(),
            x: Axis::new(x_label),
            y: Axis::new(y_label),
            series: Vec::new(),
        }
    }

    /// Makes the horizontal axis logarithmic.
    #[must_use]
    pub fn log_x(mut self) -> Self {
        self.x.log = true;
        self
    }

    /// Makes the vertical axis logarithmic.
    #[must_use]
    pub fn log_y(mut self) -> Self {
        self.y.log = true;
        self
    }

    /// Adds a line. Points that an axis cannot show, such as zero on a logarithmic one, are left out.
    #[must_use]
    pub fn series(mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.series
            .push((name.to_owned(), points.into_iter().collect()));
        self
    }

    /// Writes the plot as SVG, creating its folder if need be. Fails if there is no point to draw.
    pub fn save(&self, path: &Path) -> Result {
        save(path, self.svg())
    }

    fn svg(&self) -> Result<String> {
        let legend: Vec<_> = self.series.iter().map(|(name, _)| name.as_str()).collect();
        render(&legend, |area| self.draw(area))
    }

    fn draw(&self, area: &Area<'_>) -> Result {
        let place = |&(x, y): &(f64, f64)| Some((self.x.place(x)?, self.y.place(y)?));
        let lines: Vec<Vec<_>> = (self.series.iter())
            .map(|(_, points)| points.iter().filter_map(place).collect())
            .collect();
        let points = || lines.iter().flatten();
        let zero = (!self.y.log).then_some(0.0);
        let x = self.x.scale(points().map(|p| p.0))?;
        let y = self.y.scale(points().map(|p| p.1).chain(zero))?;

        let mut chart = frame(area, &self.title).build_cartesian_2d(x, y)?;
        (chart.configure_mesh())
            .x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .label_style((FONT, 15))
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.1))
            .max_light_lines(0)
            .draw()?;
        for (series, line) in lines.iter().enumerate() {
            stroke(chart.plotting_area(), line, color(series).stroke_width(2))?;
            if line.len() <= MAX_DOTS {
                let dot = |&point| Circle::new(point, 3, color(series).filled());
                chart.draw_series(line.iter().map(dot))?;
            }
        }
        Ok(())
    }
}

#[derive(Clone, Debug)]
struct Axis {
    label: String,
    log: bool,
}

impl Axis {
    fn new(label: &str) -> Self {
        Self {
            label: label.to_owned(),
            log: false,
        }
    }

    fn place(&self, value: f64) -> Option<f64> {
        Some(if self.log { value.log10() } else { value }).filter(|place| place.is_finite())
    }

    fn scale(&self, places: impl Iterator<Item = f64> + Clone) -> Result<Scale> {
        let low = places.clone().reduce(f64::min).ok_or("no point to plot")?;
        let high = places.fold(low, f64::max);
        let range = match (self.log, high > low) {
            (true, true) => low.floor()..high.ceil(),
            (false, true) => low..high + (high - low) * 0.02,
            (_, false) => low - 1.0..high + 1.0,
        };
        Ok(Scale {
            places: range.into(),
            log: self.log,
        })
    }
}

/// A linear or logarithmic scale as one type; plotters has one for each.
struct Scale {
    places: RangedCoordf64,
    log: bool,
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, place: &f64, pixels: (i32, i32)) -> i32 {
        self.places.map(place, pixels)
    }

    fn key_points<H: KeyPointHint>(&self, hint: H) -> Vec<f64> {
        if !self.log {
            return self.places.key_points(hint);
        }
        let Range { start, end } = self.range();
        (start.ceil() as i32..=end.floor() as i32)
            .map(f64::from)
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.places.range()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, &place: &f64) -> String {
        tick(if self.log { 10f64.powf(place) } else { place })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_logarithmic_axis_labels_decades_and_skips_zero() {
        let points = [(0.0, 1.0), (1e4, 5.0), (1e6, 40.0)];
        let plot = Lines::new("title", "x", "y").log_x().series("ours", points);
        let svg = plot.svg().unwrap();
        assert_eq!(svg.matches("<circle").count(), 2);
        for text in ["10k", "100k", "1M", "ours"] {
            assert!(svg.lines().any(|line| line == text), "{text}");
        }
    }

    #[test]
    fn an_empty_plot_is_an_error() {
        assert!(Lines::new("title", "x", "y").svg().is_err());
    }
}
