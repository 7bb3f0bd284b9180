//! The reader, from text to values and to messages.

mod layouts;
mod properties;
mod refusals;
mod transducers;

use std::fs;

use tempfile::TempDir;

use super::*;
use crate::{input, units};

const PLATE: &str = r#"
[mesh]
size = "1 um"

[[block]]
name = "plate"
material = "LiNbO3"
x = [0, "20 um"]
y = ["-5 um", "5 um"]
z = ["-3 um", 0]

[time]
end = "1 ns"
"#;

const NO_SETTINGS: &[&str] = &[];

fn plate_with(tables: &str, settings: &[&str]) -> Result<Case> {
    input::read(Source::new("plate.toml".into(), Path::new(""), format!("{PLATE}{tables}")).with_settings(settings))
}

#[track_caller]
fn assert_refused(case: Result<Case>, phrases: &[&str]) {
    let Err(error) = case else { panic!("accepted, where {phrases:?} was expected") };
    assert_eq!(error.kind(), crate::ErrorKind::Input);
    assert!(phrases.iter().all(|phrase| error.to_string().contains(phrase)), "expected {phrases:?} in:\n{error}");
}

/// The boxes of an electrode in whole nanometres, in order.
fn boxes_of(case: &Case, name: &str) -> Vec<[[i64; 2]; 3]> {
    let electrode = case.electrodes.iter().find(|electrode| electrode.name == name).expect(name);
    let mut boxes = Vec::new();
    for part in &electrode.on.parts {
        let SelectorPart::Box(extent) = part else { panic!("{part:?}") };
        boxes.push(extent.map(|range| range.map(|end| (end * 1e9).round() as i64)));
    }
    boxes.sort();
    boxes
}

fn stored(path: &str) -> String {
    format!("{}/tests/{path}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn every_case_and_example_is_unchanged_by_being_written_out() {
    let paths = fs::read_dir(stored("cases")).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| path.extension().is_some_and(|extension| extension == "toml"));
    let files = paths.map(|path| Case::read(path, NO_SETTINGS));
    for case in files.chain(EXAMPLES.iter().map(|example| Case::example(example.name))) {
        let case = case.unwrap();
        let again = Case::parse(&case.to_toml()).unwrap();
        assert_eq!(again.to_toml(), case.to_toml());
        assert_eq!(case.differences(&again), NO_SETTINGS);
    }
}

#[test]
fn a_stored_case_of_format_1_keeps_its_meaning() {
    let case = Case::read(stored("formats/case-1.toml"), NO_SETTINGS).unwrap();
    let names: Vec<&str> = case.electrodes.iter().map(|electrode| electrode.name.as_str()).collect();
    assert_eq!(names, ["back", "in", "in.ground", "mirror"]);
    assert_eq!(boxes_of(&case, "in"), [[[4250, 4750], [0, 500], [0, 100]], [[6250, 6750], [0, 500], [0, 100]]]);
    assert_eq!((case.mesh.order, case.mesh.periodic), (2, [false, true, false]));
    let crystal = crate::material::find("LiNbO3").unwrap().material.rotated([0.0, 38.0, 0.0]);
    assert_eq!((case.regions[1].material.c, case.regions[1].material.loss.unwrap().q), (crystal.c, 1000.0));
    assert!((case.tractions[0].components[2].as_ref().unwrap().value(1.25e-10, [0.0; 3]) - 3e6).abs() < 1e-3);
    assert_eq!((case.time.end, case.solver.tolerance, case.probes[0].at), (Some(1e-9), 1e-6, [1e-5, 0.0, 0.0]));
    assert_refused(Case::parse("format = 2\nnew_key = 1"), &["unknown format", "reads format 1"]);
}

#[test]
fn differences_name_the_changed_keys_and_ignore_spelling() {
    let gate = Case::example("gate").unwrap();
    let changed = gate.with("mesh.size", "0.1um").unwrap().with("electrode.gate.voltage", 2).unwrap();
    assert_eq!(changed.with("time.end", "3 ns").unwrap().differences(&gate), ["electrode.gate.voltage", "time.end"]);
}

