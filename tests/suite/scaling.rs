//! `scaling`, and the cost model.

use std::collections::BTreeMap;

use serde_json::json;

use crate::support::{Sandbox, case, repository};

/// The rows of a CSV file, without their empty cells.
pub fn rows(sandbox: &Sandbox, name: &str) -> Vec<BTreeMap<String, String>> {
    let rows = csv::Reader::from_path(sandbox.path(name)).unwrap().into_deserialize();
    let filled = |row: BTreeMap<String, String>| row.into_iter().filter(|(_, cell)| !cell.is_empty()).collect();
    rows.map(|row| filled(row.unwrap())).collect()
}

pub fn number(row: &BTreeMap<String, String>, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// Runs a strong study on 1, 2 and 4 ranks, into the folder `study`.
fn run_strong_study(sandbox: &Sandbox, case: &str, options: &[&str]) {
    let launcher = std::env::var("SAWSIM_TEST_LAUNCHER").unwrap_or_else(|_| "mpirun".into());
    let command = ["scaling", "run", case, "--ranks=4,1,2", "--out=study", "--launcher", &launcher];
    sandbox.sawsim(1, &[&command[..], &["--set=output.snapshots=0"], options].concat()).succeeds();
}

#[test]
fn a_strong_study_runs_here_and_the_model_gives_its_counts() {
    let sandbox = Sandbox::new();
    let options = ["--set=mesh.size=2e-7", "--set=time.end=1e-10", "--set=physics.coupling=one-way"];
    run_strong_study(&sandbox, &case("gate"), &options);

    let measured = rows(&sandbox, "study/scaling.csv");
    assert_eq!(measured.iter().map(|row| number(row, "ranks")).collect::<Vec<_>>(), [1.0, 2.0, 4.0]);
    assert!(measured.iter().all(|row| row.contains_key("efficiency") == (row["oversubscribed"] == "0")));
    // The model takes 3 exchanges an iteration for a coarse level, which has 2 or 4. So it lies within 3/4 and 3/2 of
    // the count, as long as a rank has about as many neighbours as in its box. On 8 ranks this mesh gives half as many.
    for row in &rows(&sandbox, "study/model.csv")[1..3] {
        for count in ["messages_per_step", "bytes_per_step"] {
            let ratio = number(row, &format!("model_{count}")) / number(row, &format!("measured_{count}"));
            assert!((0.75..1.5).contains(&ratio), "{count}: {row:?}");
        }
    }
}

/// A bar of cubic cells is cut into slabs, and halved along each axis at each level, just as the model takes it.
#[test]
fn a_bar_sends_the_messages_that_the_model_counts() {
    const BAR: &str = r#"
        mesh.size = "1 um"
        time.end = "2 ns"
        block = [{ name = "bar", material = "GaAs", x = [0, "191 um"], y = [0, "23 um"], z = [0, "23 um"] }]
        electrode = [{ name = "end", on = "xmin", voltage = 0 }]
        initial.uz = "1e-12 * sin(1e5 * x) * cos(2e5 * y)"
    "#;
    let sandbox = Sandbox::new();
    sandbox.write("bar.toml", BAR);
    run_strong_study(&sandbox, "bar.toml", &[]);

    let measured = rows(&sandbox, "study/scaling.csv");
    let iterations = number(&measured[0], "mean_iterations");
    for (run, row) in measured.iter().zip(&rows(&sandbox, "study/model.csv")).skip(1) {
        // The model takes these from the run on the fewest ranks.
        for count in ["mean_iterations", "reductions_per_step"] {
            assert_eq!(run[count], measured[0][count], "{count}");
        }
        // Each way across each cut: 3 messages a step, and in each iteration 2 on the finest level, some on each of
        // two coarse levels, and 1 to gather the rest. Cubic cells take 2 on a coarse level, where the model has 3.
        let cuts = number(run, "ranks") - 1.0;
        let messages = |on_coarse_level: f64| 2.0 * cuts * (3.0 + iterations * (2.0 + 2.0 * on_coarse_level + 1.0));
        assert!((number(row, "measured_messages_per_step") / messages(2.0) - 1.0).abs() < 1e-12, "{row:?}");
        assert!((number(row, "model_messages_per_step") / messages(3.0) - 1.0).abs() < 1e-12, "{row:?}");
        // Those two levels send under a sixth of the modelled bytes, so the third exchange is under an 18th of them.
        let excess = 1.0 - number(row, "measured_bytes_per_step") / number(row, "model_bytes_per_step");
        assert!(excess.abs() < 1.0 / 18.0, "{row:?}");
    }
}

#[test]
fn a_weak_study_keeps_the_nodes_of_a_rank() {
    // The second is a slice one cell wide, and names no time step.
    for name in [case("gate"), repository("benches/cases/standing-wave.toml")] {
        let sandbox = Sandbox::new();
        sandbox.sawsim(1, &["scaling", "jobs", &name, "--weak", "--ranks=4,32,100,4096", "--out=study"]).succeeds();
        let share = |ranks: u32| {
            let arguments = ["partition", &format!("study/schwarz-{ranks}.toml"), "--ranks=1", "--json", "--dry-run"];
            sandbox.sawsim(1, &arguments).succeeds().json()["nodes"].as_f64().unwrap() / f64::from(ranks)
        };
        let growths = [32, 100, 4096].map(|ranks| share(ranks) / share(4));
        assert!(growths.iter().all(|growth| (growth - 1.0).abs() < 0.15), "{name}: {growths:?}");
    }
}

#[test]
fn a_stored_study_of_format_1_is_drawn_without_its_oversubscribed_and_missing_runs() {
    let sandbox = Sandbox::new();
    sandbox.write("study/study.json", std::fs::read(repository("tests/formats/study-1.json")).unwrap());
    sandbox.refuses(1, &["scaling", "draw", "study"], &["no run", "has finished"]);
    for (name, ranks, stepping) in [("schwarz", 2, 8.0), ("schwarz", 4, 5.0), ("schwarz", 8, 1.0), ("jacobi", 2, 30.0)]
    {
        let summary = json!({
            "format": 1, "ranks": ranks, "oversubscribed": ranks == 8, "nodes": 1_000_000, "steps": 100,
            "seconds": { "stepping": stepping }, "poisson": { "mean_iterations": 3.0, "max_iterations": 9 },
        });
        sandbox.write(&format!("study/{name}-{ranks}/summary.json"), summary.to_string());
    }
    let finished = sandbox.sawsim(1, &["scaling", "draw", "study", "--latency=5"]).succeeds();
    assert!(finished.stderr.contains("jacobi-4 has not finished"));
    assert!(
        ["8 *", "A model, not a measurement", "5 us"].iter().all(|text| finished.stdout.contains(text)),
        "{}",
        finished.stdout
    );

    let measured = rows(&sandbox, "study/scaling.csv");
    assert_eq!([number(&measured[1], "speed_up"), number(&measured[1], "efficiency")], [1.6, 0.8]);
    assert!(!measured[2].contains_key("speed_up") && number(&measured[3], "efficiency") == 1.0);
    let modelled = rows(&sandbox, "study/model.csv");
    assert!((number(&modelled[0], "model_seconds_per_step") / 0.08 - 1.0).abs() < 0.02);
    assert!(modelled.is_sorted_by(|a, b| number(a, "model_efficiency") > number(b, "model_efficiency")));
    assert_eq!(modelled.last().unwrap()["ranks"], "4096");
    for (chart, markers) in [("speed-up", 3), ("efficiency", 3), ("model", 2)] {
        let svg = sandbox.read(&format!("study/{chart}.svg"));
        let in_legend = svg.matches(r#"<circle cx="0.0""#).count();
        assert_eq!(svg.matches("<circle").count() - in_legend, markers, "{chart}");
    }
    assert!(
        ["phases", "iterations"]
            .iter()
            .all(|chart| sandbox.read(&format!("study/{chart}.svg")).contains("oversubscribed"))
    );
}

#[test]
fn check_says_when_more_ranks_stop_paying_on_a_mesh_file() {
    let finished = Sandbox::new().sawsim(1, &["check", &case("round-gate"), "--ranks=4096"]).succeeds();
    for phrase in ["on 4096 ranks", "stop paying", "this is a model"] {
        assert!(finished.stdout.contains(phrase), "{}", finished.stdout);
    }
}

#[test]
fn a_bad_study_is_refused_and_leaves_nothing() {
    let sandbox = Sandbox::new();
    let gate = case("gate");
    let round_gate = case("round-gate");
    sandbox.write("taken/notes.txt", "mine");
    for (case, options, phrase) in [
        (&gate, ["--out=taken", "--weak"], "holds something else"),
        (&gate, ["--out=study", "--preconditioners=jacoby"], "jacobi"),
        (&gate, ["--out=study", "--set=time.end=0"], "time.end"),
        (&gate, ["--out=study", "--launcher=no-such-launcher"], "no-such-launcher"),
        (&round_gate, ["--out=study", "--weak"], "{ranks}"),
    ] {
        sandbox.refuses(1, &[&["scaling", "run", case, "--ranks=1,2"], &options[..]].concat(), &[phrase]);
    }
    assert_eq!(sandbox.list("taken"), ["notes.txt"]);
}
