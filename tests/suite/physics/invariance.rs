//! What must not change the answer: the unit of length, the partition, the preconditioner and the instruction set.

use super::{NO_SNAPSHOTS, Results, TIGHT, assert_within};
use crate::support::{Running, Sandbox, case, peak};

/// A device with every kind of load, in which lengths, times and voltages are `10^exponent` times a number.
fn device(exponent: i32) -> String {
    let text = r#"
mesh = { size = [0.5eL, 0.5eL, 0.3eL], periodic = ["y"] }
block = [
    { name = "air", material = "vacuum", x = [0, 6eL], y = [0, 2eL], z = [0, 1eL] },
    { name = "crystal", material = "LiNbO3", euler = [10, 38, 20], x = [0, 6eL], y = [0, 2eL], z = [-2eL, 0] },
    { name = "metal", material = "Au", x = [1eL, 2eL], y = [0, 1eL], z = [0, 0.2eL] },
]
displacement = [{ on = "zmin", ux = 0, uy = 0, uz = { shape = "sine", amplitude = 0.0001eL, frequency = 900eR } }]
traction = [{ on = "xmax", tx = { shape = "step", before = 1e7, after = 0 } }]
body_force = [{ on = "metal", by = 5000eR }]
surface_charge = [{ on = { x = [5eL, 6eL], z = 0 }, density = 1e-3 }]
electrode = [
    { name = "hot", on = "metal", voltage = { shape = "ricker", amplitude = 1000000eL, frequency = 1000eR } },
    { name = "loose", on = { x = [3eL, 4eL], z = 0 }, floating = true },
    { name = "back", on = "zmin", voltage = 0 },
]
probe = [{ name = "a", at = [2.7eL, 0.3eL, -0.1eL] }, { name = "b", at = [5.2eL, 1.9eL, -1.3eL] }]
time.end = 0.003eL
"#;
    text.replace("eL", &format!("e{exponent}")).replace("eR", &format!("e{}", -exponent))
}

#[test]
fn a_case_in_metres_or_nanometres_gives_the_scaled_answer() {
    let micro = Results::of_text(1, &device(-6), &[TIGHT]);
    for exponent in [0, -9] {
        let scaled = Results::of_text(1, &device(exponent), &[TIGHT]);
        let factor = 10_f64.powi(exponent + 6);
        let columns = [
            ("probes", &["t", "a.ux", "a.uy", "a.phi", "b.uz"][..], 1),
            ("electrodes", &["loose.voltage"], 1),
            ("electrodes", &["hot.charge"], 2),
            ("energy", &["total"], 3),
        ];
        let errors = columns.into_iter().flat_map(|(file, names, power)| {
            let got = scaled.table(file);
            let want = micro.table(file);
            assert_eq!(got.rows(), want.rows());
            names.iter().map(move |name| {
                let pairs = got.column(name).iter().zip(want.column(name));
                peak(pairs.map(|(got, want)| got / factor.powi(power) - want)) / peak(want.column(name).iter().copied())
            })
        });
        assert_within(&format!("the error at a scale of 1e{exponent} m"), peak(errors), ..1e-9);
    }
}

#[test]
fn every_preconditioner_and_partition_gives_the_same_step_and_answer() {
    for mesh in [&[TIGHT][..], &[TIGHT, "mesh.order=3", "mesh.size=2e-6", "time.end=3e-10"]] {
        let expected = Results::of_text(1, &device(-6), mesh);
        for (ranks, name) in
            [(7, "schwarz"), (5, "multigrid"), (4, "schwarz-two-level"), (3, "schwarz-one-level"), (1, "jacobi")]
        {
            let setting = format!("solver.preconditioner={name}");
            let results = Results::of_text(ranks, &device(-6), &[mesh, &[&setting]].concat());
            assert_eq!(results.summary()["dt"], expected.summary()["dt"]);
            assert_within(&format!("{name} on {ranks} ranks"), results.difference(&expected), ..1e-9);
        }
    }
}

#[test]
fn every_instruction_set_gives_the_same_answer() {
    for (name, end) in
        [("actuator", "time.end=2 us"), ("delay-line", "time.end=0.1 ns"), ("round-gate", "time.end=0.3 ns")]
    {
        let case = case(name);
        let mut widest = None;
        for set in ["avx512", "avx2", "portable"] {
            let sandbox = Sandbox::new();
            let arguments = ["run", &case, "--out", "out", "--set", TIGHT, "--set", end, "--set", NO_SNAPSHOTS];
            Running::start(sandbox.command(1, &arguments).env("SAWSIM_SIMD", set)).finish().succeeds();
            let results = Results(sandbox);
            assert!(set != "portable" || results.summary()["instruction_set"] == set);
            match &widest {
                Some(widest) => assert_within(&format!("{name} with {set}"), results.difference(widest), ..1e-9),
                None => widest = Some(results),
            }
        }
    }
}
