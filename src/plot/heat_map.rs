//! A field on a plane, as embedded PNG pictures with a colour bar.

use base64::prelude::{BASE64_STANDARD, Engine};
use ndarray::{ArrayRef2, ArrayView1};

use super::canvas::{Area, INK, document, widest_tick};
use super::colour_map::{SHADES, diverging, sequential};
use super::markup::one_at_a_time;
use super::{Axis, View};

/// A regular grid whose outer points lie on the edges of the view.
pub(crate) struct HeatMap<'a> {
    pub view: View<'a>,
    /// At least two along each axis.
    pub points: [usize; 2],
    /// Closed polygons, drawn over the field.
    pub outlines: Vec<&'a Vec<[f64; 2]>>,
}

impl HeatMap<'_> {
    /// Each row of `frames` has the grid's values, with the first axis fastest. NaN is left blank.
    /// The colours reach to `limit`, and are symmetric about zero unless no value is negative.
    pub fn svg(&self, title: &str, value_axis: Axis, frames: &ArrayRef2<f64>, shown: usize, limit: f64) -> String {
        let is_signed = frames.iter().any(|&value| value < -1e-3 * limit);
        let range = [if is_signed { -limit } else { 0.0 }, limit];
        let palette = if is_signed { diverging() } else { sequential() };
        let mut canvas = self.view.canvas(title, &[]);
        let area = canvas.area;
        // The points are the middles of the picture's pixels, so it overhangs by half of one.
        let across = area.width / (self.points[0] - 1) as f64;
        let down = area.height / (self.points[1] - 1) as f64;
        let left = area.left - across / 2.0;
        let top = area.top - down / 2.0;
        let overhanging = Area { left, top, width: area.width + across, height: area.height + down };
        let picture = |values| image(overhanging, &self.shades(values, range), self.points, &palette);
        let pictures = one_at_a_time(frames.outer_iter().map(picture), shown);
        let stroke = if is_signed { INK } else { "#fff" };
        let outlines = canvas.polygons(self.outlines.iter().copied());
        canvas.add(&format!(r##"<rect {} fill="#eef1f4"/>"##, area.attributes()));
        canvas.clipped(&format!(r#"{pictures}<path d="{outlines}" fill="none" stroke="{stroke}" opacity=".75"/>"#));
        canvas.axes();

        let bar = Area { left: area.x(1.0) + 12.0, width: 12.0, ..area };
        canvas.add(&image(bar, &(1..=SHADES).rev().collect::<Vec<_>>(), [1, SHADES.into()], &palette));
        let scale = value_axis.range(range).fit([], 0.0, (bar.height / 40.0).max(3.0));
        for (at, text) in &scale.ticks {
            canvas.text([bar.x(1.0) + 5.0, bar.y(*at) + 4.0], "", text);
        }
        canvas.vertical_text([bar.x(1.0) + widest_tick(&scale) + 22.0, bar.y(0.5)], &scale.label);
        document(&[canvas])
    }

    /// From the top row down.
    fn shades(&self, values: ArrayView1<f64>, [low, high]: [f64; 2]) -> Vec<u8> {
        let last = f64::from(SHADES - 1);
        let per_unit = last / (high - low);
        // NaN passes through the clamp, and casts to the transparent shade.
        let shades = values.map(|value| (1.5 + ((value - low) * per_unit).clamp(0.0, last)) as u8).to_vec();
        shades.rchunks(self.points[0]).collect::<Vec<_>>().concat()
    }
}

fn image(area: Area, shades: &[u8], [columns, rows]: [usize; 2], palette: &[[u8; 3]]) -> String {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns as u32, rows as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette.as_flattened());
    encoder.set_trns(&[0][..]);
    encoder.set_compression(png::Compression::Fastest);
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(shades));
    written.expect("there is a shade for each point, and memory takes any write");
    let data = BASE64_STANDARD.encode(bytes);
    format!(r#"<image {} preserveAspectRatio="none" href="data:image/png;base64,{data}"/>"#, area.attributes())
}
