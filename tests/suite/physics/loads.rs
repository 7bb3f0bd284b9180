//! Where loads act, measured by the charge that they induce and the force that they exert; and how they may start.

use super::{Results, assert_within};
use crate::support::{Sandbox, peak};

/// A grounded slab, with one coulomb on each square metre that is selected.
const SLAB: &str = r#"
mesh.size = 9
material.glass = { density = 1, young = 1, poisson = 0, eps = 1.1294090673730191e11 }
block = [{ name = "slab", material = "glass", x = [0, 8], y = [0, 3], z = [0, 3] }]
electrode = [{ name = "ground", on = "zmin", voltage = 0 }]
time.end = 0
solver.tolerance = 1e-12
"#;

const GRAIN: &str = "block.1={ name = 'grain', material = 'glass', x = [1, 2], y = [1, 2], z = [1, 2] }";

/// On the coarsest mesh, and on a finer one that several ranks share.
#[track_caller]
fn assert_area(on: &str, settings: &[&str], area: f64) {
    let charge = format!("surface_charge=[{{ on = {on}, density = 1 }}]");
    for (ranks, mesh) in [(1, &[][..]), (3, &["mesh.size=0.7", "mesh.order=2"])] {
        let results = Results::of_text(ranks, SLAB, &[&[charge.as_str()], settings, mesh].concat());
        assert_within(&format!("the area of {on}"), -results.last("ground.charge"), area - 1e-8..area + 1e-8);
    }
}

#[test]
fn a_surface_load_leaves_the_gap_between_two_parts_alone() {
    assert_area("[{ x = [0, 1], z = 3 }, { x = [7, 8], z = 3 }]", &[], 6.0);
    assert_area("['xmin', 'xmax']", &[], 18.0);
    assert_area("[{ x = [0, 2], z = 3 }, { x = [1, 3], z = 3 }]", &[], 9.0);
}

#[test]
fn a_periodic_image_does_not_close_a_gap_or_double_a_face() {
    let periodic = ["mesh.periodic=['x', 'y']"];
    assert_area("{ x = [0, 1], z = 3 }", &periodic, 3.0);
    assert_area("['xmin', 'xmax']", &periodic, 9.0);
    assert_area("{ x = 8, y = [0, 1] }", &periodic, 3.0);
    // An endless layer has only a top and a bottom.
    assert_area("{ z = [1, 2] }", &periodic, 48.0);
}

#[test]
fn a_surface_load_on_a_body_acts_on_its_outer_surface() {
    assert_area("'grain'", &[GRAIN], 6.0);
    assert_area("{ x = [1, 3], y = [1, 2], z = [1, 2] }", &[], 10.0);
    assert_area("['grain', { x = [2, 3], y = [1, 2], z = [1, 2] }]", &[GRAIN], 10.0);
    assert_area("['grain', { x = 1.5, y = [1, 2], z = [1, 2] }]", &[GRAIN], 7.0);
}

/// The speed of a free body's centre after a unit of time is its force over its mass. It stays rigid when that is long.
#[track_caller]
fn assert_force(load: &str, settings: &[&str], force: f64, mass: f64) {
    let thrown = ["material.glass.young=1e5", "initial.ux=0", "time.end=1", "probe=[{ name = 'p', at = [0, 0, 0] }]"];
    let results = Results::of_text(2, SLAB, &[&thrown, settings, &[load]].concat());
    let time = results.last("t");
    assert_within(load, 2.0 * mass * results.last("p.ux") / (force * time * time), 0.99..1.01);
}

#[test]
fn tractions_and_body_forces_follow_the_same_rules() {
    assert_force("body_force=[{ on = [{ x = [0, 1] }, { x = [7, 8] }], bx = 1 }]", &[], 18.0, 72.0);
    let air = "block.1={ name = 'air', material = 'vacuum', x = [8, 9], y = [0, 3], z = [0, 3] }";
    assert_force("traction=[{ on = { x = [7, 9] }, tx = 1 }]", &[air, "mesh.size=1"], 30.0, 72.0);
    assert_force("traction=[{ on = 'air', tx = 1 }]", &[air], 9.0, 72.0);
}

