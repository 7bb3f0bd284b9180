//! Laws that hold for any device, and so need no reference, tried on random small ones.
//!
//! `SAWSIM_TEST_SEEDS=100..500` replaces the few seeds that each test has. A device that fails is shrunk, and printed
//! as a case file.

mod device;
mod generator;
mod laws;
mod random;
mod record;
mod runs;
mod symmetry;
mod text;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use self::device::Device;
use self::random::Random;
use self::record::{Failure, Outcome};
use crate::support::Sandbox;

/// Changes a device to suit a property, and tells whether it now does.
type Adaptation = fn(&mut Device) -> bool;

fn any_device(_: &mut Device) -> bool {
    true
}

fn seeds(count: u64) -> Range<u64> {
    let Ok(text) = std::env::var("SAWSIM_TEST_SEEDS") else { return 0..count };
    let range = text.split_once("..").and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    range.filter(|range| !range.is_empty()).expect("SAWSIM_TEST_SEEDS is a range, such as 100..500")
}

#[track_caller]
fn holds_for_seeds(count: u64, adapt: Adaptation, property: impl Fn(&Device, &mut Random) -> Outcome) {
    let mut failed = Vec::new();
    for seed in seeds(count) {
        let mut random = Random(seed);
        let device = generator::device(&mut random, adapt);
        let attempt = |device: &Device| {
            let outcome = catch_unwind(AssertUnwindSafe(|| property(device, &mut random.clone())));
            outcome.unwrap_or_else(|_| Err(Failure::Broken("it panicked".into()))).err()
        };
        let Some(failure) = attempt(&device) else { continue };
        let (device, failure) = shrink(device, failure, adapt, attempt);
        println!("=== seed {seed}: {}\n\nThe device:\n{}", failure.message(), device.text(None));
        failed.push(seed);
    }
    assert!(failed.is_empty(), "the seeds {failed:?} fail");
}

/// Takes one thing after another from a device, as long as the property stays broken.
fn shrink(
    device: Device,
    failure: Failure,
    adapt: Adaptation,
    attempt: impl Fn(&Device) -> Option<Failure>,
) -> (Device, Failure) {
    let smaller = generator::simpler(&device).into_iter().find_map(|mut smaller| {
        let is_new = adapt(&mut smaller) && smaller.text(None) != device.text(None);
        let failure = is_new.then(|| attempt(&smaller))??;
        matches!(failure, Failure::Broken(_)).then_some((smaller, failure))
    });
    smaller.map_or((device, failure), |(smaller, failure)| shrink(smaller, failure, adapt, attempt))
}

/// Runs a case with the binary. The library has accepted its device, so any error is a fault.
fn run(sandbox: &Sandbox, ranks: usize, case: &str, options: &[&str]) -> Outcome {
    sandbox.write("case.toml", case);
    let finished = sandbox.sawsim(ranks, &[&["run", "case.toml", "--quiet"], options].concat());
    match finished.status {
        Some(0) => Ok(()),
        status => {
            Err(Failure::Broken(format!("{options:?} on {ranks} ranks ends with {status:?}:\n{}", finished.stderr)))
        }
    }
}
