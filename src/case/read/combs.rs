//! `[[idt]]` and `[[grating]]`: rows of metal strips across the x axis.

use std::f64::consts::PI;

use super::Diagnostics;
use super::signals::{drive, formula};
use super::substrate::{Conductor, Pattern, Substrate};
use super::values::{forbid, optional};
use crate::case::document::{At, GratingTable, IdtTable, Many, Quantities, Quantity, Scalar};
use crate::case::{Drive, Place, Signal};
use crate::error::Result;
use crate::spatial::planar::Rectangle;
use crate::units::{NUMBER, with_unit};

const MOST_STRIPS: usize = 20_000;

/// A finger's weight, from its place along the transducer: -1 at the start and 1 at the end.
type Window = fn(f64) -> f64;

const WINDOWS: [(&str, Window); 5] = [
    ("uniform", |_| 1.0),
    ("hann", |x| 0.5 + 0.5 * (PI * x).cos()),
    ("hamming", |x| 0.54 + 0.46 * (PI * x).cos()),
    ("cosine", |x| (PI * x / 2.0).cos()),
    ("triangle", |x| 1.0 - x.abs()),
];

/// Where a row of strips lies.
struct Track {
    start: f64,
    aperture: [f64; 2],
    bus_width: Option<f64>,
    z: f64,
}

impl Track {
    /// The range in x of the strip that is centred in the `index`th `pitch`.
    fn strip(&self, index: usize, pitch: f64, metal_ratio: f64) -> [f64; 2] {
        [-0.5, 0.5].map(|side| self.start + (index as f64 + 0.5 + side * metal_ratio) * pitch)
    }

    /// The bus bar on the low or the high `side`, which starts `gap` beyond the aperture.
    fn bus(&self, side: usize, length: f64, gap: f64) -> Option<Rectangle> {
        let [low, high] = self.aperture;
        let width = self.bus_width?;
        let across = [[low - gap - width, low - gap], [high + gap, high + gap + width]];
        Some([[self.start, self.start + length], across[side]])
    }
}

pub(super) fn transducer(table: &IdtTable, substrate: &Substrate, diagnostics: &mut Diagnostics) -> Result<Pattern> {
    let name = table.name.name("transducer")?;
    let place = table.name.place.clone();
    let period = table.period.length()?;
    let metal_ratio = table.metal_ratio.fraction()?;
    let is_count = |pairs: f64| (2.0..=MOST_STRIPS as f64).contains(&(2.0 * pairs)) && (2.0 * pairs).fract() == 0.0;
    let demand = format!("a whole number or a half, from 1 to {}", MOST_STRIPS / 2);
    let pairs = table.pairs.such_that(NUMBER, is_count, &demand)?;
    let strips = table.fingers.choice("kind of finger", &[("single", 1), ("split", 2), ("double", 2)])?;
    let fingers = (2.0 * pairs) as usize;
    let pitch = period / 2.0 / strips as f64;
    let keys = [&table.y, &table.z, &table.aperture, &table.bus_width];
    let track = track(("transducer", &place), substrate, (&table.x, pitch), keys)?;
    let gap = match (&table.gap, track.bus_width) {
        (Some(gap), None) => return Err(gap.error("a `gap` needs bus bars", "give their `bus_width`")),
        (Some(gap), _) => gap.length()?,
        (None, bus_width) => bus_width.map_or(0.0, |_| period / 4.0),
    };

    let [low, high] = track.aperture;
    let mut weights = table.apodisation.as_ref().map_or(Ok(vec![1.0; fingers]), |given| weights(given, fingers))?;
    let moved = even_out(&mut weights, metal_ratio * pitch / ((high - low) / 2.0)) * (high - low) / 2.0;
    if moved > 0.0 {
        let moved = with_unit(moved, "m");
        diagnostics.notes.push(format!("transducer `{name}`: the grid moved a finger's tip by at most {moved}"));
    }
    let comb = |side: usize| {
        let own = (0..fingers * strips).filter(|strip| (strip / strips) % 2 != side).map(|strip| {
            let short = (1.0 - weights[strip / strips]) * (high - low) / 2.0;
            [track.strip(strip, pitch, metal_ratio), [[low - gap, high - short], [low + short, high + gap]][side]]
        });
        own.chain(track.bus(side, pairs * period, gap)).collect()
    };
    let ground = Conductor::new(format!("{name}.ground"), Drive::Voltage(Signal::constant(0.0)), &place);
    let drive = drive(&table.voltage, &table.floating, diagnostics)?;
    let pieces = vec![(Conductor { name, drive, fallback: None, place: place.clone() }, comb(1)), (ground, comb(0))];
    let film = substrate.film(&table.thickness, &table.metal)?;
    Ok(Pattern { what: "transducer", pieces, z: track.z, film, place })
}

