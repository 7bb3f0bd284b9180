//! HDF5's *dimension scales*, by which h5py, xarray and NetCDF know the axes of an array.
//!
//! They are three attributes. HDF5's own functions for them are in a second library, which a cluster may not have.

use hdf5::types::{FixedAscii, VarLenArray};
use hdf5::{Attribute, Dataspace, Datatype, File, H5Type, ObjectReference1};
use hdf5_metno_sys::{h5a, h5p, h5t};

#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct BackReference {
    dataset: ObjectReference1,
    dimension: u32,
}

/// Each of the `arrays` comes with the names of its axes, which are arrays of the file too.
pub(super) fn attach(file: &File, arrays: &[(String, Vec<&str>)]) -> hdf5::Result<()> {
    let mut users = std::collections::BTreeMap::<&str, Vec<BackReference>>::new();
    for (array, axes) in arrays {
        let mut scales = Vec::new();
        for (dimension, &axis) in (0..).zip(axes) {
            scales.push(VarLenArray::from([file.reference::<ObjectReference1>(axis)?]));
            users.entry(axis).or_default().push(BackReference { dataset: file.reference(array)?, dimension });
        }
        file.dataset(array)?.new_attr_builder().with_data(&scales).create("DIMENSION_LIST")?;
    }
    for (axis, users) in users {
        let scale = file.dataset(axis)?;
        terminated_text(&scale, c"CLASS", "DIMENSION_SCALE")?;
        terminated_text(&scale, c"NAME", axis)?;
        scale.new_attr_builder().with_data(&users).create("REFERENCE_LIST")?;
    }
    Ok(())
}

/// A scale's `CLASS` must be 16 bytes that end in a zero, and the `hdf5` crate only pads text.
fn terminated_text(owner: &hdf5::Location, name: &std::ffi::CStr, text: &str) -> hdf5::Result<()> {
    let kind = Datatype::from_type::<FixedAscii<16>>()?;
    let space = Dataspace::try_new(())?;
    // SAFETY: the identifiers are live, `name` ends in a zero, and the new attribute's identifier gets one owner.
    let attribute: Attribute = hdf5::sync::sync(|| unsafe {
        hdf5::h5check(h5t::H5Tset_strpad(kind.id(), h5t::H5T_str_t::H5T_STR_NULLTERM))?;
        let id = h5a::H5Acreate2(owner.id(), name.as_ptr(), kind.id(), space.id(), h5p::H5P_DEFAULT, h5p::H5P_DEFAULT);
        hdf5::from_id(hdf5::h5check(id)?)
    })?;
    attribute.write_scalar(&FixedAscii::<16>::from_ascii(text).map_err(|error| error.to_string())?)
}
