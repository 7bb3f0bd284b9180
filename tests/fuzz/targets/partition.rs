//! Stored partitions, from the bytes to the mesh.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    sawsim_mpi::fuzzing::partition(&sawsim_fuzz::saved(bytes)).ok();
});
