//! Encodings, TOML tables, units, formulas, materials and cuts; and, from the first line, `--set` and the options.
#![no_main]

use sawsim_mpi::{Case, fuzzing};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The other targets cover files, and this one must not open whatever path it invents.
    let letters: Vec<u8> = bytes.iter().copied().filter(|&byte| byte != 0).collect();
    if [&b"file"[..], b"\\u", b"\\U", b"\\x"].iter().any(|word| letters.windows(word.len()).any(|part| part == *word)) {
        return;
    }
    let text = String::from_utf8_lossy(bytes);
    let words: Vec<&str> = text.lines().next().unwrap_or_default().trim_start_matches('#').split(' ').collect();
    fuzzing::arguments(&words);
    let settings: Vec<&str> = words.iter().filter_map(|word| word.strip_prefix("--set=")).collect();
    if let Ok(case) = Case::read(sawsim_fuzz::saved(bytes), &settings) {
        let again = Case::parse(&case.to_toml()).unwrap();
        assert_eq!(case.differences(&again), [""; 0]);
    }
});
