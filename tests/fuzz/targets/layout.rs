//! GDSII files, from the records to the rectangles.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The version in the header means nothing to the reader, so it chooses the keys.
    let keys = ["", "snap = 1e-7", "crop = true", "crop = true\nsnap = 3e-8\nthickness = 1e-7\nmetal = 'Al'"];
    let keys = keys[usize::from(bytes.get(5).copied().unwrap_or(0)) % keys.len()];
    sawsim_fuzz::plate_with(&format!("[[layout]]\nfile = {:?}\nlayer = 1\n{keys}", sawsim_fuzz::saved(bytes))).ok();
});
