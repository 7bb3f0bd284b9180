//! Reads the file of a plane or a line, one frame at a time.

use std::path::Path;

use hdf5::File;
use hdf5::types::VarLenUnicode;

use super::{VERSION, amplitude_arrays};
use crate::case::Field;
use crate::error::Result;
use crate::io::folder;
use crate::io::hdf::{self, SharedFile};
use crate::parallel::World;
use crate::spatial::{AXIS_NAMES, axes_across};

pub(crate) enum Coordinates {
    /// `axes` holds the coordinates along each of [`axes_across`] the normal.
    Plane {
        normal: usize,
        position: f64,
        axes: [Vec<f64>; 2],
    },
    Line {
        ends: [[f64; 3]; 2],
        distances: Vec<f64>,
    },
}

pub(crate) struct Samples {
    pub name: String,
    pub geometry: Coordinates,
    pub fields: Vec<Field>,
    /// Of the frames that were written.
    pub times: Vec<f64>,
    pub frequency: Option<f64>,
    number: u64,
    file: SharedFile,
}

impl Samples {
    /// The planes and lines in a folder, in the order of their case.
    pub fn all_in(folder: &Path) -> Result<Vec<Self>> {
        let names = folder::names(folder)?.into_iter().filter(|name| folder::is_plane_or_line(name));
        let mut all = names.map(|name| Self::open(&folder.join(name))).collect::<Result<Vec<_>>>()?;
        all.sort_by_key(|samples| samples.number);
        Ok(all)
    }

    fn open(path: &Path) -> Result<Self> {
        let unreadable = |error: hdf5::Error| folder::cannot_read(path, error);
        let header = hdf::read(path, |file| {
            let times = times(file)?;
            let fields = Field::ALL.into_iter().filter(|field| file.link_exists(field.name())).collect();
            let frequency = file.attr("frequency").and_then(|attribute| attribute.read_scalar()).ok();
            Ok((text(file, "name")?, geometry(file)?, fields, times, frequency, file.attr("number")?.read_scalar()?))
        });
        let (name, geometry, fields, times, frequency, number) = header.map_err(unreadable)?;
        Ok(Self { name, geometry, fields, times, frequency, number, file: SharedFile::to_read(&World::solo(), path)? })
    }

    /// The components of one point after another, with a plane's first axis fastest.
    pub fn frame(&self, field: Field, frame: usize) -> Result<Vec<f64>> {
        self.read(field, field.name(), frame)
    }

    /// The real and the imaginary parts, each laid out as a frame is.
    pub fn amplitude(&self, field: Field) -> Result<[Vec<f64>; 2]> {
        let [real, imaginary] = amplitude_arrays(field);
        Ok([self.read(field, &real, 0)?, self.read(field, &imaginary, 0)?])
    }

    fn read(&self, field: Field, array: &str, first_row: usize) -> Result<Vec<f64>> {
        let points = match &self.geometry {
            Coordinates::Plane { axes, .. } => axes[0].len() * axes[1].len(),
            Coordinates::Line { distances, .. } => distances.len(),
        };
        let mut values = vec![0.0; points * field.components()];
        self.file.read_rows(array, first_row as u64, &mut values)?;
        Ok(values)
    }
}

/// The times of the frames that a resumed run finds in a file. No text is read: HDF5 keeps no checksum of it, and may
/// crash if it is damaged.
pub(crate) fn stored_times(path: &Path) -> hdf5::Result<Vec<f64>> {
    hdf::read(path, |file| {
        file.member_names()?.iter().try_for_each(|array| file.dataset(array).map(drop))?;
        times(file)
    })
}

fn times(file: &File) -> hdf5::Result<Vec<f64>> {
    let version: u32 = file.attr("format")?.read_scalar()?;
    if version != VERSION {
        return Err(format!("it has format version {version}, and this program reads {VERSION}").into());
    }
    Ok(hdf::values(file, "t")?.into_iter().take_while(|time: &f64| time.is_finite()).collect())
}

fn geometry(file: &File) -> hdf5::Result<Coordinates> {
    let axis = |name: &str| match hdf::values::<f64>(file, name)? {
        values if values.len() < 2 => Err(hdf5::Error::from(format!("its axis `{name}` is too short"))),
        values => Ok(values),
    };
    if text(file, "kind")? == "line" {
        let along = [axis("x")?, axis("y")?, axis("z")?];
        let ends = [along.each_ref().map(|values| values[0]), along.each_ref().map(|values| values[values.len() - 1])];
        return Ok(Coordinates::Line { ends, distances: axis("distance")? });
    }
    let name = text(file, "normal")?;
    let normal = AXIS_NAMES.iter().position(|&axis| axis == name).ok_or("its normal is no axis")?;
    let [first, second] = axes_across(normal).map(|across| axis(AXIS_NAMES[across]));
    Ok(Coordinates::Plane { normal, position: file.dataset(&name)?.read_scalar()?, axes: [first?, second?] })
}

fn text(file: &File, attribute: &str) -> hdf5::Result<String> {
    Ok(file.attr(attribute)?.read_scalar::<VarLenUnicode>()?.to_string())
}
