use super::*;

pub(super) fn stored(name: &str) -> String {
    format!("{}/tests/cases/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn every_case_and_example_is_unchanged_by_being_written_out() {
    let paths = std::fs::read_dir(stored("")).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| path.extension().is_some_and(|extension| extension == "toml"));
    let files = paths.map(|path| Case::read(path, &[""; 0]));
    for case in files.chain(EXAMPLES.iter().map(|example| Case::example(example.name))) {
        let case = case.unwrap();
        let again = Case::parse(&case.to_toml()).unwrap();
        assert_eq!(again.to_toml(), case.to_toml());
        assert_eq!(case.differences(&again), [""; 0]);
    }
}

#[test]
fn differences_name_the_changed_keys_and_ignore_spelling() {
    let gate = Case::example("gate").unwrap();
    let changed = gate.with("mesh.size", "0.1um").unwrap().with("electrode.gate.voltage", 2).unwrap();
    assert_eq!(changed.with("time.end", "3 ns").unwrap().differences(&gate), ["electrode.gate.voltage", "time.end"]);
}
