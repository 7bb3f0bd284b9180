//! Gmsh files, from the sections to the checked hexahedra.
#![no_main]

use std::sync::LazyLock;

use sawsim_mpi::{Case, fuzzing};

static CASES: LazyLock<[Case; 2]> = LazyLock::new(|| {
    let text = "time.end = 0\nmesh.file = 'example:round-gate.msh'\nregion = [{ name = '*', material = 'GaAs' }]";
    [1, 2].map(|order| Case::parse(text).unwrap().with("mesh.order", order).unwrap())
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(volume) = fuzzing::mesh(&CASES[bytes.len() % 2], bytes) {
        assert!(volume.is_finite() && volume > 0.0);
    }
});
