//! The default solver on cases that are hard for it: few iterations, and results within 1e-5 of exact solves.

use super::{Results, TIGHT, assert_within};

const PULSE: &str = "{ shape = 'ricker', amplitude = 1, frequency = 2e9 }";

#[track_caller]
fn assert_converges_quickly(name: &str, width: f64, length: f64, electrodes: &str) {
    let text = format!(
        "mesh = {{ size = 0.25e-6, periodic = ['y'] }}
        block = [{{ name = 'b', material = 'LiNbO3', cut = '128YX', x = [0, {length}], y = [0, {width}], z = [0, 2e-6] }}]
        electrode = [{electrodes}]
        probe = [{{ name = 'a', at = [3e-6, 0, 2e-6] }}, {{ name = 'b', at = [7e-6, 0, 1e-6] }}]
        time.end = 1.5e-9"
    );
    let [loose, tight] = [&[][..], &[TIGHT]].map(|settings| Results::of_text(2, &text, settings));
    assert_within(&format!("the error of {name}"), loose.difference(&tight), ..=1e-5);
    let iterations = tight.summary()["poisson"]["first_iterations"].as_f64().unwrap();
    assert_within(&format!("the iterations of {name} to 1e-12"), iterations, 1.0..=20.0);
}

#[test]
fn a_slice_that_is_far_thinner_than_its_cells_are_long() {
    let finger = format!("{{ name = 'hot', on = {{ x = [4e-6, 5e-6], z = 2e-6 }}, voltage = {PULSE} }}");
    assert_converges_quickly(
        "the slice",
        1e-10,
        10e-6,
        &format!("{{ name = 'back', on = 'zmin', voltage = 0 }}, {finger}"),
    );
}

#[test]
fn a_long_open_grating_between_two_far_electrodes() {
    let strip = |n: u32| {
        let on = format!("{{ z = 2e-6, x = ['{} nm', '{} nm'] }}", 500 * n, 500 * n + 250);
        format!("{{ name = 'strip{n}', on = {on}, floating = true }},")
    };
    let ends = format!("{{ name = 'a', on = 'xmin', voltage = 0 }}, {{ name = 'b', on = 'xmax', voltage = {PULSE} }}");
    assert_converges_quickly("the grating", 0.25e-6, 101e-6, &((1..=200).map(strip).collect::<String>() + &ends));
}
