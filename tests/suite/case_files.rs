//! Case files through the binary: the examples, bad input on several ranks, and files that a case names.

use crate::support::{Sandbox, case, difference, peak, repository};

#[test]
fn every_listed_example_is_sound_with_no_other_file() {
    let sandbox = Sandbox::new();
    let list = sandbox.sawsim(1, &["example"]).succeeds().stdout;
    let names: Vec<&str> = list.lines().filter_map(|line| line.split_whitespace().next()).collect();
    for entry in std::fs::read_dir(repository("examples")).unwrap() {
        let file = entry.unwrap().file_name().into_string().unwrap();
        assert!(file.strip_suffix(".toml").is_none_or(|name| names.contains(&name)), "{file} is not built in");
    }
    for name in names {
        let text = sandbox.sawsim(1, &["example", name]).succeeds().stdout;
        sawsim_mpi::Case::parse(&text).unwrap();
    }
    sandbox.refuses(2, &["example", "gat"], &["did you mean `gate`?"]);
}

#[test]
fn the_beam_example_follows_its_exact_solution() {
    let sandbox = Sandbox::new();
    sandbox.write("beam.toml", sandbox.sawsim(1, &["example", "beam"]).succeeds().stdout);
    sandbox.run(1, "beam.toml", "out", &["output.snapshots=0"]);
    let probes = sandbox.table("out/probes.csv");
    for column in ["middle.uz", "middle.phi"] {
        let exact = probes.column("t").iter().map(|t| (std::f64::consts::PI * 2f64.sqrt() * t).cos());
        let error = peak(probes.column(column).iter().zip(exact).map(|(value, exact)| value - exact));
        assert!(error < 2.5e-3, "{column} is off by {error}");
    }
}

#[test]
fn a_bad_case_is_refused_once_on_any_number_of_ranks() {
    let sandbox = Sandbox::new();
    let bare = case("bare");
    let devices = repository("tests/formats/case-1.toml");
    let faults: [(&str, &str, &[&str]); 8] = [
        ("missing.toml", "title=a", &["missing.toml", "no such file"]),
        (&bare, "mesh.ordre=2", &["unknown key `ordre`", "did you mean `order`?"]),
        (&bare, "block.0.material=GaAz", &["unknown material", "did you mean `GaAs`?"]),
        (&bare, "time.end=4 nm", &["wrong unit", "--set time.end=4 nm"]),
        (&bare, "mesh.size=nan", &["not a finite number"]),
        (&bare, "material.GaAs.c12=200 GPa", &["not positive definite"]),
        (&devices, "network={ports=['out'], band=[1e9, 2e9]}", &["port `out` is no electrode"]),
        (&devices, "idt.in.x=15 um", &["transducer is off its substrate", "case-1.toml:"]),
    ];
    for ((file, setting, phrases), ranks) in faults.into_iter().zip([3, 1, 2].into_iter().cycle()) {
        sandbox.refuses(ranks, &["run", file, "--set", setting], phrases);
    }
}

#[test]
fn a_signal_file_drives_an_electrode_and_the_resolved_case_runs_again() {
    let sandbox = Sandbox::new();
    sandbox.write("device/actuator.toml", std::fs::read(case("actuator")).unwrap());
    let text = "\u{feff}Shot 12\r\n\r\nZeit (µs);U (mV)\r\n0;0\r\n0,1;2000\r\n;\r\n0,2;1000,5\r\n";
    sandbox.write("device/wave.csv", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let settings = ["electrode.top.voltage={file='wave.csv'}", "time.end=0.24 us", "electrode.top.name==a,b"];
    sandbox.run(2, "device/actuator.toml", "first", &settings);
    let electrodes = sandbox.table("first/electrodes.csv");
    let voltages = electrodes.column("'=a,b.voltage");
    assert!(peak([(1, 0.4), (5, 2.0), (6, 1.8001), (12, 1.0005)].map(|(row, volts)| voltages[row] - volts)) < 1e-12);

    sandbox.run(2, "first/case.toml", "second", &[]);
    assert_eq!(sandbox.read("second/case.toml"), sandbox.read("first/case.toml"));
    assert!(difference(&sandbox.path("second"), &sandbox.path("first")) < 1e-12);
}