#[test]
fn a_file_counts_by_its_contents_and_is_found_from_any_folder() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("a.toml");
    let wave = folder.path().join("wave.csv");
    fs::write(&path, format!("{PLATE}[[electrode]]\nname = 'e'\non = 'zmin'\nvoltage.file = 'wave.csv'")).unwrap();
    fs::write(&wave, "0,0\n1,1").unwrap();
    let written = Case::read(&path, NO_SETTINGS).unwrap().to_toml();
    let differences = || Case::read(&path, NO_SETTINGS).unwrap().differences(&Case::parse(&written).unwrap());
    assert_eq!(differences(), NO_SETTINGS);
    fs::write(&wave, "0,0\n1,2").unwrap();
    assert_eq!(differences(), ["electrode.e.voltage.file"]);
}

#[test]
fn settings_replace_add_and_remove() {
    let settings = [
        "mesh.size=[1e-6, '2 um', 3e-6]",
        "block.plate.euler=[1, 2, 3]",
        "block[0].cut=128yx",
        "probe.0={ name = 'a.b', at = [0, 0, 0] }",
        "probe.\"a.b\".at.0=5 um",
        "time.step=1ps",
        "time.step=",
        "title=bare text, = too",
    ];
    let case = plate_with("", &settings).unwrap();
    let MeshSource::Blocks { blocks, .. } = &case.mesh.source else { panic!() };
    assert_eq!((blocks[0].size, case.probes[0].at, case.time.step), ([1e-6, 2e-6, 3e-6], [5e-6, 0.0, 0.0], None));
    assert_eq!(case.regions[0].material, crate::material::find("LiNbO3").unwrap().material.rotated([0.0, 38.0, 0.0]));
    assert_eq!(case.title, "bare text, = too");
}

#[test]
fn signals_follow_their_definitions() {
    let value = |signal: &str, time: f64| {
        let case = plate_with(&format!("[[traction]]\non = 'zmax'\ntx = {signal}"), &[]).unwrap();
        case.tractions[0].components[0].as_ref().unwrap().value(time, [2.0, 3.0, 4.0])
    };
    let values = [
        ("'-5 kPa'", 1.0, -5e3),
        ("{ shape = 'sine', amplitude = 2, frequency = 1, phase = 30, offset = 1 }", 0.0, 2.0),
        ("{ shape = 'sine', amplitude = 2, frequency = 1, ramp = 0.5 }", 0.25, 1.0),
        ("{ shape = 'burst', amplitude = 2, frequency = 1, cycles = 1 }", 0.25, 1.0),
        ("{ shape = 'burst', amplitude = 2, frequency = 1, cycles = 1 }", 1.25, 0.0),
        ("{ shape = 'ricker', amplitude = 2, frequency = 3 }", 0.5, 2.0),
        ("{ shape = 'ricker', amplitude = 1, frequency = 1, delay = 0 }", std::f64::consts::FRAC_1_PI, -(-1f64).exp()),
        ("{ shape = 'step', before = 7, after = 1 }", 0.0, 7.0),
        ("{ shape = 'step', before = 7, after = 1 }", 1e-30, 1.0),
        ("{ formula = '-x^2 + y/z*t - 2^-1 + 2^3^2', offset = 1 }", 8.0, 514.5),
    ];
    for (signal, time, expected) in values {
        assert!((value(signal, time) - expected).abs() < 1e-12, "{signal} at {time}: {}", value(signal, time));
    }
}