/// The overlap of each finger with its neighbours, as a fraction of the aperture.
fn weights(given: &Quantities, fingers: usize) -> Result<Vec<f64>> {
    let places = (0..fingers).map(|finger| (2 * finger + 1) as f64 / fingers as f64 - 1.0);
    let weights: Vec<f64> = match &**given {
        Many::One(name @ At { value: Scalar::Text(text), .. }) if text.chars().all(char::is_alphabetic) => {
            places.map(name.to_text().choice("window", &WINDOWS)?).collect()
        }
        Many::One(text @ At { value: Scalar::Text(_), .. }) => {
            let formula = formula(&text.to_text(), "x")?;
            places.map(|x| formula.value(0.0, [x, 0.0, 0.0])).collect()
        }
        _ => {
            let items = given.items();
            let pairs = fingers.div_ceil(2);
            if ![pairs, fingers].contains(&items.len()) {
                let label = format!("give one for each of the {pairs} pairs, or each of the {fingers} fingers");
                return Err(given.error(format!("there are {} weights", items.len()), label));
            }
            let item = |finger: usize| &items[if items.len() == fingers { finger } else { finger / 2 }];
            (0..fingers).map(|finger| item(finger).finite(NUMBER)).collect::<Result<_>>()?
        }
    };
    match weights.iter().position(|weight| !(0.0..=1.0).contains(weight)) {
        Some(finger) => {
            let label = format!("finger {} has {}", finger + 1, weights[finger]);
            Err(given.error("an apodisation's weights lie from 0 to 1", label))
        }
        None => Ok(weights),
    }
}

pub(super) fn grating(table: &GratingTable, substrate: &Substrate) -> Result<Pattern> {
    let name = table.name.name("grating")?;
    let place = table.name.place.clone();
    let pitch = table.pitch.length()?;
    let metal_ratio = table.metal_ratio.fraction()?;
    let count = table.strips.count(1..=MOST_STRIPS)?;
    let connections = ["shorted", "grounded", "open"].map(|name| (name, name));
    let connection = table.connection.choice("connection", &connections)?;
    let keys = [&table.y, &table.z, &table.aperture, &table.bus_width];
    let track = track(("grating", &place), substrate, (&table.x, pitch), keys)?;
    let strips = (0..count).map(|index| [track.strip(index, pitch, metal_ratio), track.aperture]);
    let drive = if connection == "grounded" { Drive::Voltage(Signal::constant(0.0)) } else { Drive::Floating };
    let conductor = |name| Conductor::new(name, drive.clone(), &place);
    let pieces = if connection == "open" {
        forbid(table.bus_width.as_ref(), "an open grating has no bus bars", "they would short it")?;
        strips.zip(1..).map(|(strip, number)| (conductor(format!("{name}.{number}")), vec![strip])).collect()
    } else {
        let buses = (0..2).filter_map(|side| track.bus(side, count as f64 * pitch, 0.0));
        vec![(conductor(name), strips.chain(buses).collect())]
    };
    let film = substrate.film(&table.thickness, &table.metal)?;
    Ok(Pattern { what: "grating", pieces, z: track.z, film, place })
}

fn track(
    (what, place): (&str, &Place),
    substrate: &Substrate,
    (x, pitch): (&Quantity, f64),
    [y, z, aperture, bus_width]: [&Option<Quantity>; 4],
) -> Result<Track> {
    if aperture.is_none() {
        let label = "without one, the strips span the whole substrate";
        forbid(y.as_ref().or(bus_width.as_ref()), "this key needs an `aperture`", label)?;
    }
    let start = x.coordinate()?;
    let [y, z] = [y, z].map(|key| optional(key, Quantity::coordinate));
    let [aperture, bus_width] = [aperture, bus_width].map(|key| optional(key, Quantity::length));
    let y = y?;
    let (z, [_, width]) = substrate.surface([Some(start + pitch / 2.0), y, z?]).ok_or_else(|| {
        place.error(format!("this {what} is off its substrate: no solid lies under its first strip"), substrate.reach())
    })?;
    let centre = y.unwrap_or((width[0] + width[1]) / 2.0);
    let aperture = aperture?.map_or(width, |aperture| [centre - aperture / 2.0, centre + aperture / 2.0]);
    Ok(Track { start, aperture, bus_width: bus_width?, z })
}

/// Every tip is a grid line. Where two would be `closest` or nearer, rounds all to steps of about that size, so that
/// they do not shorten the time step. Returns the largest change.
fn even_out(weights: &mut [f64], closest: f64) -> f64 {
    let mut tips: Vec<f64> = weights.iter().flat_map(|&weight| [-weight, weight]).chain([-1.0, 1.0]).collect();
    tips.sort_by(f64::total_cmp);
    if tips.windows(2).map(|pair| pair[1] - pair[0]).all(|gap| gap < 1e-12 || gap > closest * (1.0 - 1e-9)) {
        return 0.0;
    }
    let steps = (1.0 / closest + 1e-9).floor().max(1.0);
    let round = |weight: &mut f64| (std::mem::replace(weight, (*weight * steps).round() / steps) - *weight).abs();
    weights.iter_mut().map(round).fold(0.0, f64::max)
}
