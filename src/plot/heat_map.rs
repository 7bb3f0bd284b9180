//! A field on a plane, as an embedded PNG with a colour bar.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::Axis;
use super::canvas::{Area, Canvas, left_margin};

/// Shades 1 to 255 span the range, so that 128 is its middle. Shade 0 is transparent.
const SHADES: u8 = 255;

/// Both are perceptually uniform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ColourMap {
    /// For a magnitude.
    Sequential,
    /// For a signed value: blue, white, red.
    Diverging,
}

impl ColourMap {
    fn palette(self) -> Vec<u8> {
        let colour = |shade: u8| {
            let fraction = f64::from(shade.saturating_sub(1)) / f64::from(SHADES - 1);
            match self {
                Self::Sequential => colorous::VIRIDIS.eval_continuous(fraction),
                Self::Diverging => colorous::RED_BLUE.eval_continuous(1.0 - fraction),
            }
        };
        (0..=SHADES).flat_map(|shade| colour(shade).into_array()).collect()
    }
}

/// Values on a regular grid whose outer points lie on the edges of `extent`.
pub(crate) struct HeatMap<'a> {
    pub title: &'a str,
    pub axes: [Axis; 2],
    pub extent: [[f64; 2]; 2],
    pub points: [usize; 2],
    /// With the first axis fastest. NaN is left blank.
    pub values: &'a [f32],
    pub value_axis: Axis,
    /// Values beyond it take the colour of its end.
    pub range: [f64; 2],
    pub colours: ColourMap,
}

impl HeatMap<'_> {
    pub fn svg(&self) -> String {
        let [x, y] = [0, 1].map(|axis| self.axes[axis].clone().range(self.extent[axis]).fit([].into_iter(), 0.0, 5.0));
        let (mut canvas, palette) = (Canvas::new(self.title, 560.0), self.colours.palette());
        let area = canvas.reserve(left_margin(&y), [400.0, 200.0]);
        let [low, high] = self.range;
        let shade = |&value: &f32| (1.5 + ((f64::from(value) - low) / (high - low)).clamp(0.0, 1.0) * 254.0) as u8;
        let shades: Vec<u8> = self.values.chunks(self.points[0]).rev().flatten().map(shade).collect();
        canvas.clipped(area, &image(area, &shades, self.points, &palette));
        canvas.axes(area, &x, &y);
        let bar = Area { left: area.x(1.0) + 12.0, width: 12.0, ..area };
        canvas.add(&image(bar, &(1..=SHADES).rev().collect::<Vec<_>>(), [1, SHADES.into()], &palette));
        let scale = self.value_axis.clone().range(self.range).fit([].into_iter(), 0.0, 5.0);
        for (at, text) in &scale.ticks {
            canvas.text([bar.x(1.0) + 5.0, bar.y(*at) + 4.0], "", text);
        }
        canvas.upright_text([550.0, bar.y(0.5)], &scale.label);
        canvas.finish()
    }
}

fn image(area: Area, shades: &[u8], [columns, rows]: [usize; 2], palette: &[u8]) -> String {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns as u32, rows as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette);
    encoder.set_trns(&[0][..]);
    encoder.set_compression(png::Compression::Fast);
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(shades));
    written.expect("there is a shade for each point, and memory takes any write");
    let data = BASE64_STANDARD.encode(bytes);
    format!(r#"<image {} preserveAspectRatio="none" href="data:image/png;base64,{data}"/>"#, area.attributes())
}
