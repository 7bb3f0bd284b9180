//! Signals and formulas.

use std::sync::Arc;

use super::Reader;
use crate::case::document::{At, Quantity, Scalar, ScalarOr, SignalEntry, SignalTable, Text};
use crate::case::signal::Shape;
use crate::case::text::{Decoded, GUESSED};
use crate::case::units::{self, ANGLE, Dimension, FREQUENCY, NUMBER, TIME, VOLTAGE};
use crate::case::waveform::{LARGEST_SIGNAL_FILE, Waveform};
use crate::case::{Formula, Signal, SignalFile, files};
use crate::error::Result;

/// Each shape, and the keys that it takes beside `offset`.
const SHAPES: [(&str, &[&str]); 4] = [
    ("sine", &["amplitude", "frequency", "phase", "ramp"]),
    ("burst", &["amplitude", "frequency", "phase", "cycles"]),
    ("ricker", &["amplitude", "frequency", "delay"]),
    ("step", &["before", "after"]),
];

impl Reader {
    pub(super) fn signal(&self, entry: &SignalEntry, dimension: Dimension) -> Result<Signal> {
        let place = self.place(entry);
        let table = match &**entry {
            ScalarOr::Table(table) => entry.beside(&**table),
            ScalarOr::Scalar(Scalar::Text(text))
                if units::parse(text).is_err() && Formula::parse(text, "xyzt").is_ok() =>
            {
                let label = format!("for a formula, write {{ formula = {text:?} }}");
                return Err(place.error(format!("`{text}` is not a number with a unit"), label));
            }
            ScalarOr::Scalar(constant) => {
                let offset = self.quantity(&entry.beside(constant.clone()), dimension)?;
                return Ok(Signal { shape: Shape::Zero, offset, place });
            }
        };
        let shape = match (&table.shape, &table.formula, &table.file) {
            (Some(shape), None, None) => self.shape(&table, shape, dimension)?,
            (None, Some(formula), None) => {
                self.allow_only(&table, "formula", &[])?;
                Shape::Formula(self.formula(formula, if dimension == VOLTAGE { "t" } else { "xyzt" })?)
            }
            (None, None, Some(file)) => {
                self.allow_only(&table, "file", &[])?;
                Shape::Samples(self.waveform(file, dimension)?)
            }
            _ => return Err(place.error("a signal needs exactly one of `shape`, `formula` and `file`", "")),
        };
        let signal = Signal { shape, offset: self.or_zero(&table.offset, dimension)?, place };
        if !signal.varies_in_space() && !signal.value(0.0, [0.0; 3]).is_finite() {
            return Err(signal.place.error("this signal is not a finite number at t = 0", ""));
        }
        Ok(signal)
    }

    fn shape(&self, table: &At<&SignalTable>, name: &Text, dimension: Dimension) -> Result<Shape> {
        let (name, keys) = self.choice(name, "shape", &SHAPES.map(|shape| (shape.0, shape)))?;
        self.allow_only(table, name, keys)?;
        let missing = |key: &str| self.error(table, format!("a {name} needs `{key}`"), "");
        if name == "step" {
            table.before.as_ref().or(table.after.as_ref()).ok_or_else(|| missing("before` or `after"))?;
            let before = self.or_zero(&table.before, dimension)?;
            let after = self.or_zero(&table.after, dimension)?;
            return Ok(Shape::Step { before, after });
        }
        let amplitude = self.quantity(table.amplitude.as_ref().ok_or_else(|| missing("amplitude"))?, dimension)?;
        let frequency = self.positive(table.frequency.as_ref().ok_or_else(|| missing("frequency"))?, FREQUENCY)?;
        let phase = self.or_zero(&table.phase, ANGLE)?.to_radians();
        Ok(match name {
            "sine" => {
                let ramp = table.ramp.as_ref().map_or(Ok(0.0), |ramp| self.not_negative(ramp, TIME))?;
                Shape::Sine { amplitude, frequency, phase, ramp }
            }
            "burst" => {
                let cycles = self.positive(table.cycles.as_ref().ok_or_else(|| missing("cycles"))?, NUMBER)?;
                Shape::Burst { amplitude, frequency, phase, cycles }
            }
            _ => {
                let delay = table.delay.as_ref().map_or(Ok(1.5 / frequency), |delay| self.quantity(delay, TIME))?;
                Shape::Ricker { amplitude, frequency, delay }
            }
        })
    }

    /// A key that the signal ignored would give a wrong answer in silence.
    fn allow_only(&self, table: &SignalTable, form: &str, keys: &[&str]) -> Result<()> {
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
            Err(self.error(value, format!("a {form} has no `{key}`"), label))
        })
    }

    fn or_zero(&self, value: &Option<Quantity>, dimension: Dimension) -> Result<f64> {
        value.as_ref().map_or(Ok(0.0), |value| self.quantity(value, dimension))
    }

    pub(super) fn formula(&self, text: &Text, variables: &str) -> Result<Formula> {
        Formula::parse(text, variables).map_err(|cause| self.error(text, "cannot read this formula", cause))
    }

    fn waveform(&self, file: &Text, dimension: Dimension) -> Result<Arc<Waveform>> {
        let path = self.path(file)?;
        let unreadable = |cause| self.error(file, format!("cannot read the signal file {}", path.display()), cause);
        let Decoded { text, is_guessed } = files::read_text(&path, LARGEST_SIGNAL_FILE).map_err(unreadable)?;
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
        let mut signal_files = self.signal_files.borrow_mut();
        if !signal_files.contains(&summary) {
            signal_files.push(summary);
            let label = "a unit in another script may have been missed; save it as UTF-8";
            self.file_warnings.borrow_mut().extend(doubt.map(|doubt| self.place(file).warning(doubt, label)));
        }
        Ok(Arc::new(waveform))
    }
}
