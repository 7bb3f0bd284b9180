//! `[[electrode]]` and `[network]`.

use std::collections::HashSet;

use super::Reader;
use super::geometry::Geometry;
use crate::case::document::{At, Document, NetworkTable, SignalEntry};
use crate::case::units::{FREQUENCY, RESISTANCE, VOLTAGE};
use crate::case::{Drive, Electrode, Network, Place, Selector, Signal, suggestion};
use crate::error::Result;

const MOST_PORTS: usize = 99;

/// An electrode, before the network has claimed its ports.
struct Terminal {
    name: String,
    on: Selector,
    drive: Option<Drive>,
    place: Place,
}

impl Reader {
    pub(super) fn electrodes(
        &self,
        document: &Document,
        geometry: &Geometry,
        warnings: &mut Vec<String>,
    ) -> Result<(Vec<Electrode>, Option<Network>)> {
        let (mut terminals, mut taken) = (Vec::new(), HashSet::new());
        for table in &document.electrode {
            terminals.push(Terminal {
                name: self.new_name(&table.name, "electrode", &mut taken)?,
                on: self.selector(geometry, &table.on)?,
                drive: self.drive(&table.voltage, &table.floating)?,
                place: self.place(&table.name),
            });
        }
        let network = document.network.as_ref().map(|table| self.network(table, &mut terminals, warnings));
        let network = network.transpose()?;
        let electrodes = terminals.into_iter().map(|Terminal { name, on, drive, place }| {
            let label = "give it a `voltage` or `floating = true`, or list it in `network.ports`";
            let drive = drive.ok_or_else(|| place.error(format!("electrode `{name}` is wired to nothing"), label))?;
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
        let (impedance, names) = (self.positive(&table.impedance, RESISTANCE)?, table.ports.cloned_items());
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