#[test]
fn a_case_reads_the_same_however_it_was_saved() {
    let text = format!("title = 'Gerät µ'\n{}", PLATE.replace("1 um", "1µm").replace("LiNbO3", "linbo3"));
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let saved = [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.replace("1µm", "1\u{a0}\u{3bc}m").into_bytes(),
        text.chars().map(|character| character as u8).collect(),
        utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
    ];
    let folder = TempDir::new().unwrap();
    let clean = plate_with("", &[]).unwrap();
    for bytes in saved {
        fs::write(folder.path().join("a.toml"), &bytes).unwrap();
        let case = Case::read(folder.path().join("a.toml"), NO_SETTINGS).unwrap();
        assert_eq!(case.title, "Gerät µ");
        assert_eq!(format!("{:?}", case.mesh.source), format!("{:?}", clean.mesh.source));
        assert_eq!(case.regions[0].material, clean.regions[0].material);
    }
}

#[test]
fn a_guessed_encoding_is_told() {
    let folder = TempDir::new().unwrap();
    let read = |first_line: &[u8], header: &[u8]| {
        let electrode = b"[[electrode]]\nname = 'e'\non = 'zmin'\nvoltage.file = 'wave.csv'";
        fs::write(folder.path().join("a.toml"), [first_line, PLATE.as_bytes(), electrode].concat()).unwrap();
        fs::write(folder.path().join("wave.csv"), [header, b"\n0;0\n1;1"].concat()).unwrap();
        Case::read(folder.path().join("a.toml"), NO_SETTINGS)
    };
    let warnings = read(b"\ntitle = '\xcb\xe8\xed\xe8\xff'", b"t;\xcd\xe0\xef\xf0, \xec\xc2").unwrap().warnings;
    assert!(
        warnings[0].contains("case file is not UTF-8, and was read as Latin-1") && warnings[0].contains("a.toml:2:10")
    );
    assert!(warnings[1].contains("signal file is not UTF-8"), "{warnings:?}");
    assert_eq!(read("title = 'Линия'".as_bytes(), b"t (\xb5s);U").unwrap().warnings, NO_SETTINGS);
    assert_refused(read(b"solver.tolerance = '1 \x83\xca'", b""), &["unknown unit", "case file is not UTF-8"]);
    assert_refused(read(b"", b"t (\xed\xf1);U"), &["line 1", "signal file is not UTF-8"]);
}

#[test]
fn a_path_with_backslashes_is_found_or_explained() {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("data")).unwrap();
    fs::write(folder.path().join("data/new.csv"), "0,0\n1,1").unwrap();
    let read = |path: &str, settings: &[&str]| {
        let text = format!("{PLATE}[[electrode]]\nname = 'e'\non = 'zmin'\nvoltage = {{ file = {path} }}\n");
        input::read(Source::new("a.toml".into(), folder.path(), text).with_settings(settings))
    };
    let everywhere = |path: &str| {
        let settings = [format!("electrode.e.voltage.file={path}"), format!("electrode.e.voltage={{file={path}}}")];
        [read(path, &[]), read("''", &[&settings[0]]), read("''", &[&settings[1]])]
    };
    for case in [r"'data\new.csv'", r#""data\\new.csv""#, r#""data\u002fnew.csv""#].into_iter().flat_map(everywhere) {
        assert_eq!(case.unwrap().signal_files[0].samples, 2);
    }
    let escaped = [r#""data\signal.csv""#, r#""data\new.csv""#, r#""C:\Users\a.csv""#, r#""a\x41.csv""#, r#""data\""#];
    escaped.into_iter().flat_map(everywhere).for_each(|case| assert_refused(case, &["with /", "single quotes"]));
    assert_refused(read(r"'C:\data\new.csv'", &[]), &["Windows"]);
    assert!(read("''", &[r"electrode.e.voltage.file=data\new.csv"]).is_ok());
    assert_refused(read("''", &["electrode.e.voltage.file=datanew.csv"]), &["did you mean data/new.csv?"]);
    assert_refused(plate_with("[[layout]]\nfile = \"masks\\top.gds\"\nlayer = 1", &[]), &["single quotes"]);
    assert_refused(Case::parse("mesh.file = \"meshes\\bar.msh\""), &["single quotes"]);
}