#[test]
fn the_charge_under_an_electrode_is_kept() {
    let sheet = "surface_charge=[{ on = 'zmax', density = 1 }]";
    let island = |drive: &str| format!("electrode.1={{ name = 'island', on = {{ x = [1, 3], z = 3 }}, {drive} }}");
    // The evenly charged top is at 3 V, so a conductor there changes nothing, and needs no charge of its own.
    for (ranks, drive) in [(1, "floating = true"), (3, "floating = true"), (2, "voltage = 3")] {
        let results = Results::of_text(ranks, SLAB, &[sheet, &island(drive), "mesh.size=1"]);
        let errors = [("island.voltage", 3.0), ("island.charge", 0.0), ("ground.charge", -24.0)]
            .map(|(column, value)| results.last(column) - value);
        assert_within(drive, peak(errors), ..1e-9);
    }
    assert_area("{ x = [1, 3], z = 3 }", &[&island("floating = true")], 6.0);
}

const BAR: &str = r#"
mesh = { size = "0.5 um", order = 3 }
block = [{ name = "bar", material = "Si", x = [0, "10 um"], y = [0, "0.5 um"], z = [0, "0.5 um"] }]
probe = [{ name = "end", at = ["10 um", 0, 0] }]
time.end = "3 ns"
"#;

fn push(signal: &str) -> String {
    format!("traction=[{{ on = 'xmin', tx = {{ {signal} }} }}]")
}

#[test]
fn a_pulse_on_a_free_body_may_start_from_its_tail() {
    for (signal, bound) in [
        ("shape = 'ricker', amplitude = 1e6, frequency = 1e9", 1e-12),
        ("shape = 'sine', amplitude = 1e6, frequency = 1e9, phase = 180", 1e-12),
        ("formula = '1e6 * (1 + 1e6 * y) * exp(-(t / 2e-10 - 4)^2)'", 1e-12),
        // This one starts at a thousandth of its peak, and the bar starts with the strain of that.
        ("shape = 'ricker', amplitude = 1e6, frequency = 1e9, delay = 1e-9", 1e-2),
    ] {
        let [plain, from_rest] =
            [&[][..], &["initial.ux=0"]].map(|start| Results::of_text(1, BAR, &[&[&*push(signal)], start].concat()));
        assert_within(signal, plain.difference(&from_rest), ..bound);
    }
    let ricker = Results::of_text(2, BAR, &[&push("shape = 'ricker', amplitude = 1e6, frequency = 1e9")]);
    assert_within("the last displacement", ricker.last("end.ux"), 1.4386e-11..1.4388e-11);
}

#[test]
fn a_true_force_on_a_free_body_is_refused_however_large_a_pulse_follows() {
    let sandbox = Sandbox::new();
    sandbox.write("bar.toml", BAR);
    for signal in [
        "shape = 'ricker', amplitude = 1e6, frequency = 1e9, offset = 1e-3",
        "shape = 'sine', amplitude = 1e6, frequency = 1e9, phase = 1",
        "shape = 'step', before = 1, after = 1e9",
    ] {
        sandbox.refuses(1, &["bar.toml", "--set", &push(signal)], &["no equilibrium"]);
    }
    // A pulse along a direction that is held excuses nothing, and is no part of the force that is named.
    let settings = [
        "--set=displacement=[{ on = 'bar', ux = 0, uy = 0 }]",
        "--set=traction=[{ on = 'xmax', tz = 4, tx = { shape = 'ricker', amplitude = 1e9, frequency = 1e9, delay = 1e-9 } }]",
    ];
    sandbox.refuses(2, &[&["bar.toml"], &settings[..]].concat(), &["net force of 1 pN"]);
}

#[test]
fn charges_in_antiphase_are_neutral_where_both_pass_through_zero() {
    let sheet = |on, phase| {
        format!("{{ on = '{on}', density = {{ shape = 'sine', amplitude = 1, frequency = 0.25, phase = {phase} }} }}")
    };
    let sheets = format!("surface_charge=[{}, {}]", sheet("zmin", 0), sheet("zmax", 180));
    let settings = [&*sheets, "electrode=[]", "time={ step = 0.5, end = 5 }", "probe=[{ name = 'p', at = [0, 0, 0] }]"];
    assert_within("the potential", Results::of_text(1, SLAB, &settings).last("p.phi"), 1.5 - 1e-9..1.5 + 1e-9);
}
