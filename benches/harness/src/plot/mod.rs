//! SVG plots, on a white ground so that they read on dark pages too.

mod bars;
mod lines;

use std::fs;
use std::path::Path;

use plotters::coord::CoordTranslate;
use plotters::prelude::*;

pub use self::{bars::Bars, lines::Lines};
use crate::Result;

const FONT: &str = "sans-serif";
const PLOT_WIDTH: u32 = 720;
const LEGEND_WIDTH: u32 = 200;
const HEIGHT: u32 = 420;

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

type Area<'a> = DrawingArea<SVGBackend<'a>, plotters::coord::Shift>;

fn color(series: usize) -> RGBColor {
    COLORS[series % COLORS.len()]
}

/// Draws a plot with `draw`, and beside it a legend, where it hides no data.
fn render(legend: &[&str], draw: impl FnOnce(&Area<'_>) -> Result) -> Result<String> {
    let mut svg = String::new();
    {
        let size = (PLOT_WIDTH + LEGEND_WIDTH, HEIGHT);
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        let (plot, side) = root.split_horizontally(PLOT_WIDTH);
        draw(&plot)?;
        for (series, &name) in legend.iter().enumerate() {
            let y = 50 + 22 * series as i32;
            side.draw(&Rectangle::new(
                [(0, y), (12, y + 12)],
                color(series).filled(),
            ))?;
            side.draw(&Text::new(name, (18, y + 1), (FONT, 15)))?;
        }
        root.present()?;
    }
    Ok(svg)
}

fn frame<'a, 'b>(area: &'a Area<'b>, title: &str) -> ChartBuilder<'a, 'static, SVGBackend<'b>> {
    let mut frame = ChartBuilder::on(area);
    frame.caption(title, (FONT, 20)).margin(14).margin_right(24);
    frame.x_label_area_size(48).y_label_area_size(64);
    frame
}

fn stroke<CT: CoordTranslate<From = (f64, f64)>>(
    area: &DrawingArea<SVGBackend<'_>, CT>,
    points: &[(f64, f64)],
    style: ShapeStyle,
) -> Result {
    Ok(area.draw(&PathElement::new(points, style))?)
}

/// An axis label: `0.25`, `40`, `10k`, `2.5M`.
fn tick(value: f64) -> String {
    let (scaled, unit) = match value.abs() {
        999_999.5.. => (value / 1e6, "M"),
        999.5.. => (value / 1e3, "k"),
        _ => (value, ""),
    };
    let digits = format!("{scaled:.6}");
    format!(
        "{}{unit}",
        digits.trim_end_matches('0').trim_end_matches('.')
    )
}

fn save(path: &Path, svg: Result<String>) -> Result {
    let write = |svg| {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        Ok(fs::write(path, svg)?)
    };
    svg.and_then(write)
        .map_err(|error| format!("{}: {error}", path.display()).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_short() {
        let ticks = [0.0, 0.25, 40.0, 1e4, 2.5e6].map(tick);
        assert_eq!(ticks, ["0", "0.25", "40", "10k", "2.5M"]);
    }
}
