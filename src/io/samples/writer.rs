//! The file of a plane or a line, which the root alone writes.
//!
//! Frames wait in memory and are written in batches. The file is laid out for a number of frames, and after that only
//! its arrays are filled in, so a killed job cannot damage it. It changes its length by copy and rename.

use std::path::PathBuf;

use hdf5::File;
use hdf5::types::VarLenUnicode;

use super::{VERSION, amplitude_arrays, dimensions};
use crate::case::Field;
use crate::error::Result;
use crate::io::hdf::{self, SharedFile};
use crate::io::{folder, ownership};
use crate::parallel::World;
use crate::sampling::points::{SamplePoints, between};
use crate::spatial::{AXIS_NAMES, axes_across};

/// What a file holds.
pub(super) struct SampleFile {
    pub name: String,
    /// Its place among the planes and lines of the run.
    pub number: usize,
    pub points: SamplePoints,
    pub fields: Vec<Field>,
    pub frequency: Option<f64>,
}

pub(super) struct Writer {
    pub path: PathBuf,
    /// How many frames the file has, and how many it has room for. One from before a restart is always laid out anew.
    stored: usize,
    room: Option<usize>,
    waiting_times: Vec<f64>,
    /// For each field.
    waiting_values: Vec<Vec<f64>>,
}

impl Writer {
    /// Goes on after the first `kept` frames of the file.
    pub fn new(path: PathBuf, contents: &SampleFile, kept: usize) -> Self {
        let waiting_values = vec![Vec::new(); contents.fields.len()];
        Self { path, stored: kept, room: None, waiting_times: Vec::new(), waiting_values }
    }

    pub fn push(&mut self, time: f64, values: Vec<Vec<f64>>) {
        self.waiting_times.push(time);
        self.waiting_values.iter_mut().zip(values).for_each(|(waiting, values)| waiting.extend(values));
    }

    /// Writes what waits, into a file with `room` for so many frames. Each field's `amplitudes` are its real parts
    /// and then its imaginary ones.
    pub fn flush(&mut self, contents: &SampleFile, room: usize, amplitudes: &[Vec<f64>]) -> Result<()> {
        ownership::confirm_for(&self.path)?;
        let is_new = self.room != Some(room);
        let target = if is_new { folder::partial(&self.path) } else { self.path.clone() };
        if is_new {
            let frames = room + if contents.frequency.is_some() { 2 } else { 0 };
            let bytes = frames as u64 * contents.frame_bytes() + 32 * contents.points.point_count() as u64;
            hdf::create(&target, bytes, |file| contents.lay_out(file, room))?;
        }
        let file = SharedFile::to_write(&World::solo(), &target)?;
        // Only now is it certain that the open file is this run's, and not a successor's.
        ownership::confirm_for(&self.path)?;
        if is_new && self.stored > 0 {
            self.copy_stored(contents, &file)?;
        }
        for (field, values) in contents.fields.iter().zip(&self.waiting_values) {
            file.write_rows(field.name(), self.stored as u64, values)?;
        }
        for (&field, values) in contents.fields.iter().zip(amplitudes) {
            for (array, part) in amplitude_arrays(field).iter().zip(values.chunks(values.len() / 2)) {
                file.write_rows(array, 0, part)?;
            }
        }
        // A frame counts once it has its time.
        file.write_rows("t", self.stored as u64, &self.waiting_times)?;
        file.close()?;
        if is_new {
            if self.stored > 0 {
                folder::sync(&target)?;
            }
            ownership::confirm_for(&self.path)?;
            folder::publish(&self.path)?;
        }
        self.stored += self.waiting_times.len();
        self.room = Some(room);
        self.waiting_times.clear();
        self.waiting_values.iter_mut().for_each(Vec::clear);
        Ok(())
    }

    fn copy_stored(&self, contents: &SampleFile, file: &SharedFile) -> Result<()> {
        let old = SharedFile::to_read(&World::solo(), &self.path)?;
        let points = contents.points.point_count();
        let arrays = contents.fields.iter().map(|field| (field.name(), points * field.components()));
        for (array, values_per_frame) in arrays.chain([("t", 1)]) {
            let mut values = vec![0.0_f64; values_per_frame];
            for frame in 0..self.stored as u64 {
                old.read_rows(array, frame, &mut values)?;
                file.write_rows(array, frame, &values)?;
            }
        }
        Ok(())
    }
}

