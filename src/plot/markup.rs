//! Pieces of SVG.

use maud::Render;

/// Makes `text` safe between tags and between double quotes. XML has no place for control characters.
pub(super) fn escape(text: &str) -> String {
    text.replace(char::is_control, " ").render().into_string()
}

/// Pictures of which one shows at a time. A page's script may show another by moving the `display` attributes.
pub(super) fn one_at_a_time(frames: impl ExactSizeIterator<Item = String>, shown: usize) -> String {
    if frames.len() < 2 {
        return frames.collect();
    }
    let mut markup = String::from(r#"<g class="film">"#);
    for (index, frame) in frames.enumerate() {
        markup.extend([if index == shown { "<g>" } else { r#"<g display="none">"# }, &frame, "</g>"]);
    }
    markup + "</g>"
}

/// Path data through `pixels`, to a tenth of a pixel. A point that is not finite leaves a gap.
pub(super) fn path(pixels: &[[f64; 2]]) -> String {
    // Formatting floats would take most of the time of a chart.
    let mut digits = itoa::Buffer::new();
    let mut path = String::with_capacity(12 * pixels.len());
    for piece in pixels.split(|point| !is_finite(point)) {
        for (index, pixel) in piece.as_flattened().iter().enumerate() {
            let tenths = (pixel.abs().min(1e5) * 10.0 + 0.5) as u32;
            path.push(if index == 0 { 'M' } else { ' ' });
            path.extend((*pixel < 0.0).then_some('-'));
            path.push_str(digits.format(tenths / 10));
            if !tenths.is_multiple_of(10) {
                path.push('.');
                path.push_str(digits.format(tenths % 10));
            }
        }
    }
    path
}

pub(super) fn is_finite(point: &[f64; 2]) -> bool {
    point[0].is_finite() && point[1].is_finite()
}

/// A legend's symbol for a filled shape.
pub(super) fn swatch(colour: &str) -> String {
    format!(r#"<rect x="-3" y="-6" width="12" height="12" rx="2" fill="{colour}"/>"#)
}
