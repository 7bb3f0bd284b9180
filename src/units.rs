//! Numbers with units, such as `"100 nm"` or `"5.3 g/cm^3"`.

/// Powers of the metre, the kilogram, the second, the ampere and the degree of angle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dimension([i32; 5]);

pub(crate) const NUMBER: Dimension = Dimension([0, 0, 0, 0, 0]);
pub(crate) const LENGTH: Dimension = Dimension([1, 0, 0, 0, 0]);
pub(crate) const TIME: Dimension = Dimension([0, 0, 1, 0, 0]);
pub(crate) const FREQUENCY: Dimension = Dimension([0, 0, -1, 0, 0]);
pub(crate) const ANGLE: Dimension = Dimension([0, 0, 0, 0, 1]);
pub(crate) const VOLTAGE: Dimension = Dimension([2, 1, -3, -1, 0]);
pub(crate) const RESISTANCE: Dimension = Dimension([2, 1, -3, -2, 0]);
pub(crate) const PRESSURE: Dimension = Dimension([-1, 1, -2, 0, 0]);
pub(crate) const ACCELERATION: Dimension = Dimension([1, 0, -2, 0, 0]);
pub(crate) const CHARGE_PER_AREA: Dimension = Dimension([-2, 0, 1, 1, 0]);
pub(crate) const VELOCITY: Dimension = Dimension([1, 0, -1, 0, 0]);
pub(crate) const DENSITY: Dimension = Dimension([-3, 1, 0, 0, 0]);
pub(crate) const COMPLIANCE: Dimension = Dimension([1, -1, 2, 0, 0]);
pub(crate) const CHARGE_PER_FORCE: Dimension = Dimension([-1, -1, 3, 1, 0]);
const MASS: Dimension = Dimension([0, 1, 0, 0, 0]);

/// What messages call a dimension, and some of its units.
const NAMES: [(Dimension, &str, &str); 14] = [
    (NUMBER, "a plain number", "no unit"),
    (LENGTH, "a length", "m, mm, um or nm"),
    (TIME, "a time", "s, us, ns or ps"),
    (FREQUENCY, "a frequency", "Hz, kHz, MHz or GHz"),
    (ANGLE, "an angle", "deg or rad"),
    (VOLTAGE, "a voltage", "V or mV"),
    (RESISTANCE, "a resistance", "ohm or kohm"),
    (PRESSURE, "a pressure", "Pa, MPa or GPa"),
    (ACCELERATION, "an acceleration", "m/s^2"),
    (CHARGE_PER_AREA, "a charge per area", "C/m^2"),
    (VELOCITY, "a velocity", "m/s"),
    (DENSITY, "a density", "kg/m^3 or g/cm^3"),
    (COMPLIANCE, "a compliance", "m^2/N or 1/GPa"),
    (CHARGE_PER_FORCE, "a charge per force", "pC/N or pm/V"),
];

/// Each symbol that takes a prefix, and its power of ten in SI units.
const SYMBOLS: [(&str, Dimension, i32); 14] = [
    ("m", LENGTH, 0),
    ("g", MASS, -3),
    ("s", TIME, 0),
    ("sec", TIME, 0),
    ("Hz", FREQUENCY, 0),
    ("V", VOLTAGE, 0),
    ("Pa", PRESSURE, 0),
    ("N", Dimension([1, 1, -2, 0, 0]), 0),
    ("A", Dimension([0, 0, 0, 1, 0]), 0),
    ("C", Dimension([0, 0, 1, 1, 0]), 0),
    ("F", Dimension([-2, -1, 4, 2, 0]), 0),
    ("ohm", RESISTANCE, 0),
    ("Ohm", RESISTANCE, 0),
    ("Ω", RESISTANCE, 0),
];

const PREFIXES: [(&str, i32); 12] = [
    ("", 0),
    ("a", -18),
    ("f", -15),
    ("p", -12),
    ("n", -9),
    ("u", -6),
    ("m", -3),
    ("c", -2),
    ("k", 3),
    ("M", 6),
    ("G", 9),
    ("T", 12),
];

impl Dimension {
    pub fn name(self) -> Option<&'static str> {
        NAMES.iter().find(|entry| entry.0 == self).map(|entry| entry.1)
    }

    /// The SI unit, for the dimensions that a signal may have.
    pub fn symbol(self) -> &'static str {
        let is_si = |symbol: &&str| Unit::parse(symbol).is_some_and(|unit| unit.dimension == self);
        ["V", "m", "Pa", "m/s^2", "C/m^2"].into_iter().find(is_si).unwrap_or_default()
    }

    pub fn advice(self) -> String {
        let entry = NAMES.iter().find(|entry| entry.0 == self);
        entry.map_or("use a plain number, in SI units".into(), |(_, name, units)| format!("{name} takes {units}"))
    }
}

/// `factor` times ten to the `exponent`, in SI units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    pub dimension: Dimension,
    exponent: i32,
    factor: f64,
}

impl Unit {
    pub const ONE: Self = Self { dimension: NUMBER, exponent: 0, factor: 1.0 };

    /// Symbols with optional powers, joined by `*`, `/` or spaces. A `/` divides by the next symbol alone.
    pub fn parse(text: &str) -> Option<Self> {
        let text = plain(text).replace("**", "^").replace('/', " / ").replace('*', " ");
        let mut unit = Self::ONE;
        let mut sign = 1;
        let mut factors = 0;
        for word in text.split_whitespace() {
            match word {
                "/" if sign == 1 => sign = -1,
                "1" if factors == 0 => {}
                _ => {
                    let split = word.find(|c: char| c == '^' || c == '-' || c.is_ascii_digit());
                    let (symbol, power) = word.split_at(split.unwrap_or(word.len()));
                    let power: i8 = if power.is_empty() { 1 } else { power.trim_start_matches('^').parse().ok()? };
                    unit = unit.times(Self::named(symbol)?, std::mem::replace(&mut sign, 1) * i32::from(power));
                    factors += 1;
                }
            }
            if factors > 8 {
                return None;
            }
        }
        (sign == 1 && factors > 0).then_some(unit)
    }

