//! A field on a plane, as embedded PNG pictures with a colour bar.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::canvas::{Area, INK, film, widest_tick};
use super::colour_map::SHADES;
use super::{Axis, ColourMap, View};

/// Values on a regular grid whose outer points lie on the edges of the view.
pub(crate) struct HeatMap<'a> {
    pub title: &'a str,
    pub view: View<'a>,
    /// At least two along each axis.
    pub points: [usize; 2],
    /// Each with the first axis fastest. NaN is left blank.
    pub frames: &'a [Vec<f64>],
    /// The frame that shows.
    pub shown: usize,
    pub value_axis: Axis,
    /// Values beyond it take the colour of its end.
    pub range: [f64; 2],
    pub colours: ColourMap,
    /// Drawn over the field.
    pub outlines: &'a [&'a Vec<[f64; 2]>],
}

impl HeatMap<'_> {
    pub fn svg(&self) -> String {
        let (mut canvas, placed) = self.view.place(self.title, &[]);
        let area = placed.area;
        let palette = self.colours.palette();
        // The points are the middles of the picture's pixels, so it overhangs by half of one.
        let [across, down] = [area.width / (self.points[0] - 1) as f64, area.height / (self.points[1] - 1) as f64];
        let left = area.left - across / 2.0;
        let top = area.top - down / 2.0;
        let overhanging = Area { left, top, width: area.width + across, height: area.height + down };
        let mut pictures =
            self.frames.iter().map(|values| image(overhanging, &self.shades(values), self.points, palette));
        let pictures =
            if self.frames.len() == 1 { pictures.next().unwrap_or_default() } else { film(pictures, self.shown) };
        let stroke = if self.colours == ColourMap::Sequential { "#fff" } else { INK };
        let outlines = placed.path(self.outlines.iter().copied());
        canvas.add(&format!(r##"<rect {} fill="#eef1f4"/>"##, area.attributes()));
        canvas
            .clipped(area, &format!(r#"{pictures}<path d="{outlines}" fill="none" stroke="{stroke}" opacity=".75"/>"#));
        placed.draw_axes(&mut canvas);

        let bar = Area { left: area.x(1.0) + 12.0, width: 12.0, ..area };
        canvas.add(&image(bar, &(1..=SHADES).rev().collect::<Vec<_>>(), [1, SHADES.into()], palette));
        let scale = self.value_axis.clone().range(self.range).fit([].into_iter(), 0.0, (bar.height / 40.0).max(3.0));
        for (at, text) in &scale.ticks {
            canvas.text([bar.x(1.0) + 5.0, bar.y(*at) + 4.0], "", text);
        }
        canvas.upright_text([bar.x(1.0) + widest_tick(&scale) + 22.0, bar.y(0.5)], &scale.label);
        canvas.finish()
    }

    /// From the top row down.
    fn shades(&self, values: &[f64]) -> Vec<u8> {
        let [low, high] = self.range;
        let last = f64::from(SHADES - 1);
        let per_unit = f64::from(SHADES - 1) / (high - low);
        // NaN passes through the clamp, and casts to the transparent shade.
        let shade = |&value: &f64| (1.5 + ((value - low) * per_unit).clamp(0.0, last)) as u8;
        let mut shades = Vec::with_capacity(values.len());
        values.chunks(self.points[0]).rev().for_each(|row| shades.extend(row.iter().map(shade)));
        shades
    }
}

fn image(area: Area, shades: &[u8], [columns, rows]: [usize; 2], palette: &[u8]) -> String {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns as u32, rows as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette);
    encoder.set_trns(&[0][..]);
    encoder.set_compression(png::Compression::Fastest);
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(shades));
    written.expect("there is a shade for each point, and memory takes any write");
    let data = BASE64_STANDARD.encode(bytes);
    format!(r#"<image {} preserveAspectRatio="none" href="data:image/png;base64,{data}"/>"#, area.attributes())
}
