//! Axes: their range, round ticks, and a label with an SI prefix.

use crate::spatial::bounds_of;

const PREFIXED_UNITS: [&str; 12] = ["m", "s", "Hz", "V", "V/m", "C", "A", "S", "J", "Pa", "B", "eV"];
/// From 1e-24 to 1e12.
const PREFIXES: [&str; 13] = ["y", "z", "a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];

/// What an axis shows. Values are given in the plain unit, such as `"m"`; the chart picks the prefix.
#[derive(Clone, Debug)]
pub struct Axis {
    quantity: String,
    unit: &'static str,
    logarithmic: bool,
    range: Option<[f64; 2]>,
    included: Option<f64>,
    ticks: Option<Vec<f64>>,
}

impl Axis {
    pub fn linear(quantity: impl Into<String>, unit: &'static str) -> Self {
        Self { quantity: quantity.into(), unit, logarithmic: false, range: None, included: None, ticks: None }
    }

    /// Values that are not positive are left out.
    pub fn log(quantity: impl Into<String>, unit: &'static str) -> Self {
        Self { logarithmic: true, ..Self::linear(quantity, unit) }
    }

    /// Shows exactly this range, whatever the data.
    pub fn range(self, range: [f64; 2]) -> Self {
        Self { range: Some(range), ..self }
    }

    /// Widens the range of the data to hold `value`.
    pub fn including(self, value: f64) -> Self {
        Self { included: Some(value), ..self }
    }

    /// Labels these values in place of round ones, as for counts of ranks.
    pub fn ticks(self, ticks: impl IntoIterator<Item = f64>) -> Self {
        Self { ticks: Some(ticks.into_iter().collect()), ..self }
    }

    /// Fits the axis to `values`, with `margin` of their span to spare at each end and about `tick_count` ticks.
    pub(super) fn fit(&self, values: impl IntoIterator<Item = f64>, margin: f64, tick_count: f64) -> Scale {
        let mut scale = Scale { logarithmic: self.logarithmic, ends: [0.0, 1.0], label: String::new(), ticks: vec![] };
        scale.ends = match self.range.map(|range| range.map(|end| scale.transform(end))) {
            Some([low, high]) if low < high && (high - low).is_finite() => [low, high],
            _ => self.ends_around(values.into_iter().chain(self.included).map(|value| scale.transform(value)), margin),
        };
        let [low, high] = scale.ends;
        let (ticks, exponent) = if self.logarithmic {
            (log_ticks(low, high, tick_count), 0)
        } else {
            (round_ticks(low, high, tick_count), self.exponent(low.abs().max(high.abs())))
        };
        let ticks = self.ticks.clone().unwrap_or(ticks);
        let labels = tick_labels(&ticks, exponent, self.logarithmic);
        scale.ticks = (ticks.iter().map(|&tick| scale.fraction(tick)).zip(labels))
            .filter(|(fraction, _)| (-1e-9..=1.0 + 1e-9).contains(fraction))
            .collect();
        scale.label = self.label(exponent);
        scale
    }

    fn ends_around(&self, transformed: impl Iterator<Item = f64>, margin: f64) -> [f64; 2] {
        // Beyond 1e300 a span could overflow.
        let [[low, high]] = bounds_of(transformed.filter(|value| value.abs() < 1e300).map(|value| [value]));
        let size = low.abs().max(high.abs());
        if low > high {
            [0.0, 1.0]
        } else if high - low <= 1e-9 * size + 1e-290 {
            let half = if self.logarithmic || size < 1e-280 { 1.0 } else { 0.1 * size };
            [low - half, high + half]
        } else {
            let spare = |end: f64| if self.included == Some(end) { 0.0 } else { margin * (high - low) };
            [low - spare(low), high + spare(high)]
        }
    }

    /// The power of ten that the label takes over from the ticks.
    fn exponent(&self, largest: f64) -> i32 {
        let plain = !PREFIXED_UNITS.contains(&self.unit) && (1e-2..1e5).contains(&largest);
        if plain { 0 } else { 3 * (largest.log10() / 3.0 - 0.05).floor() as i32 }
    }

    fn label(&self, exponent: i32) -> String {
        let prefix = usize::try_from(exponent / 3 + 8).ok().and_then(|index| PREFIXES.get(index));
        let unit = match prefix {
            Some(prefix) if exponent == 0 || PREFIXED_UNITS.contains(&self.unit) => format!("{prefix}{}", self.unit),
            _ => format!("{} {}", power_of_ten(exponent), self.unit),
        };
        if unit.is_empty() { self.quantity.clone() } else { format!("{} ({})", self.quantity, unit.trim_end()) }
    }
}

/// An axis that has been fitted to its data.
#[derive(Clone)]
pub(super) struct Scale {
    logarithmic: bool,
    ends: [f64; 2],
    pub label: String,
    /// Each tick's fraction of the axis, and its text.
    pub ticks: Vec<(f64, String)>,
}

impl Scale {
    /// An axis of named rows, the first at the far end.
    pub fn categories(names: impl ExactSizeIterator<Item = String>) -> Self {
        let count = names.len() as f64;
        let ticks = names.enumerate().map(|(index, name)| (1.0 - (index as f64 + 0.5) / count, name)).collect();
        Self { logarithmic: false, ends: [0.0, 1.0], label: String::new(), ticks }
    }

    fn transform(&self, value: f64) -> f64 {
        if self.logarithmic { value.log10() } else { value }
    }

    /// 0 at the low end and 1 at the high end. Not finite for a value that has no place on the axis.
    pub fn fraction(&self, value: f64) -> f64 {
        (self.transform(value) - self.ends[0]) / (self.ends[1] - self.ends[0])
    }
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn round_ticks(low: f64, high: f64, count: f64) -> Vec<f64> {
    let wanted = (high - low) / count.max(2.0);
    let decade = 10_f64.powf(wanted.log10().floor());
    let step = decade * [1.0, 2.0, 5.0].into_iter().find(|&factor| 1.4 * factor * decade >= wanted).unwrap_or(10.0);
    let first = (low / step - 1e-9).ceil() as i64;
    let last = (high / step + 1e-9).floor() as i64;
    (first..=last).take(50).map(|multiple| multiple as f64 * step).collect()
}

fn log_ticks(low: f64, high: f64, count: f64) -> Vec<f64> {
    if high - low < 0.8 {
        return round_ticks(10_f64.powf(low), 10_f64.powf(high), count);
    }
    let factors: &[f64] = if 3.0 * (high - low) <= count + 2.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let stride = ((high - low) / (count + 2.0)).ceil() as i32;
    let decades = (low.floor() as i32..=high.ceil() as i32).filter(|decade| decade % stride == 0);
    decades.flat_map(|decade| factors.iter().map(move |factor| factor * 10_f64.powi(decade))).collect()
}

fn tick_labels(ticks: &[f64], exponent: i32, logarithmic: bool) -> Vec<String> {
    let decimals_of = |value: f64| {
        let is_whole = |shifted: f64| (shifted - shifted.round()).abs() <= 1e-12 * shifted.abs();
        (0..10).find(|&decimals| is_whole(value * 10_f64.powi(decimals))).unwrap_or(10) as usize
    };
    let values: Vec<f64> = ticks.iter().map(|tick| tick / 10_f64.powi(exponent)).collect();
    let shared_decimals = values.iter().map(|&value| decimals_of(value)).max().unwrap_or(0);
    let as_powers = logarithmic && values.iter().any(|value| !(0.99e-3..1.01e5).contains(value));
    let label = |&value: &f64| {
        if !as_powers {
            let decimals = if logarithmic { decimals_of(value) } else { shared_decimals };
            return format!("{value:.decimals$}").replace('-', "−");
        }
        let decade = (value.log10() + 1e-9).floor() as i32;
        match (value / 10_f64.powi(decade) * 1e3).round() / 1e3 {
            1.0 => power_of_ten(decade),
            factor => format!("{factor}×{}", power_of_ten(decade)),
        }
    };
    values.iter().map(label).collect()
}

fn power_of_ten(exponent: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |symbol: char| symbol.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    "10".chars().chain(exponent.to_string().chars().map(raise)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(axis: Axis, values: &[f64]) -> (String, String) {
        let scale = axis.fit(values.iter().copied(), 0.0, 4.0);
        (scale.label, scale.ticks.into_iter().map(|(_, text)| text).collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn the_prefix_moves_into_the_label() {
        assert_eq!(texts(Axis::linear("t", "s"), &[0.0, 2e-9]), ("t (ns)".into(), "0.0 0.5 1.0 1.5 2.0".into()));
        assert_eq!(texts(Axis::linear("S", "dB"), &[-40.0, 0.0]), ("S (dB)".into(), "−40 −30 −20 −10 0".into()));
        assert_eq!(texts(Axis::linear("strain", ""), &[0.0, 4e-6]), ("strain (10⁻⁶)".into(), "0 1 2 3 4".into()));
    }

    #[test]
    fn a_log_axis_leaves_out_what_is_not_positive() {
        assert_eq!(texts(Axis::log("error", ""), &[0.0, -1.0, 1e-6, 1e-3]).1, "10⁻⁶ 10⁻⁵ 10⁻⁴ 10⁻³");
    }

    #[test]
    fn any_data_gives_a_usable_axis() {
        for values in [&[][..], &[0.0], &[1.5, 1.5], &[f64::NAN], &[-f64::MAX, f64::MAX, 1e299], &[0.0, 1e-305]] {
            for axis in [Axis::linear("v", "V"), Axis::log("v", "V")] {
                let scale = axis.fit(values.iter().copied(), 0.05, 5.0);
                assert!((2..=12).contains(&scale.ticks.len()), "{values:?}: {:?}", scale.ticks);
            }
        }
    }
}
