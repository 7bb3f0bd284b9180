//! With no drive, leapfrog conserves energy exactly. That tests the sign and the symmetry of the coupling.

use super::{Results, TIGHT, assert_within};
use crate::support::{case, peak};

/// PZT-5H, released from a bent and moving state, for 10,000 steps.
const RINGING: [&str; 5] = [
    "mesh.size=0.5 mm",
    "electrode.top.voltage=0",
    "initial={ ux = '1e-4 * z * z', vz = '0.1 * sin(2e3 * z) * cos(1e3 * x)' }",
    "time.step=40 ns",
    "time.end=400 us",
];

/// The change of the total energy at each level, as a share of the first.
fn drift(settings: &[&str]) -> Vec<f64> {
    let energy = Results::of_file(1, &case("actuator"), &[&RINGING, settings].concat()).table("energy");
    let total = energy.column("total");
    assert!(peak(energy.column("electric").iter().copied()) > 0.05 * total[0], "the coupling must be strong");
    total.iter().map(|energy| energy / total[0] - 1.0).collect()
}

#[test]
fn energy_holds_at_a_tight_tolerance() {
    let drift = drift(&[TIGHT]);
    assert_eq!(drift.len(), 10_001);
    assert_within("the largest change of energy", peak(drift), ..1e-8);
}

#[test]
fn energy_holds_at_order_3_with_a_floating_electrode_and_no_ground() {
    let settings = [
        TIGHT,
        "mesh={ size = 3e-3, order = 3 }",
        "block.base.x=[1e-3, 2e-3]",
        "block.base.y=[0.5e-3, 1.25e-3]",
        "electrode=[{ name = 'side', on = 'xmax', floating = true }]",
        "time={ step = 8e-9, end = 8e-6 }",
    ];
    assert_within("the largest change of energy", peak(drift(&settings)), ..1e-8);
}

#[test]
fn energy_does_not_grow_at_the_default_tolerance() {
    let drift = drift(&[]);
    assert_within(
        "the change of energy over the last 1,000 steps",
        drift[9001..].iter().sum::<f64>() / 1e3,
        -1e-4..1e-6,
    );
    assert_within("the largest change of energy", peak(drift), ..1e-4);
}
