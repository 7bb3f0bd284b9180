//! How a run is shared out, among ranks and among jobs, must not change its results.

use super::device::Device;
use super::record::{CHARGE, Outcome, STEPS, require_close, time_step};
use super::text::{DISPLACEMENT, STRESS};
use super::{any_device, holds_for_seeds, run};
use crate::support::Sandbox;

/// The typical strain energy of a cubic micrometre.
const ENERGY: f64 = STRESS * DISPLACEMENT * 1e-12;

/// Each table, with the endings of its columns of one kind, and their typical size.
const QUANTITIES: [(&str, &[&str], f64); 5] = [
    ("probes", &[".ux", ".uy", ".uz"], DISPLACEMENT),
    ("probes", &[".phi"], 1.0),
    ("electrodes", &[".voltage"], 1.0),
    ("electrodes", &[".charge"], CHARGE),
    ("energy", &["kinetic", "strain", "electric", "total"], ENERGY),
];

/// The tables in the folder `out` are those in the folder `expected`.
fn require_same_tables(sandbox: &Sandbox, device: &Device) -> Outcome {
    let ports: Vec<String> = device.ports().iter().map(|port| format!("port-e{port}")).collect();
    for folder in if ports.is_empty() { vec![".".into()] } else { ports } {
        for (file, endings, typical) in QUANTITIES {
            if file == "electrodes" && device.electrodes.is_empty() {
                continue;
            }
            let [got, expected] = ["out", "expected"].map(|top| -> Vec<f64> {
                let table = sandbox.table(&format!("{top}/{folder}/{file}.csv"));
                let names = table.names.iter().filter(|name| endings.iter().any(|ending| name.ends_with(ending)));
                names.flat_map(|name| table.column(name)).copied().collect()
            });
            require_close(&format!("{endings:?} of {folder}/{file}.csv"), &got, &expected, typical)?;
        }
    }
    Ok(())
}

#[test]
fn three_ranks_give_what_one_does() {
    holds_for_seeds(8, any_device, |device, _| {
        let case = device.text(Some(STEPS as f64 * time_step(device)?));
        let sandbox = Sandbox::new();
        run(&sandbox, 1, &case, &["--out", "expected"])?;
        run(&sandbox, 3, &case, &["--out", "out"])?;
        require_same_tables(&sandbox, device)
    });
}

#[test]
fn a_resumed_run_gives_what_an_unbroken_one_does() {
    holds_for_seeds(6, any_device, |device, random| {
        let step = time_step(device)?;
        let until = |steps: usize| device.text(Some(steps as f64 * step));
        let checkpoints = "--set=checkpoint.steps=1000";
        let sandbox = Sandbox::new();
        run(&sandbox, 1, &until(STEPS), &["--out", "expected"])?;
        run(&sandbox, random.integer(1, 2), &until(random.integer(3, STEPS - 3)), &["--out", "out", checkpoints])?;
        run(&sandbox, random.integer(1, 2), &until(STEPS), &["--out", "out", checkpoints, "--resume"])?;
        require_same_tables(&sandbox, device)
    });
}
