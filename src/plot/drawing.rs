//! Filled polygons and named points, drawn to scale.

use itertools::Itertools;

use super::View;
use super::canvas::{INK, document, text_width};
use super::markup::swatch;

/// Those with the same name share one entry in the legend.
pub(crate) struct Silhouette<'a> {
    pub name: &'a str,
    pub outlines: &'a [Vec<[f64; 2]>],
    /// Colours as CSS writes them.
    pub fill: &'static str,
    pub stroke: &'static str,
    pub stroke_width: f64,
}

/// Later `shapes` cover earlier ones.
pub(crate) fn drawing(title: &str, view: View, shapes: &[Silhouette], points: &[(&str, [f64; 2])]) -> String {
    let symbol = |shape: &Silhouette| format!(r#"<g stroke="{}">{}</g>"#, shape.stroke, swatch(shape.fill));
    let named = shapes.iter().filter(|shape| !shape.outlines.is_empty()).unique_by(|shape| shape.name);
    let mut canvas = view.canvas(title, &named.map(|shape| (shape.name, symbol(shape))).collect_vec());
    canvas.axes();
    for Silhouette { outlines, fill, stroke, stroke_width, .. } in shapes {
        let path = canvas.polygons(*outlines);
        let pen = format!(r#"stroke="{stroke}" stroke-width="{stroke_width}" stroke-linejoin="round""#);
        canvas.add(&format!(r#"<path d="{path}" fill="{fill}" {pen}/>"#));
    }
    let mut labels: Vec<[f64; 3]> = Vec::new();
    for &(name, point) in points {
        let [x, y] = canvas.pixel(point);
        canvas.add(&format!(r##"<circle cx="{x:.1}" cy="{y:.1}" r="3.2" fill="{INK}" stroke="#fff"/>"##));
        // A name goes under its point, or lower where another is in the way.
        let half = text_width(name) / 2.0;
        let is_free = |row: &f64| {
            labels.iter().all(|label| (label[0] - x).abs() > label[2] + half || (label[1] - row).abs() > 11.0)
        };
        let is_inside = |row: &f64| (canvas.area.top + 8.0..canvas.area.y(0.0)).contains(row);
        let rows = [15.0, -7.0, 27.0, -19.0, 39.0, -31.0];
        if let Some(row) = rows.into_iter().map(|offset| y + offset).filter(is_inside).find(is_free) {
            canvas.text([x, row], r#"text-anchor="middle" font-size="11""#, name);
            labels.push([x, row, half]);
        }
    }
    document(&[canvas])
}
