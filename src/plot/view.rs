//! A rectangle of space on the page, for maps and drawings.

use super::Axis;
use super::canvas::{Canvas, WIDTH, left_margin};

/// For a rectangle much longer than it is high: two charts and the gap between them.
const DOUBLE_WIDTH: f64 = 2.0 * WIDTH + 20.0;
/// Room for a colour bar. Drawings leave it too, so that they line up with maps.
const RIGHT_MARGIN: f64 = 92.0;
const HEIGHTS: [f64; 2] = [70.0, 300.0];
const LEAST_WIDTH: f64 = 110.0;

/// Two named axes, and the range of each in metres. It is drawn to scale unless that would make a sliver of it.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub axes: [&'a str; 2],
    pub extent: [[f64; 2]; 2],
}

impl View<'_> {
    pub(super) fn canvas(&self, title: &str, legend: &[(&str, String)]) -> Canvas {
        let [length, breadth] = self.extent.map(|[low, high]| high - low);
        let canvas_width = if length > 2.6 * breadth { DOUBLE_WIDTH } else { WIDTH };
        let scale =
            |axis: usize, ticks: f64| Axis::linear(self.axes[axis], "m").range(self.extent[axis]).fit([], 0.0, ticks);
        let size_beside = |left: f64| {
            let room = canvas_width - left - RIGHT_MARGIN;
            let height = (room * breadth / length).clamp(HEIGHTS[0], HEIGHTS[1]);
            [(height * length / breadth).max(LEAST_WIDTH).min(room), height]
        };
        let y = scale(1, size_beside(0.0)[1] / 55.0);
        let size = size_beside(left_margin(&y));
        Canvas::new(title, canvas_width, size, [scale(0, size[0] / 75.0), y], legend)
    }
}
