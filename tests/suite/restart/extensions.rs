//! Runs that go on to a later `time.end`, against one unbroken run.

use std::path::Path;

use super::{Job, assert_close, snapshots};
use crate::support::{Sandbox, peak, repository};

const LINE: &str =
    "line=[{ name = 'axis', from = [0, 0, 0], to = ['2 mm', '1 mm', '0.5 mm'], points = 5, frequency = '5 MHz' }]";
const DRIVE: &str = "electrode.top.voltage={ shape = 'sine', amplitude = 1, frequency = '5 MHz' }";

fn array(sandbox: &Sandbox, file: &str, name: &str) -> Vec<f64> {
    hdf5::File::open(sandbox.path(file)).unwrap().dataset(name).unwrap().read_raw().unwrap()
}

#[test]
fn the_fit_of_an_amplitude_follows_the_end_or_a_warning_says_that_it_cannot() {
    // The checkpoint is at 0.6 us, and the unbroken fit starts at it, after it and before it.
    for (end, can_follow) in [("time.end=1.2us", true), ("time.end=1.6us", true), ("time.end=1us", false)] {
        let job = Job::new(&[LINE, DRIVE, "time.end=0.6us", "checkpoint.minutes=60"]);
        job.start(1, &[]).finish().succeeds();
        job.start(2, &["--resume", "--set", end]).finish().succeeds();
        job.assert_unbroken(&[end]);
        let [got, want] = ["out", "whole"]
            .map(|folder| array(&job.sandbox, &format!("{folder}/line-axis.h5"), "displacement_amplitude_real"));
        let error = peak(got.iter().zip(&want).map(|(a, b)| a - b)) / peak(want.iter().copied());
        let warnings = job.sandbox.json("out/summary.json")["warnings"].to_string();
        assert_eq!(error < 1e-7, can_follow, "{error:e} with {end}");
        assert_eq!(warnings.contains("line-axis.h5 is still fitted from 300 ns"), !can_follow, "{warnings}");
        assert!(!warnings.contains("frames"), "both runs have a frame at each level: {warnings}");
    }
}

#[test]
fn an_extended_run_has_a_snapshot_of_its_end_and_warns_of_uneven_frames() {
    let plane = "plane=[{ name = 'cut', y = '1 mm' }]";
    let job = Job::new(&[plane, "time.end=0.6us", "checkpoint.minutes=60", "output.snapshots=1"]);
    job.start(1, &[]).finish().succeeds();
    let extended = job.start(1, &["--resume", "--set=time.end=0.9us"]).finish().succeeds();
    assert!(extended.stderr.contains("the frames in plane-cut.h5 are further apart"), "{}", extended.stderr);
    assert_eq!(snapshots(&job.sandbox, "out").0, [30.0 * 2e-8, 45.0 * 2e-8]);
}

/// Format 1 has its tensors in Voigt's order, with engineering shear.
#[test]
fn stored_runs_go_on_with_all_their_tensors_in_the_order_of_vtk() {
    let stored = |name: &str| repository(&format!("tests/formats/{name}"));
    let sandbox = Sandbox::new();
    sandbox.run(1, &stored("results-2/case.toml"), "whole", &["time.end=2us", "output.snapshots=3"]);
    // Without its summary, the first folder is a run that was killed at its very end, and needs no more room.
    for (out, name, end, count) in
        [("a", "results-1-tensors", "1us", 2), ("b", "results-1-tensors", "2us", 3), ("c", "results-2", "2us", 3)]
    {
        sandbox.copy(Path::new(&stored(name)), out);
        std::fs::remove_file(sandbox.path(out).join("summary.json")).unwrap();
        let case = format!("{out}/case.toml");
        sandbox.sawsim(2, &[&case, "--out", out, "--resume", "--set", &format!("time.end={end}")]).succeeds();
        let file = format!("{out}/fields.vtkhdf");
        for tensor in ["VTKHDF/PointData/strain", "VTKHDF/PointData/stress"] {
            let got = array(&sandbox, &file, tensor);
            assert_eq!(got.len(), count * 12 * 6);
            assert_close(&got, &array(&sandbox, "whole/fields.vtkhdf", tensor));
        }
        let format: u32 = hdf5::File::open(sandbox.path(&file)).unwrap().attr("format").unwrap().read_scalar().unwrap();
        assert_eq!((format, &sandbox.json(&format!("{out}/summary.json"))["format"]), (2, &2.into()));
    }
}
