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

#[test]
fn a_weak_study_runs_here_and_the_model_gives_its_counts() {
    let (sandbox, gate) = (Sandbox::new(), case("gate"));
    let launcher = std::env::var("SAWSIM_TEST_LAUNCHER").unwrap_or_else(|_| "mpirun".into());
    let mut arguments =
        vec!["scaling", "run", &gate, "--weak", "--ranks=8,1,2", "--out=study", "--launcher", &launcher];
    arguments.extend(["--set=mesh.size=6e-7", "--set=time.end=4e-10", "--set=physics.coupling=one-way"]);
    sandbox.sawsim(1, &arguments).succeeds();

    let measured = rows(&sandbox, "study/scaling.csv");
    assert_eq!(measured.iter().map(|row| number(row, "ranks")).collect::<Vec<_>>(), [1.0, 2.0, 8.0]);
    for row in &measured {
        let share = number(row, "nodes") / number(row, "ranks") / number(&measured[0], "nodes");
        assert!((share - 1.0).abs() < 0.1, "{row:?}");
        assert_eq!(row.contains_key("efficiency"), row["oversubscribed"] == "0");
    }
    for row in &rows(&sandbox, "study/model.csv")[1..3] {
        for count in ["messages_per_step", "bytes_per_step"] {
            let ratio = number(row, &format!("model_{count}")) / number(row, &format!("measured_{count}"));
            assert!((0.4..2.5).contains(&ratio), "{count}: {row:?}");
        }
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
fn a_bad_study_is_refused_and_leaves_nothing() {
    let (sandbox, gate, round_gate) = (Sandbox::new(), case("gate"), case("round-gate"));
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
