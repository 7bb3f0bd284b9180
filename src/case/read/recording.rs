//! What a run records: probes, planes, lines, snapshots and checkpoints.

use std::collections::HashSet;

use super::Reader;
use crate::case::document::{At, CheckpointTable, Document, LineTable, PlaneTable, Quantity, Scalar, Text, Texts};
use crate::case::units::{self, FREQUENCY, NUMBER, TIME};
use crate::case::{CheckpointInterval, Field, Output, Probe, Sampling, SamplingShape};
use crate::error::Result;

/// On one plane or line.
const MOST_SAMPLES: usize = 1 << 24;

const MOST_SNAPSHOTS: usize = 1_000_000;

impl Reader {
    pub(super) fn probes(&self, document: &Document) -> Result<Vec<Probe>> {
        let mut taken = HashSet::new();
        let probes = document.probe.iter().map(|table| {
            let name = self.new_name(&table.name, "probe", &mut taken)?;
            Ok(Probe { name, at: self.point(&table.at)?, place: self.place(&table.at) })
        });
        probes.collect()
    }

    pub(super) fn output(&self, document: &Document) -> Result<Output> {
        let mut taken = HashSet::new();
        let mut sampling = |name: &Text,
                            shape,
                            fields: &Texts,
                            [interval, frequency, settle]: [&Option<Quantity>; 3]| {
            if frequency.is_none() {
                self.forbid(settle.as_ref(), "`settle` needs a `frequency`", "it says when the amplitude is fitted")?;
            }
            self.require_file_name(name, "plane or line")?;
            if fields.items().is_empty() {
                return Err(self.error(fields, "there is nothing to sample", "the list is empty"));
            }
            Ok(Sampling {
                name: self.new_name(name, "plane or line", &mut taken)?,
                shape,
                fields: self.fields(fields)?,
                interval: interval.as_ref().map(|interval| self.positive(interval, TIME)).transpose()?,
                frequency: frequency.as_ref().map(|frequency| self.positive(frequency, FREQUENCY)).transpose()?,
                settle: settle.as_ref().map(|settle| self.not_negative(settle, TIME)).transpose()?,
                place: self.place(name),
            })
        };
        let mut samplings = Vec::new();
        for table in &document.plane {
            samplings.push(sampling(
                &table.name,
                self.plane(table)?,
                &table.fields,
                [&table.interval, &table.frequency, &table.settle],
            )?);
        }
        for table in &document.line {
            samplings.push(sampling(
                &table.name,
                self.line(table)?,
                &table.fields,
                [&table.interval, &table.frequency, &table.settle],
            )?);
        }
        let mut fields = self.fields(&document.output.fields)?;
        fields.retain(|field| !matches!(field, Field::Potential | Field::Displacement));
        Ok(Output { snapshots: self.count(&document.output.snapshots, 0..=MOST_SNAPSHOTS)?, fields, samplings })
    }

    fn fields(&self, names: &Texts) -> Result<Vec<Field>> {
        let choices = [&Field::ALL.map(|field| (field.name(), field))[..], &[("field", Field::ElectricField)]].concat();
        let mut fields = Vec::new();
        for name in names.cloned_items() {
            let field = self.choice(&name, "field", &choices)?;
            if !fields.contains(&field) {
                fields.push(field);
            }
        }
        Ok(fields)
    }

    fn plane(&self, table: &At<PlaneTable>) -> Result<SamplingShape> {
        let extent = self.open_extent([&table.x, &table.y, &table.z])?;
        let flat: Vec<usize> = (0..3).filter(|&axis| extent[axis][0] == extent[axis][1]).collect();
        let [normal] = flat[..] else {
            let label = "give one value for just one of `x`, `y` and `z`, such as `z = 0`";
            return Err(self.error(table, "this is not a plane", label));
        };
        let points = table.points.as_ref().map(|list| {
            let [first, second] = self.array(list, "one count for each axis", |count| self.samples(count))?;
            if first * second > MOST_SAMPLES {
                return Err(self.error(list, "this plane has too many points", format!("at most {MOST_SAMPLES}")));
            }
            Ok([first, second])
        });
        Ok(SamplingShape::Plane { normal, extent, points: points.transpose()? })
    }

    fn line(&self, table: &LineTable) -> Result<SamplingShape> {
        let from = self.point(&table.from)?;
        let to = self.point(&table.to)?;
        if from == to {
            return Err(self.error(&table.to, "this line has no length", "for one point, use a [[probe]]"));
        }
        Ok(SamplingShape::Line {
            from,
            to,
            points: table.points.as_ref().map(|count| self.samples(count)).transpose()?,
        })
    }

    fn samples(&self, count: &Quantity) -> Result<usize> {
        self.count(count, 2..=MOST_SAMPLES)
    }

    pub(super) fn checkpoint(&self, table: &At<CheckpointTable>) -> Result<CheckpointInterval> {
        match (&table.steps, &table.minutes) {
            (Some(steps), None) => Ok(CheckpointInterval::Steps(self.count(steps, 1..=1_000_000_000_000)? as u64)),
            (None, Some(minutes)) => Ok(CheckpointInterval::Minutes(match &**minutes {
                Scalar::Text(text) if matches!(units::parse(text), Ok((_, Some(TIME)))) => {
                    self.positive(minutes, TIME)? / 60.0
                }
                _ => self.positive(minutes, NUMBER)?,
            })),
            _ => Err(self.error(table, "[checkpoint] needs exactly one of `steps` and `minutes`", "")),
        }
    }
}
