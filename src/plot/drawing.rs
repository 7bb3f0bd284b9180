//! Filled shapes and named points, drawn to scale.

use super::View;
use super::canvas::{INK, swatch, text_width};

/// Shapes with the same name share one entry in the legend.
pub(crate) struct Shape<'a> {
    pub name: String,
    pub outlines: &'a [Vec<[f64; 2]>],
    /// Colours as CSS writes them.
    pub fill: &'static str,
    pub stroke: &'static str,
    pub stroke_width: f64,
}

/// Later shapes cover earlier ones.
pub(crate) struct Drawing<'a> {
    pub title: &'a str,
    pub view: View<'a>,
    pub shapes: Vec<Shape<'a>>,
    pub points: Vec<(&'a str, [f64; 2])>,
}

impl Drawing<'_> {
    pub fn svg(&self) -> String {
        let mut legend: Vec<(&str, String)> = Vec::new();
        for shape in &self.shapes {
            if !shape.outlines.is_empty() && legend.iter().all(|(name, _)| *name != shape.name) {
                legend.push((&shape.name, format!(r#"<g stroke="{}">{}</g>"#, shape.stroke, swatch(shape.fill))));
            }
        }
        let (mut canvas, placed) = self.view.place(self.title, &legend);
        placed.draw_axes(&mut canvas);
        for Shape { outlines, fill, stroke, stroke_width, .. } in &self.shapes {
            let path = placed.path(*outlines);
            let pen = format!(r#"stroke="{stroke}" stroke-width="{stroke_width}" stroke-linejoin="round""#);
            canvas.add(&format!(r#"<path d="{path}" fill="{fill}" {pen}/>"#));
        }
        let mut labels: Vec<[f64; 3]> = Vec::new();
        for &(name, point) in &self.points {
            let [x, y] = placed.pixel(point);
            canvas.add(&format!(r##"<circle cx="{x:.1}" cy="{y:.1}" r="3.2" fill="{INK}" stroke="#fff"/>"##));
            // A name goes under its point, or lower where another is in the way.
            let half = text_width(name) / 2.0;
            let is_free = |row: &f64| {
                labels.iter().all(|label| (label[0] - x).abs() > label[2] + half || (label[1] - row).abs() > 11.0)
            };
            let is_inside = |row: &f64| (placed.area.top + 8.0..placed.area.y(0.0)).contains(row);
            let rows = [15.0, -7.0, 27.0, -19.0, 39.0, -31.0];
            if let Some(row) = rows.into_iter().map(|offset| y + offset).filter(is_inside).find(is_free) {
                canvas.text([x, row], r#"text-anchor="middle" font-size="11""#, name);
                labels.push([x, row, half]);
            }
        }
        canvas.finish()
    }
}
