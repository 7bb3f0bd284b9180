//! Signal files, and the tables of an earlier run.
#![no_main]

use sawsim_mpi::fuzzing;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = sawsim_fuzz::saved(bytes);
    sawsim_fuzz::plate_with(&format!("[[electrode]]\nname = 'e'\non = 'zmin'\nvoltage.file = {path:?}")).ok();
    fuzzing::touchstone(&path).ok();
    if let Ok(columns) = fuzzing::result_table(&path) {
        assert!(columns.iter().all(|column| column.len() == columns[0].len()));
    }
});
