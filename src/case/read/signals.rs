//! Signals and formulas.

use std::sync::Arc;

use super::Diagnostics;
use super::values::optional;
use crate::case::document::{At, Quantity, Scalar, ScalarOr, SignalEntry, SignalTable, Text};
use crate::case::signal::Shape;
use crate::case::{Drive, Formula, Signal, SignalFile, files};
use crate::error::Result;
use crate::formats::signal_table::Waveform;
use crate::formats::text::{Decoded, GUESSED};
use crate::units::{self, ANGLE, Dimension, FREQUENCY, NUMBER, TIME, VOLTAGE};

const LARGEST_FILE: u64 = 256 << 20;

/// Each shape, and the keys that it takes beside `offset`.
const SHAPES: [(&str, &[&str]); 4] = [
    ("sine", &["amplitude", "frequency", "phase", "ramp"]),
    ("burst", &["amplitude", "frequency", "phase", "cycles"]),
    ("ricker", &["amplitude", "frequency", "delay"]),
    ("step", &["before", "after"]),
];

/// What the keys of an electrode or a transducer wire it to.
pub(super) fn drive(
    voltage: &Option<SignalEntry>,
    floating: &Option<At<bool>>,
    diagnostics: &mut Diagnostics,
) -> Result<Option<Drive>> {
    match (voltage, floating.as_ref().filter(|floating| floating.value)) {
        (Some(_), Some(floating)) => Err(floating.error("a floating electrode has no `voltage`", "keep one")),
        (Some(voltage), None) => Ok(Some(Drive::Voltage(signal(voltage, VOLTAGE, diagnostics)?))),
        (None, floating) => Ok(floating.map(|_| Drive::Floating)),
    }
}

pub(super) fn signal(entry: &SignalEntry, dimension: Dimension, diagnostics: &mut Diagnostics) -> Result<Signal> {
    let table = match entry {
        ScalarOr::Table(table) => table,
        ScalarOr::Scalar(At { value: Scalar::Text(text), place })
            if units::parse(text).is_err() && Formula::parse(text, "xyzt").is_ok() =>
        {
            let label = format!("for a formula, write {{ formula = {text:?} }}");
            return Err(place.error(format!("`{text}` is not a number with a unit"), label));
        }
        ScalarOr::Scalar(constant) => {
            return Ok(Signal { place: constant.place.clone(), ..Signal::constant(constant.finite(dimension)?) });
        }
    };
    let shape = match (&table.shape, &table.formula, &table.file) {
        (Some(name), None, None) => shape(table, name, dimension)?,
        (None, Some(text), None) => {
            allow_only(table, "formula", &[])?;
            Shape::Formula(formula(text, if dimension == VOLTAGE { "t" } else { "xyzt" })?)
        }
        (None, None, Some(file)) => {
            allow_only(table, "file", &[])?;
            Shape::Samples(waveform(file, dimension, diagnostics)?)
        }
        _ => return Err(table.error("a signal needs exactly one of `shape`, `formula` and `file`", "")),
    };
    let signal = Signal { shape, offset: or_zero(&table.offset, dimension)?, place: table.place.clone() };
    if !signal.varies_in_space() && !signal.value(0.0, [0.0; 3]).is_finite() {
        return Err(signal.place.error("this signal is not a finite number at t = 0", ""));
    }
    Ok(signal)
}

fn shape(table: &At<SignalTable>, name: &Text, dimension: Dimension) -> Result<Shape> {
    let (name, keys) = name.choice("shape", &SHAPES.map(|shape| (shape.0, shape)))?;
    allow_only(table, name, keys)?;
    let missing = |key: &str| table.error(format!("a {name} needs `{key}`"), "");
    if name == "step" {
        table.before.as_ref().or(table.after.as_ref()).ok_or_else(|| missing("before` or `after"))?;
        let before = or_zero(&table.before, dimension)?;
        let after = or_zero(&table.after, dimension)?;
        return Ok(Shape::Step { before, after });
    }
    let amplitude = table.amplitude.as_ref().ok_or_else(|| missing("amplitude"))?.finite(dimension)?;
    let frequency = table.frequency.as_ref().ok_or_else(|| missing("frequency"))?.positive(FREQUENCY)?;
    let phase = or_zero(&table.phase, ANGLE)?.to_radians();
    Ok(match name {
        "sine" => {
            let ramp = optional(&table.ramp, |ramp| ramp.not_negative(TIME))?.unwrap_or(0.0);
            Shape::Sine { amplitude, frequency, phase, ramp }
        }
        "burst" => {
            let cycles = table.cycles.as_ref().ok_or_else(|| missing("cycles"))?.positive(NUMBER)?;
            Shape::Burst { amplitude, frequency, phase, cycles }
        }
        _ => {
            let delay = optional(&table.delay, |delay| delay.finite(TIME))?.unwrap_or(1.5 / frequency);
            Shape::Ricker { amplitude, frequency, delay }
        }
    })
}

/// A key that the signal ignored would give a wrong answer in silence.
fn allow_only(table: &SignalTable, form: &str, keys: &[&str]) -> Result<()> {
    let given = [
        ("amplitude", &table.amplitude),
        ("frequency", &table.frequency),
        ("phase", &table.phase),
        ("ramp", &table.ramp),
        ("cycles", &table.cycles),
        ("delay", &table.delay),
        ("before", &table.before),
        ("after", &table.after),
    ];
    let mut others = given.iter().filter(|(key, _)| !keys.contains(key));
    others.find_map(|(key, value)| Some((key, value.as_ref()?))).map_or(Ok(()), |(key, value)| {
        let label = format!("it takes `{}`", [keys, &["offset"]].concat().join("`, `"));
        Err(value.error(format!("a {form} has no `{key}`"), label))
    })
}

fn or_zero(value: &Option<Quantity>, dimension: Dimension) -> Result<f64> {
    value.as_ref().map_or(Ok(0.0), |value| value.finite(dimension))
}

pub(super) fn formula(text: &Text, variables: &str) -> Result<Formula> {
    Formula::parse(text, variables).map_err(|cause| text.error("cannot read this formula", cause))
}

fn waveform(file: &Text, dimension: Dimension, diagnostics: &mut Diagnostics) -> Result<Arc<Waveform>> {
    let path = files::path(file)?;
    let unreadable = |cause| file.error(format!("cannot read the signal file {}", path.display()), cause);
    let Decoded { text, is_guessed } = files::read_text(&path, LARGEST_FILE).map_err(unreadable)?;
    // These signs are the same in nearly every such encoding.
    let is_doubtful = is_guessed && text.contains(|c: char| !c.is_ascii() && !"µ°±".contains(c));
    let doubt = is_doubtful.then(|| format!("the signal file {GUESSED}"));
    let waveform = Waveform::parse(&text, dimension)
        .map_err(|cause| unreadable(doubt.iter().fold(cause, |cause, doubt| format!("{cause} ({doubt})"))))?;

    let Waveform { times, values } = &waveform;
    let summary = SignalFile {
        file: file.to_string(),
        samples: times.len(),
        span: [times[0], times[times.len() - 1]],
        range: [f64::min, f64::max].map(|extreme| values.iter().copied().fold(values[0], extreme)),
        unit: dimension.symbol(),
    };
    if !diagnostics.signal_files.contains(&summary) {
        diagnostics.signal_files.push(summary);
        let label = "a unit in another script may have been missed; save it as UTF-8";
        diagnostics.encoding_warnings.extend(doubt.map(|doubt| file.place.warning(doubt, label)));
    }
    Ok(Arc::new(waveform))
}
