//! A rectangle of space on the page, for maps and drawings.

use super::Axis;
use super::axis::Scale;
use super::canvas::{Area, Canvas, WIDTH, left_margin, path};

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

/// A view that has its place on a canvas.
pub(super) struct Placed {
    pub area: Area,
    pub scales: [Scale; 2],
}

impl View<'_> {
    pub(super) fn place(&self, title: &str, legend: &[(&str, String)]) -> (Canvas, Placed) {
        let [length, breadth] = self.extent.map(|[low, high]| high - low);
        let canvas_width = if length > 2.6 * breadth { DOUBLE_WIDTH } else { WIDTH };
        let scale = |axis: usize, ticks: f64| {
            Axis::linear(self.axes[axis], "m").range(self.extent[axis]).fit([].into_iter(), 0.0, ticks)
        };
        let size_beside = |left: f64| {
            let room = canvas_width - left - RIGHT_MARGIN;
            let height = (room * breadth / length).clamp(HEIGHTS[0], HEIGHTS[1]);
            [(height * length / breadth).max(LEAST_WIDTH).min(room), height]
        };
        let y = scale(1, size_beside(0.0)[1] / 55.0);
        let mut canvas = Canvas::new(title, canvas_width);
        let left = left_margin(&y);
        canvas.legend(left, legend.iter().cloned());
        let area = canvas.reserve(left, size_beside(left));
        (canvas, Placed { area, scales: [scale(0, area.width / 75.0), y] })
    }
}

impl Placed {
    pub fn pixel(&self, point: [f64; 2]) -> [f64; 2] {
        [self.area.x(self.scales[0].fraction(point[0])), self.area.y(self.scales[1].fraction(point[1]))]
    }

    pub fn path<'a>(&self, outlines: impl IntoIterator<Item = &'a Vec<[f64; 2]>>) -> String {
        let closed =
            |outline: &Vec<[f64; 2]>| path(&outline.iter().map(|&point| self.pixel(point)).collect::<Vec<_>>()) + "Z";
        outlines.into_iter().filter(|outline| !outline.is_empty()).map(closed).collect()
    }

    pub fn draw_axes(&self, canvas: &mut Canvas) {
        canvas.axes(self.area, &self.scales[0], &self.scales[1]);
    }
}
