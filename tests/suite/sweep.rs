//! `--sweep`.

use crate::support::{Sandbox, case};

const TABLE: &str = "out/sweep.csv";

#[test]
fn a_sweep_runs_each_combination_and_goes_on_where_it_stopped() {
    let sandbox = Sandbox::new();
    let case = case("actuator");
    let sweeps = ["--sweep", "block.base.euler=[0,0,0],[20,0,0]", "--sweep", "electrode.top.voltage=1 V,-2"];
    let arguments = [&[&case, "--out", "out", "--set", "time.end=0.1us"], &sweeps[..]].concat();
    sandbox.sawsim(2, &[&arguments[..], &["--max-time", "1ms"]].concat()).exits(75);
    assert_eq!(sandbox.records(TABLE)[0]["status"], "stopped");
    sandbox.refuses(1, &arguments, &["already holds results"]);
    let resume = [&arguments[..], &["--resume"]].concat();
    assert!(sandbox.sawsim(1, &resume).succeeds().stdout.contains("Resuming from step 1"));

    let rows = sandbox.records(TABLE);
    let values: Vec<_> = rows.iter().map(|row| [&row["block.base.euler"], &row["electrode.top.voltage"]]).collect();
    assert_eq!(values, [["[0,0,0]", "1 V"], ["[0,0,0]", "-2"], ["[20,0,0]", "1 V"], ["[20,0,0]", "-2"]]);
    let charge = |run: usize| rows[run]["top.charge.last"].parse::<f64>().unwrap();
    assert!((charge(3) / charge(2) + 2.0).abs() < 1e-5, "the charge is linear in the voltage");
    assert_eq!(sandbox.table(&format!("out/{}/electrodes.csv", rows[3]["folder"])).column("top.charge")[5], charge(3));

    let table = sandbox.read(TABLE);
    assert_eq!(sandbox.sawsim(1, &resume).succeeds().stdout.matches("finished already").count(), 4);
    assert_eq!(sandbox.read(TABLE), table);
}

#[test]
fn a_sweep_keeps_the_earlier_table_until_it_has_finished() {
    let sandbox = Sandbox::new();
    let arguments = [&case("actuator"), "--out=out", "--set=time.end=0.1us", "--sweep=title=a,b"];
    sandbox.sawsim(1, &arguments).succeeds();
    let table = sandbox.read(TABLE);
    sandbox.sawsim(1, &[&arguments[..], &["--force", "--max-time=1ms"]].concat()).exits(75);
    assert_eq!(sandbox.read("out/superseded-1/sweep.csv"), table);
    sandbox.sawsim(1, &[&arguments[..], &["--resume"]].concat()).succeeds();
    assert_eq!(sandbox.list("out"), ["sweep.csv", "title=a", "title=b"]);
}

#[test]
fn one_bad_value_refuses_the_whole_sweep_before_it_starts() {
    for (sweep, phrase) in [("time.step=20ns,1us", "time.step=1us"), ("mesh.size=1mm,2V", "2V"), ("title=a,a", "twice")]
    {
        Sandbox::new().refuses(2, &[&case("actuator"), "--sweep", sweep], &[phrase]);
    }
}

#[test]
fn a_run_that_fails_does_not_hold_up_the_others() {
    let sandbox = Sandbox::new();
    let case = case("actuator");
    let arguments = [&case, "--out", "out", "--set", "time.end=0", "--set", "solver.preconditioner=jacobi"];
    sandbox
        .sawsim(2, &[&arguments[..], &["--sweep", "solver.max_iterations=1,500"]].concat())
        .fails(1, &["1 of the 2"]);
    assert_eq!(sandbox.records(TABLE).iter().map(|row| &row["status"]).collect::<Vec<_>>(), ["failed", "finished"]);
}

#[test]
fn a_thinner_plate_resonates_higher_in_the_table() {
    let sandbox = Sandbox::new();
    let case = case("plate");
    let loss = ["--set", "material.ZnO={ q = 50, q_frequency = 1e9 }"];
    sandbox
        .sawsim(1, &[&[&case, "--out", "out", "--sweep", "block.plate.z=[0, 3e-6],[0, 2.4e-6]"], &loss[..]].concat())
        .succeeds();
    let dips: Vec<f64> = sandbox.records(TABLE).iter().map(|row| row["S11.dip_hz"].parse().unwrap()).collect();
    assert!((dips[1] / dips[0] / 1.25 - 1.0).abs() < 0.03, "{dips:?}");
}
