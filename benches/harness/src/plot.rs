//! Line plots as SVG, on a white ground so that they read on dark pages too.

use std::fs;
use std::ops::Range;
use std::path::Path;

use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

use crate::Result;

const FONT: &str = "sans-serif";

/// Series with more points than this are drawn without a dot on each.
const MAX_DOTS: usize = 40;

/// Okabe and Ito's colours, which colour-blind readers can tell apart, and two greys.
const COLORS: [RGBColor; 9] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(60, 60, 60),
    RGBColor(170, 170, 170),
    RGBColor(240, 228, 66),
];

/// A plot of one line for each series.
///
/// ```no_run
/// harness::Lines::new("Hits", "keys", "ns")
///     .log_x()
///     .series("HashMap", [(1e4, 5.0), (1e6, 40.0)])
///     .save(&harness::docs::path("plots/hits.svg"))?;
/// # Ok::<(), harness::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Lines {
    title: String,
    x_label: String,
    y_label: String,
    log_x: bool,
    log_y: bool,
    series: Vec<(String, Vec<(f64, f64)>)>,
}

impl Lines {
    /// An empty plot with linear axes, of which the vertical one includes zero.
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        Self {
            title: title.to_owned(),
            x_label: x_label.to_owned(),
            y_label: y_label.to_owned(),
            ..Self::default()
        }
    }

    /// Makes the horizontal axis logarithmic.
    #[must_use]
    pub fn log_x(mut self) -> Self {
        self.log_x = true;
        self
    }

    /// Makes the vertical axis logarithmic.
    #[must_use]
    pub fn log_y(mut self) -> Self {
        self.log_y = true;
        self
    }

    /// Adds a line. Points that an axis cannot show, such as zero on a logarithmic one, are left out.
    #[must_use]
    pub fn series(mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.series
            .push((name.to_owned(), points.into_iter().collect()));
        self
    }

    /// Writes the plot as SVG. Fails if there is no point to draw.
    pub fn save(&self, path: &Path) -> Result {
        let saved = self.svg().and_then(|svg| Ok(fs::write(path, svg)?));
        saved.map_err(|error| format!("{}: {error}", path.display()).into())
    }

    fn shows(&self, &(x, y): &(f64, f64)) -> bool {
        let fits = |value: f64, log: bool| value.is_finite() && (!log || value > 0.0);
        fits(x, self.log_x) && fits(y, self.log_y)
    }

    fn svg(&self) -> Result<String> {
        let points = self.series.iter().flat_map(|(_, points)| points);
        let points = points.filter(|point| self.shows(point));
        let zero = (!self.log_y).then_some(0.0);
        let x = span(points.clone().map(|point| point.0))?;
        let y = span(points.map(|point| point.1).chain(zero))?;
        match (self.log_x, self.log_y) {
            (false, false) => self.draw(x, y),
            (false, true) => self.draw(x, y.log_scale()),
            (true, false) => self.draw(x.log_scale(), y),
            (true, true) => self.draw(x.log_scale(), y.log_scale()),
        }
    }

    fn draw<X, Y>(&self, x: X, y: Y) -> Result<String>
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
        Y: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let mut svg = String::new();
        {
            let root = SVGBackend::with_string(&mut svg, (920, 420)).into_drawing_area();
            root.fill(&WHITE)?;
            // plotters puts its own legend inside the axes, where it would hide data.
            let (plot, legend) = root.split_horizontally(720);
            let mut chart = ChartBuilder::on(&plot)
                .caption(&self.title, (FONT, 20))
                .margin(20)
                .x_label_area_size(48)
                .y_label_area_size(64)
                .build_cartesian_2d(x, y)?;
            (chart.configure_mesh())
                .x_desc(&self.x_label)
                .y_desc(&self.y_label)
                .x_label_formatter(&tick)
                .y_label_formatter(&tick)
                .label_style((FONT, 15))
                .bold_line_style(BLACK.mix(0.1))
                .max_light_lines(0)
                .draw()?;
            for (index, (name, points)) in self.series.iter().enumerate() {
                let style = COLORS[index % COLORS.len()].filled().stroke_width(2);
                let dot = if points.len() <= MAX_DOTS { 3 } else { 0 };
                let shown = points.iter().copied().filter(|point| self.shows(point));
                chart.draw_series(LineSeries::new(shown, style).point_size(dot))?;
                let entry = EmptyElement::at((0, 50 + 22 * index as i32))
                    + Rectangle::new([(0, 0), (12, 12)], style)
                    + Text::new(name.clone(), (18, 1), (FONT, 15));
                legend.draw(&entry)?;
            }
            root.present()?;
        }
        Ok(svg)
    }
}

/// From the least of `values` to a little past the greatest.
fn span(values: impl Iterator<Item = f64> + Clone) -> Result<Range<f64>> {
    let low = values.clone().reduce(f64::min).ok_or("no point to plot")?;
    let high = values.fold(low, f64::max);
    let margin = if high > low { (high - low) * 0.02 } else { 1.0 };
    Ok(low..high + margin)
}

/// An axis label: `0.25`, `40`, `10k`, `2.5M`.
fn tick(&value: &f64) -> String {
    let (scaled, unit) = match value.abs() {
        999_999.5.. => (value / 1e6, "M"),
        999.5.. => (value / 1e3, "k"),
        _ => (value, ""),
    };
    format!("{}{unit}", (scaled * 1e6).round() / 1e6)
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
