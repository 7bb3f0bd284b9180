//! `[[electrode]]` and `[network]`.

use std::collections::{HashMap, HashSet};

use super::Diagnostics;
use super::geometry::Geometry;
use super::signals::drive;
use super::substrate::Conductor;
use super::values::optional;
use crate::case::document::{Document, NetworkTable, ScalarOr};
use crate::case::{Drive, Electrode, Network, Selector, SelectorPart};
use crate::error::Result;
use crate::spelling::suggestion;
use crate::units::{FREQUENCY, RESISTANCE};

const MOST_PORTS: usize = 99;

/// The electrodes of the tables, and then those of the `metal` that no table selects.
pub(super) fn read(
    document: &Document,
    geometry: &Geometry,
    metal: Vec<Conductor>,
    diagnostics: &mut Diagnostics,
) -> Result<(Vec<Electrode>, Option<Network>)> {
    let mut conductors = Vec::new();
    let mut selectors = Vec::new();
    let mut taken = HashSet::new();
    let mut claimed = HashMap::new();
    for table in &document.electrode {
        let name = table.name.new_name("electrode", &mut taken)?;
        selectors.push(geometry.selector(&table.on)?);
        let drive = drive(&table.voltage, &table.floating, diagnostics)?;
        conductors.push(Conductor { name, drive, fallback: None, place: table.name.place.clone() });
        for item in table.on.items() {
            if let ScalarOr::Scalar(name) = &item.value {
                claimed.insert(name.to_string(), name);
            }
        }
    }
    for conductor in metal {
        let Conductor { name, drive, place, .. } = &conductor;
        match claimed.get(name) {
            Some(claim) if drive.is_some() => {
                return Err(claim.error(format!("`{name}` is wired in its own table already"), "keep one"));
            }
            Some(_) => {}
            None if taken.contains(name) => {
                let label = format!("rename the [[electrode]], or give it `on = {name:?}`");
                return Err(place.error(format!("an [[electrode]] elsewhere is named `{name}` too"), label));
            }
            None => {
                let parts = geometry.named[name].iter().copied().map(SelectorPart::Box).collect();
                selectors.push(Selector { parts, place: place.clone() });
                conductors.push(conductor);
            }
        }
    }
    let network = optional(&document.network, |table| network(table, &mut conductors, &mut diagnostics.warnings))?;
    let electrodes = conductors.into_iter().zip(selectors).map(|(Conductor { name, drive, fallback, place }, on)| {
        let label = "give it a `voltage` or `floating = true`, or list it in `network.ports`";
        let unwired = || place.error(format!("electrode `{name}` is wired to nothing"), label);
        Ok(Electrode { drive: drive.or(fallback).ok_or_else(unwired)?, name, on })
    });
    Ok((electrodes.collect::<Result<_>>()?, network))
}

fn network(table: &NetworkTable, conductors: &mut [Conductor], warnings: &mut Vec<String>) -> Result<Network> {
    let impedance = table.impedance.positive(RESISTANCE)?;
    let names = table.ports.items();
    if !(1..=MOST_PORTS).contains(&names.len()) {
        return Err(table.ports.error(format!("a network has 1 to {MOST_PORTS} ports"), ""));
    }
    let mut ports = Vec::new();
    for name in names {
        let port = conductors.iter().position(|conductor| conductor.name == **name).ok_or_else(|| {
            let label = suggestion(name, conductors.iter().map(|conductor| &conductor.name));
            name.error(format!("port `{name}` is no electrode"), label)
        })?;
        name.require_file_name("port")?;
        match conductors[port].drive.replace(Drive::Port { impedance }) {
            Some(Drive::Port { .. }) => return Err(name.error("this port is listed twice", "")),
            Some(Drive::Floating) => {
                return Err(name.error(format!("port `{name}` is floating"), "remove its `floating`"));
            }
            Some(Drive::Voltage(signal)) if signal.varies_in_time() || signal.offset != 0.0 => {
                let message = format!("the network drives port `{name}`, so its voltage is not used");
                warnings.push(signal.place.warning(message, ""));
            }
            _ => {}
        }
        ports.push(port);
    }
    let band = table.band.array("[lowest, highest]", |end| end.positive(FREQUENCY))?;
    if band[0] >= band[1] {
        return Err(table.band.error("the band must rise", "write the lowest frequency first"));
    }
    let points = table.points.count(2..=1_000_000)?;
    Ok(Network { ports, band, points, impedance, band_place: table.band.place.clone() })
}
