//! A partition as a VTKHDF file, which ParaView shows and `run --partition` reuses.
//!
//! It has one hexahedron for each cell of a mesh file, and one for each brick of cells of a block mesh.

use std::fmt::Display;
use std::path::Path;

use hdf5::File;

use super::vtkhdf::{self, CORNERS, HEXAHEDRON};
use super::{folder, hdf};
use crate::case::SavedPartition;
use crate::error::{Error, Result};
use crate::mesh::Partition;

const FORMAT: u32 = 1;
const OWNERS: &str = "VTKHDF/CellData/rank";

pub(crate) fn write(partition: &Partition, path: &Path) -> Result<()> {
    let Partition { saved, points, corners, .. } = partition;
    let in_vtk_order = |cell: &[u32; 8]| CORNERS.map(|[i, j, k]| i64::from(cell[i + 2 * j + 4 * k]));
    let bytes = 24 * points.len() + 80 * corners.len() + 48 * saved.bricks.len();
    hdf::create(&folder::partial(path), bytes as u64, |file| {
        hdf::attribute(file, "partition_format", FORMAT)?;
        hdf::attribute(file, "ranks", saved.ranks as u64)?;
        hdf::attribute(file, "mesh_fingerprint", saved.fingerprint)?;
        hdf::array(file, "bricks", saved.bricks.as_flattened())?;
        let root = vtkhdf::lay_out_hexahedra(file, points.len(), corners.len())?;
        root.dataset("Points")?.write_raw(points.as_flattened())?;
        root.dataset("Connectivity")?.write_raw(&corners.iter().flat_map(in_vtk_order).collect::<Vec<_>>())?;
        root.dataset("Offsets")?.write_raw(&(0..=corners.len() as i64).map(|cell| 8 * cell).collect::<Vec<_>>())?;
        root.dataset("Types")?.write_raw(&vec![HEXAHEDRON; corners.len()])?;
        hdf::array(file, OWNERS, &saved.owners)?;
        hdf::ascii_attribute(&*root.group("CellData")?, "Scalars", b"rank")
    })?;
    folder::sync(&folder::partial(path))?;
    folder::publish(path)
}

/// On this rank alone.
pub(crate) fn read(path: &Path) -> Result<SavedPartition> {
    let unreadable =
        |cause: &dyn Display| Error::input(format!("cannot read the partition {}: {cause}", path.display()));
    let bytes = std::fs::metadata(path).map_err(|error| unreadable(&crate::case::cause(&error)))?.len();
    let format = hdf::read(path, |file| file.attr("partition_format")?.read_scalar::<u32>());
    let format = format.map_err(|_| unreadable(&"`sawsim-mpi partition` did not write it, or it is damaged"))?;
    if format != FORMAT {
        return Err(unreadable(&format!("it has format {format}, and this program reads format {FORMAT}")));
    }
    let contents = |file: &File| {
        let (owners, bricks) = (file.dataset(OWNERS)?, file.dataset("bricks")?);
        if owners.size().max(bricks.size()) as u64 > bytes {
            return Err("it is damaged".into());
        }
        Ok(SavedPartition {
            path: path.into(),
            ranks: file.attr("ranks")?.read_scalar::<u64>()? as usize,
            fingerprint: file.attr("mesh_fingerprint")?.read_scalar()?,
            owners: owners.read_raw()?,
            bricks: bricks.read_raw()?.as_chunks().0.to_vec(),
        })
    };
    hdf::read(path, contents).map_err(|error| unreadable(&error))
}
