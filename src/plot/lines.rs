//! Curves and markers on two axes.

use itertools::Itertools;

use super::Axis;
use super::canvas::{Canvas, WIDTH, colour, document, document_in_rows, left_margin};
use super::markup::{is_finite, one_at_a_time, path};

const HEIGHT: f64 = 230.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stroke {
    None,
    Solid,
    Dashed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    None,
    Filled,
    Hollow,
}

/// One curve. A value that is not finite leaves a gap, and an empty name stays out of the legend.
#[derive(Clone, Debug)]
pub struct Series {
    name: String,
    points: Vec<[f64; 2]>,
    stroke: Stroke,
    marker: Marker,
    colour: Option<usize>,
}

impl Series {
    pub fn new(name: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let points = points.into_iter().collect();
        Self { name: name.into(), points, stroke: Stroke::Solid, marker: Marker::None, colour: None }
    }

    pub fn stroke(self, stroke: Stroke) -> Self {
        Self { stroke, ..self }
    }

    pub fn marker(self, marker: Marker) -> Self {
        Self { marker, ..self }
    }

    /// Takes this colour of the palette, in place of the one for its position in the chart.
    pub fn colour(self, index: usize) -> Self {
        Self { colour: Some(index), ..self }
    }

    /// Draws a curve through `line` and markers at `marked`, both in pixels.
    fn markup(&self, position: usize, line: &[[f64; 2]], marked: &[[f64; 2]]) -> String {
        let colour = colour(self.colour.unwrap_or(position));
        let mut markup = format!(r#"<g stroke="{colour}" stroke-width="1.6" stroke-linejoin="round">"#);
        if self.stroke != Stroke::None {
            let dashes = if self.stroke == Stroke::Dashed { r#" stroke-dasharray="5 4""# } else { "" };
            markup += &format!(r#"<path d="{}" fill="none"{dashes}/>"#, path(line));
        }
        if self.marker != Marker::None {
            let fill = if self.marker == Marker::Filled { colour } else { "#fff" };
            for [x, y] in marked.iter().filter(|point| is_finite(point)) {
                markup += &format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="3.2" fill="{fill}"/>"#);
            }
        }
        markup + "</g>"
    }
}

/// A line chart.
pub struct Lines {
    title: String,
    axes: [Axis; 2],
    series: Vec<Series>,
    /// Sets of curves of which one shows at a time, and the one that does.
    frames: Vec<Vec<Series>>,
    shown: usize,
}

impl Lines {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), axes: [x, y], series: Vec::new(), frames: Vec::new(), shown: 0 }
    }

    pub fn with(mut self, series: impl IntoIterator<Item = Series>) -> Self {
        self.series.extend(series);
        self
    }

    /// Adds sets of curves on the same axes, of which only the one `shown` shows.
    pub fn frames(self, frames: Vec<Vec<Series>>, shown: usize) -> Self {
        Self { frames, shown, ..self }
    }

    pub fn svg(&self) -> String {
        document(&[self.canvas()])
    }

    /// Several charts in one picture.
    pub fn side_by_side(charts: &[Self]) -> String {
        document(&charts.iter().map(Self::canvas).collect::<Vec<_>>())
    }

    /// Several charts in one picture, with so many in each row.
    pub(crate) fn in_rows(charts: &[Self], columns: usize) -> String {
        document_in_rows(&charts.iter().map(Self::canvas).collect::<Vec<_>>(), columns)
    }

    fn canvas(&self) -> Canvas {
        let all = || self.series.iter().chain(self.frames.iter().flatten());
        let values = |axis: usize| all().flat_map(|series| &series.points).map(move |point| point[axis]);
        let has_markers = all().any(|series| series.marker != Marker::None);
        let x = self.axes[0].fit(values(0), if has_markers { 0.04 } else { 0.0 }, WIDTH / 90.0);
        let y = self.axes[1].fit(values(1), 0.05, HEIGHT / 45.0);

        let symbol = |position, series: &Series| series.markup(position, &[[-10.0, 0.0], [10.0, 0.0]], &[[0.0; 2]]);
        let named = self.series.iter().enumerate().chain(self.frames.iter().take(1).flatten().enumerate());
        let legend: Vec<_> = named.map(|(position, series)| (&*series.name, symbol(position, series))).collect();
        let mut canvas = Canvas::new(&self.title, WIDTH, [WIDTH - left_margin(&y) - 20.0, HEIGHT], [x, y], &legend);
        canvas.grid(0);
        canvas.grid(1);
        let curve = |(position, series): (usize, &Series)| {
            let pixels = thin(&series.points.iter().map(|&point| canvas.pixel(point)).collect::<Vec<_>>());
            series.markup(position, &pixels, &pixels)
        };
        let curves = |series: &Vec<Series>| series.iter().enumerate().map(curve).collect::<String>();
        canvas.clipped(&(curves(&self.series) + &one_at_a_time(self.frames.iter().map(curves), self.shown)));
        canvas.axes();
        canvas
    }
}

/// Of each run of points in one column of pixels, keeps the highest and the lowest: no peak is lost.
fn thin(pixels: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let mut kept = Vec::new();
    for run in pixels.chunk_by(|a, b| a[0] as i64 == b[0] as i64 && is_finite(a) == is_finite(b)) {
        let extremes = run.iter().position_minmax_by(|a, b| a[1].total_cmp(&b[1]));
        let (lowest, highest) = extremes.into_option().unwrap_or_default();
        kept.push(run[lowest.min(highest)]);
        kept.extend((lowest != highest).then(|| run[lowest.max(highest)]));
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_spike_of_one_sample() {
        let mut pixels: Vec<_> = (0..100_000).map(|index| [f64::from(index) / 1000.0, 50.0]).collect();
        (pixels[31_415][1], pixels[31_416][1]) = (99.0, 1.0);
        let kept = thin(&pixels);
        assert!(kept.len() <= 200 && kept.contains(&pixels[31_415]) && kept.contains(&pixels[31_416]));
    }

    #[test]
    fn a_value_that_is_not_finite_leaves_a_gap() {
        assert_eq!(path(&[[0.0, 1.0], [1.26, -20.0], [2.0, f64::NAN], [3.0, 4.0]]), "M0 1 1.3 -20M3 4");
    }

    #[test]
    fn markup_in_names_stays_text() {
        let chart = Lines::new("<b>\"", Axis::linear("<b>", ""), Axis::linear("<b>", "V"));
        let svg = chart.with([Series::new("<b>&", [[0.0, 1.0]])]).svg();
        assert!(!svg.contains("<b>") && svg.contains("&lt;b&gt;&amp;") && svg.contains("&lt;b&gt;&quot;"));
    }
}
