//! `[[electrode]]` and `[network]`.

use std::collections::{HashMap, HashSet};

use super::Reader;
use super::geometry::Geometry;
use super::metal::Conductor;
use crate::case::document::{At, Document, NetworkTable, ScalarOr, SignalEntry};
use crate::case::units::{FREQUENCY, RESISTANCE, VOLTAGE};
use crate::case::{Drive, Electrode, Network, Place, Selector, SelectorPart, Signal, suggestion};
use crate::error::Result;

const MOST_PORTS: usize = 99;

/// An electrode, before the network has claimed its ports.
struct Terminal {
    name: String,
    on: Selector,
    drive: Option<Drive>,
    fallback: Option<Drive>,
    place: Place,
}

impl Reader {
    pub(super) fn electrodes(
        &self,
        document: &Document,
        geometry: &Geometry,
        warnings: &mut Vec<String>,
    ) -> Result<(Vec<Electrode>, Option<Network>)> {
        let mut terminals = Vec::new();
        let mut taken = HashSet::new();
        for table in &document.electrode {
            terminals.push(Terminal {
                name: self.new_name(&table.name, "electrode", &mut taken)?,
                on: self.selector(geometry, &table.on)?,
                drive: self.drive(&table.voltage, &table.floating)?,
                fallback: None,
                place: self.place(&table.name),
            });
        }
        let selectors = document.electrode.iter().flat_map(|table| table.on.items());
        let claimed: HashMap<String, Place> = selectors
            .filter_map(|item| match *item {
                ScalarOr::Scalar(name) => Some((name.to_string(), self.place(&item))),
                ScalarOr::Table(_) => None,
            })
            .collect();
        for Conductor { name, drive, fallback, place } in &geometry.conductors {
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
                    let on = Selector { parts, place: place.clone() };
                    let place = place.clone();
                    terminals.push(Terminal {
                        name: name.clone(),
                        on,
                        drive: drive.clone(),
                        fallback: fallback.clone(),
                        place,
                    });
                }
            }
        }
        let network = document.network.as_ref().map(|table| self.network(table, &mut terminals, warnings));
        let network = network.transpose()?;
        let electrodes = terminals.into_iter().map(|Terminal { name, on, drive, fallback, place }| {
            let label = "give it a `voltage` or `floating = true`, or list it in `network.ports`";
            let drive = drive
                .or(fallback)
                .ok_or_else(|| place.error(format!("electrode `{name}` is wired to nothing"), label))?;
            Ok(Electrode { name, on, drive })
        });
        Ok((electrodes.collect::<Result<_>>()?, network))
    }

    pub(super) fn drive(&self, voltage: &Option<SignalEntry>, floating: &Option<At<bool>>) -> Result<Option<Drive>> {
        match (voltage, floating.as_ref().filter(|floating| ***floating)) {
            (Some(_), Some(floating)) => Err(self.error(floating, "a floating electrode has no `voltage`", "keep one")),
            (Some(voltage), None) => Ok(Some(Drive::Voltage(self.signal(voltage, VOLTAGE)?))),
            (None, floating) => Ok(floating.map(|_| Drive::Floating)),
        }
    }

    fn network(&self, table: &NetworkTable, terminals: &mut [Terminal], warnings: &mut Vec<String>) -> Result<Network> {
        let impedance = self.positive(&table.impedance, RESISTANCE)?;
        let names = table.ports.cloned_items();
        if !(1..=MOST_PORTS).contains(&names.len()) {
            return Err(self.error(&table.ports, format!("a network has 1 to {MOST_PORTS} ports"), ""));
        }
        let mut ports = Vec::new();
        for name in &names {
            let port = terminals.iter().position(|terminal| terminal.name == **name).ok_or_else(|| {
                let label = suggestion(name, terminals.iter().map(|terminal| &terminal.name));
                self.error(name, format!("port `{}` is no electrode", **name), label)
            })?;
            self.require_file_name(name, "port")?;
            match terminals[port].drive.replace(Drive::Port { source: Signal::constant(0.0), impedance }) {
                Some(Drive::Port { .. }) => return Err(self.error(name, "this port is listed twice", "")),
                Some(Drive::Floating) => {
                    return Err(self.error(name, format!("port `{}` is floating", **name), "remove its `floating`"));
                }
                Some(Drive::Voltage(signal)) if signal.varies_in_time() || signal.offset != 0.0 => {
                    let message = format!("the network drives port `{}`, so its voltage is not used", **name);
                    warnings.push(signal.place.warning(message, ""));
                }
                _ => {}
            }
            ports.push(port);
        }
        let band = self.array(&table.band, "[lowest, highest]", |end| self.positive(end, FREQUENCY))?;
        if band[0] >= band[1] {
            return Err(self.error(&table.band, "the band must rise", "write the lowest frequency first"));
        }
        let points = self.count(&table.points, 2..=1_000_000)?;
        Ok(Network { ports, band, points, impedance, band_place: self.place(&table.band) })
    }
}
