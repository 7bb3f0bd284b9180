//! Where a run with a later `time.end` cannot give the planes and lines of one unbroken run.
//!
//! The defaults of `settle` and `interval` depend on the end, and the levels before a checkpoint cannot be seen again.

use super::recorder::{fit_start, stem};
use crate::case::{Case, Sampling, SamplingShape, with_unit};
use crate::io::checkpoint::Checkpoint;
use crate::sampling::amplitude::{first_level, start_of};
use crate::sampling::schedule::FrameSchedule;

/// A warning for each such difference.
pub(crate) fn departures(case: &Case, checkpoint: &Checkpoint) -> Vec<String> {
    let both = |sampling| [earlier_fit(case, sampling, checkpoint), uneven_frames(case, sampling, checkpoint)];
    case.output.samplings.iter().flat_map(both).flatten().collect()
}

fn earlier_fit(case: &Case, sampling: &Sampling, checkpoint: &Checkpoint) -> Option<String> {
    let time_step = checkpoint.summary.dt;
    let wanted = fit_start(sampling, sampling.frequency?, case.time.end, time_step).ok()?;
    let kept = start_of(checkpoint.notes.get(&stem(sampling))?.get(1..)?)?;
    let first = first_level(wanted, time_step);
    (first < checkpoint.state.level && first != first_level(kept, time_step)).then(|| {
        format!(
            "the amplitude in {}.h5 is still fitted from {}, where one unbroken run to this `time.end` would fit it \
             from {}\n  for that fit, start again with --force in place of --resume; a given `settle` never moves",
            stem(sampling),
            with_unit(kept, "s"),
            with_unit(wanted, "s")
        )
    })
}

fn uneven_frames(case: &Case, sampling: &Sampling, checkpoint: &Checkpoint) -> Option<String> {
    if sampling.interval.is_some() || case.network.is_some() {
        return None;
    }
    let is_plane = matches!(sampling.shape, SamplingShape::Plane { .. });
    let frames_so_far = |end: Option<f64>| {
        let mut time = case.time.clone();
        time.end = end;
        let last = time.last_level(checkpoint.summary.dt);
        FrameSchedule::new(is_plane, None, last).levels(0, checkpoint.state.level)
    };
    frames_so_far(checkpoint.summary.time_end).ne(frames_so_far(case.time.end)).then(|| {
        format!(
            "the frames in {}.h5 are further apart from here on, since `time.end` has grown\n  its array `t` has \
             their times; a given `interval` keeps them even",
            stem(sampling)
        )
    })
}
