//! Level bars, each a stack of parts.

use super::Axis;
use super::axis::Scale;
use super::canvas::{Area, Canvas, WIDTH, colour, left_margin, swatch};

const ROW_HEIGHT: f64 = 28.0;

/// A bar chart with one bar for each named row.
pub(crate) struct Bars {
    title: String,
    axis: Axis,
    rows: Vec<String>,
    parts: Vec<(String, Vec<f64>)>,
}

impl Bars {
    pub fn new(title: impl Into<String>, axis: Axis, rows: impl IntoIterator<Item = String>) -> Self {
        Self { title: title.into(), axis: axis.including(0.0), rows: rows.into_iter().collect(), parts: Vec::new() }
    }

    /// Stacks one more part on the bars, with a value for each row. An empty name stays out of the legend.
    pub fn part(mut self, name: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        self.parts.push((name.into(), values.into_iter().map(|value| value.max(0.0)).collect()));
        self
    }

    pub fn svg(&self) -> String {
        let stack = |row: usize| self.parts.iter().map(move |(_, values)| values.get(row).copied().unwrap_or(0.0));
        let x = self.axis.fit((0..self.rows.len()).map(|row| stack(row).sum()), 0.04, 6.0);
        let y = Scale::categories(&self.rows);

        let mut canvas = Canvas::new(&self.title, WIDTH);
        let left = left_margin(&y).min(WIDTH / 2.0);
        canvas.legend(left, self.parts.iter().enumerate().map(|(part, (name, _))| (&**name, swatch(colour(part)))));
        let area = canvas.reserve(left, [WIDTH - left - 20.0, ROW_HEIGHT * self.rows.len() as f64]);
        canvas.grid(area, &x.ticks, &[]);
        for (row, (middle, _)) in y.ticks.iter().enumerate() {
            let mut sum = 0.0;
            for (part, value) in stack(row).enumerate() {
                let [start, end] = [sum, sum + value].map(|value| area.x(x.fraction(value)));
                let bar = Area { left: start, top: area.y(*middle) - 9.0, width: end - start, height: 18.0 };
                canvas.add(&format!(r#"<rect {} fill="{}"/>"#, bar.attributes(), colour(part)));
                sum += value;
            }
        }
        canvas.axes(area, &x, &y);
        canvas.finish()
    }
}