    fn named(word: &str) -> Option<Self> {
        let unit = |dimension, exponent, factor| Some(Self { dimension, exponent, factor });
        match word.to_lowercase().trim_end_matches('s') {
            "deg" | "degree" | "°" => unit(ANGLE, 0, 1.0),
            "rad" | "radian" => unit(ANGLE, 0, 1f64.to_degrees()),
            "micron" => unit(LENGTH, -6, 1.0),
            "å" | "angstrom" => unit(LENGTH, -10, 1.0),
            "meter" | "metre" => unit(LENGTH, 0, 1.0),
            "second" => unit(TIME, 0, 1.0),
            "min" | "minute" => unit(TIME, 0, 60.0),
            "volt" => unit(VOLTAGE, 0, 1.0),
            "ohm" => unit(RESISTANCE, 0, 1.0),
            "%" => unit(NUMBER, -2, 1.0),
            _ => SYMBOLS.iter().find_map(|&(symbol, dimension, exponent)| {
                let prefix = word.strip_suffix(symbol)?;
                unit(dimension, exponent + PREFIXES.iter().find(|known| known.0 == prefix)?.1, 1.0)
            }),
        }
    }

    pub fn is_si(self) -> bool {
        self.exponent == 0 && self.factor == 1.0
    }

    fn times(self, other: Self, power: i32) -> Self {
        Self {
            dimension: Dimension(std::array::from_fn(|i| self.dimension.0[i] + power * other.dimension.0[i])),
            exponent: self.exponent + power * other.exponent,
            factor: self.factor * other.factor.powi(power),
        }
    }

    /// Shifts the decimal exponent, so that `100 nm`, `0.1 um` and `1e-7` are equal to the bit.
    pub fn to_si(self, number: f64) -> f64 {
        if self.exponent == 0 || !number.is_finite() {
            return number * self.factor;
        }
        let digits = format!("{number:e}");
        let (mantissa, exponent) = digits.split_once('e').expect("the format has an exponent");
        let exponent = exponent.parse::<i32>().expect("an exponent is whole") + self.exponent;
        format!("{mantissa}e{exponent}").parse::<f64>().expect("this is a number") * self.factor
    }
}

/// Replaces the characters that word processors and keyboards offer for the same thing.
pub(crate) fn plain(text: &str) -> String {
    let replace = |character| match character {
        '\u{b5}' | '\u{3bc}' => 'u',
        '\u{2126}' => 'Ω',
        '\u{2212}' | '\u{2013}' | '⁻' => '-',
        '·' | '⋅' | '×' => '*',
        'º' => '°',
        '¹' => '1',
        '²' => '2',
        '³' => '3',
        _ => character,
    };
    text.trim().chars().map(replace).collect()
}

/// The length of the unsigned decimal number that `text` starts with.
pub(crate) fn number_length(text: &str) -> usize {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let mantissa = text.bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b'.').count();
    let exponent = text[mantissa..].strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    match exponent {
        Some(rest) if mantissa > 0 && digits(rest) > 0 => text.len() - rest.len() + digits(rest),
        _ => mantissa,
    }
}

/// The value in SI units, and the dimension if there is a unit. The error says what is wrong.
pub(crate) fn parse(text: &str) -> Result<(f64, Option<Dimension>), String> {
    let text = plain(text);
    let sign = usize::from(text.starts_with(['+', '-']));
    let (number, unit) = text.split_at(sign + number_length(&text[sign..]));
    let number: f64 = number.parse().map_err(|_| format!("`{text}` is not a finite number with a unit"))?;
    match unit.trim() {
        "" => Ok((number, None)),
        unit if unit.starts_with(',') => {
            Err(format!("the comma in `{text}` is ambiguous: write a decimal point, and no thousands separator"))
        }
        unit if unit.starts_with(|c: char| c.is_ascii_digit()) && !unit.starts_with("1/") => {
            Err(format!("`{text}` holds more than one number"))
        }
        unit => {
            let unit = Unit::parse(unit).ok_or_else(|| format!("unknown unit `{unit}`"))?;
            Ok((unit.to_si(number), Some(unit.dimension)))
        }
    }
}

/// A value for a message, to four digits and with the prefix that suits it: `8.2 um`.
pub(crate) fn with_unit(value: f64, unit: &str) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    let exponent = if value == 0.0 { 0.0 } else { 3.0 * (rounded.abs().log10() / 3.0 + 1e-9).floor() };
    match PREFIXES.iter().find(|prefix| f64::from(prefix.1) == exponent) {
        Some(&(prefix, exponent)) => {
            format!("{} {prefix}{unit}", Unit { exponent: -exponent, ..Unit::ONE }.to_si(rounded + 0.0))
        }
        None => format!("{rounded:e} {unit}"),
    }
}

/// Lengths for a message: `0 m to 8.2 um`.
pub(crate) fn spell_range(range: [f64; 2]) -> String {
    range.map(|end| with_unit(end, "m")).join(" to ")
}

pub(crate) fn spell_point([x, y]: [f64; 2]) -> String {
    format!("x = {}, y = {}", with_unit(x, "m"), with_unit(y, "m"))
}
