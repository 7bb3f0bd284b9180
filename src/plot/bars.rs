//! Horizontal bars, each a stack of segments.

use super::Axis;
use super::axis::Scale;
use super::canvas::{Area, Canvas, WIDTH, colour, document, left_margin};
use super::markup::swatch;

const ROW_HEIGHT: f64 = 28.0;

/// One bar for each of the `rows`: a name, and the lengths of its segments. The `legend` names the segments.
pub(crate) fn bar_chart<const N: usize>(
    title: &str,
    axis: Axis,
    legend: &[&str],
    rows: &[(String, [f64; N])],
) -> String {
    let x = axis.including(0.0).fit(rows.iter().map(|(_, lengths)| lengths.iter().sum()), 0.04, 6.0);
    let y = Scale::categories(rows.iter().map(|(name, _)| name.clone()));
    let size = [WIDTH - left_margin(&y) - 20.0, ROW_HEIGHT * rows.len() as f64];
    let legend: Vec<_> = legend.iter().enumerate().map(|(segment, &name)| (name, swatch(colour(segment)))).collect();
    let mut canvas = Canvas::new(title, WIDTH, size, [x, y], &legend);
    canvas.grid(0);
    for (row, (_, lengths)) in rows.iter().enumerate() {
        let top = canvas.area.top + ROW_HEIGHT * row as f64 + 5.0;
        let mut sum = 0.0;
        for (segment, length) in lengths.iter().enumerate() {
            let [left, right] = [sum, sum + length].map(|end| canvas.pixel([end, 0.0])[0]);
            let bar = Area { left, top, width: right - left, height: ROW_HEIGHT - 10.0 };
            canvas.add(&format!(r#"<rect {} fill="{}"/>"#, bar.attributes(), colour(segment)));
            sum += length;
        }
    }
    canvas.axes();
    document(&[canvas])
}
