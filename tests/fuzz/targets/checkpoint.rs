//! Checkpoints, from the bytes to the saved state.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    sawsim_mpi::fuzzing::checkpoint(&sawsim_fuzz::saved(bytes)).ok();
});