impl SampleFile {
    pub fn frame_bytes(&self) -> u64 {
        8 * (1 + self.points.point_count() * self.fields.iter().map(|field| field.components()).sum::<usize>()) as u64
    }

    fn lay_out(&self, file: &File, frames: usize) -> hdf5::Result<()> {
        hdf::attribute(file, "format", VERSION)?;
        hdf::text_attribute(file, "kind", self.points.kind())?;
        hdf::text_attribute(file, "name", &self.name)?;
        hdf::attribute(file, "number", self.number as u64)?;
        self.frequency.map_or(Ok(()), |frequency| hdf::attribute(file, "frequency", frequency))?;
        coordinate(file, "t", "s", &vec![f64::NAN; frames])?;

        let mut arrays = Vec::new();
        let (space, positions) = self.lay_out_space(file)?;
        if let SamplePoints::Line { .. } = self.points {
            arrays.extend(AXIS_NAMES.map(|axis| (axis.to_owned(), vec!["distance"])));
        }
        for &field in &self.fields {
            let components = component_axis(file, field)?;
            let in_space: Vec<(&str, usize)> = space.iter().copied().chain(components).collect();
            let mut wanted = vec![(field.name().to_owned(), [&[("t", frames)], &in_space[..]].concat())];
            if self.frequency.is_some() {
                wanted.extend(amplitude_arrays(field).map(|name| (name, in_space.clone())));
            }
            for (name, axes) in wanted {
                let (axes, shape): (Vec<&str>, Vec<usize>) = axes.into_iter().unzip();
                let array = hdf::empty_array::<f64>(file, &name, &shape)?;
                hdf::text_attribute(&array, "units", if field.unit().is_empty() { "1" } else { field.unit() })?;
                hdf::text_attribute(&array, "coordinates", positions)?;
                arrays.push((name, axes));
            }
        }
        dimensions::attach(file, &arrays)
    }

    /// Returns the axes in space with their lengths, the slowest first; and the other arrays that give positions.
    fn lay_out_space(&self, file: &File) -> hdf5::Result<(Vec<(&'static str, usize)>, &'static str)> {
        let even =
            |ends: [f64; 2], count: usize| (0..count).map(|index| between(ends, index, count)).collect::<Vec<_>>();
        match self.points {
            SamplePoints::Plane { normal, extent, counts } => {
                hdf::text_attribute(file, "normal", AXIS_NAMES[normal])?;
                let position = file.new_dataset::<f64>().create(AXIS_NAMES[normal])?;
                position.write_scalar(&extent[normal][0])?;
                hdf::text_attribute(&position, "units", "m")?;
                let mut axes = Vec::new();
                for (axis, count) in axes_across(normal).into_iter().zip(counts).rev() {
                    coordinate(file, AXIS_NAMES[axis], "m", &even(extent[axis], count))?;
                    axes.push((AXIS_NAMES[axis], count));
                }
                Ok((axes, AXIS_NAMES[normal]))
            }
            SamplePoints::Line { from, to, count } => {
                let length = (0..3).map(|axis| (to[axis] - from[axis]).powi(2)).sum::<f64>().sqrt();
                coordinate(file, "distance", "m", &even([0.0, length], count))?;
                (0..3).try_for_each(|axis| {
                    coordinate(file, AXIS_NAMES[axis], "m", &even([from[axis], to[axis]], count))
                })?;
                Ok((vec![("distance", count)], "x y z"))
            }
        }
    }
}

fn coordinate(file: &File, name: &str, unit: &str, values: &[f64]) -> hdf5::Result<()> {
    let array = hdf::array(file, name, values)?;
    hdf::text_attribute(&array, "units", unit)
}

/// The axis that names the components of a field, if it has several. Fields of one kind share it.
fn component_axis(file: &File, field: Field) -> hdf5::Result<Option<(&'static str, usize)>> {
    let axis = match field.components() {
        1 => return Ok(None),
        3 => "component",
        _ => "voigt",
    };
    if !file.link_exists(axis) {
        let names: Vec<VarLenUnicode> = field.component_names().iter().filter_map(|name| name.parse().ok()).collect();
        hdf::array(file, axis, &names)?;
    }
    Ok(Some((axis, field.components())))
}
