//! Colours for values, in steps that look equally large.

/// Shades 1 to 255 span the range, so that 128 is its middle. Shade 0 is transparent.
pub(super) const SHADES: u8 = 255;

/// Red, green and blue of each shade of viridis, for a magnitude.
pub(super) fn sequential() -> Vec<[u8; 3]> {
    let colour = |shade: u8| colorous::VIRIDIS.eval_rational(shade.saturating_sub(1).into(), SHADES.into());
    (0..=SHADES).map(|shade| colour(shade).into_array()).collect()
}

/// The same from blue through white to red, for a signed value.
pub(super) fn diverging() -> Vec<[u8; 3]> {
    let blues = even_steps(1.0).into_iter().skip(1).rev();
    [[0; 3]].into_iter().chain(blues).chain(even_steps(0.0)).collect()
}

/// Brewer's red-blue scheme from its middle to one `end`, spaced again so that its lightness falls evenly.
fn even_steps(end: f64) -> Vec<[u8; 3]> {
    const DARKEST: f64 = 30.0;
    let colour = |step: u32| colorous::RED_BLUE.eval_continuous(0.5 + (end - 0.5) * f64::from(step) / 400.0);
    let colours: Vec<[u8; 3]> = (0..=400).map(|step| colour(step).into_array()).collect();
    let lightnesses: Vec<f64> = colours.iter().map(lightness).collect();
    let wanted = |step: u8| lightnesses[0] + (DARKEST - lightnesses[0]) * f64::from(step) / f64::from(SHADES / 2);
    let nearest = |wanted: f64| lightnesses.iter().position(|&lightness| lightness <= wanted).unwrap_or(400);
    (0..=SHADES / 2).map(|step| colours[nearest(wanted(step))]).collect()
}

/// CIE L* of an sRGB colour that is not nearly black.
fn lightness(colour: &[u8; 3]) -> f64 {
    let [red, green, blue] = colour.map(|channel| ((f64::from(channel) / 255.0 + 0.055) / 1.055).powf(2.4));
    116.0 * (0.2126 * red + 0.7152 * green + 0.0722 * blue).cbrt() - 16.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lightness_falls_evenly_to_both_sides_of_zero() {
        let shades = diverging();
        assert_eq!(shades.len(), 256);
        for step in 0..128 {
            let wanted = lightness(&shades[128]) + (30.0 - lightness(&shades[128])) * step as f64 / 127.0;
            assert!([128 - step, 128 + step].iter().all(|&shade| (lightness(&shades[shade]) - wanted).abs() < 1.0));
        }
    }
}
