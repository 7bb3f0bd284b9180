//! Exact solutions that the cells can represent, so that only the solver's error is left.

use super::{Results, assert_within};

const YOUNG: f64 = 2.5;
const POISSON: f64 = 0.25;
/// `lambda + 2 mu`.
const C33: f64 = 3.0;
const DENSITY: f64 = 2.0;
const E31: f64 = -0.7;
const E33: f64 = 2.0;
const VACUUM: f64 = 8.854_187_812_8e-12;

/// The absolute permittivity is one, so the field more than doubles the stiffness along z.
const BLOCK: &str = r#"
mesh.size = [0.4, 0.5, 0.25]
block = [{ name = "block", material = "ceramic", x = [0, 2], y = [0, 3], z = [0, 1] }]
probe = [{ name = "corner", at = [2, 3, 1] }, { name = "inside", at = [0.3, 1.1, 0.25] }]
time.end = 0
solver.tolerance = 1e-12

[material.ceramic]
density = 2
young = 2.5
poisson = 0.25
e = [[0, 0, 0, 0, 1.2, 0], [0, 0, 0, 1.2, 0, 0], [-0.7, -0.7, 2, 0, 0, 0]]
eps = 1.1294090673730191e11
"#;

/// A field of 1 V/m along z.
const PLATES: &str =
    "electrode=[{ name = 'low', on = 'zmin', voltage = 1 }, { name = 'top', on = 'zmax', voltage = 0 }]";
const PERIODIC: &str = "mesh.periodic=['x', 'y']";

/// At order 1 alone, and at order 3 on several ranks.
#[track_caller]
fn assert_exact(settings: &[&str], expected: &[(&str, f64)]) {
    for (ranks, mesh) in [(1, &[][..]), (3, &["mesh.order=3", "mesh.size=1.2"])] {
        assert_values(&Results::of_text(ranks, BLOCK, &[mesh, settings].concat()), expected);
    }
}

/// Each error is relative, or absolute where the value is zero.
#[track_caller]
fn assert_values(results: &Results, expected: &[(&str, f64)]) {
    for &(column, value) in expected {
        let error = (results.last(column) - value) / if value == 0.0 { 1.0 } else { value };
        assert_within(&format!("the error of {column} = {value:.4e}"), error.abs(), ..1e-9);
    }
}

/// Across and along the field of [`PLATES`], where there is no stress.
fn free_strains() -> [f64; 2] {
    [(E31 * (1.0 - POISSON) - POISSON * E33) / YOUNG, (E33 - 2.0 * POISSON * E31) / YOUNG]
}

fn free_block() -> [(&'static str, f64); 6] {
    let [across, along] = free_strains();
    [
        ("corner.ux", across),
        ("corner.uy", 1.5 * across),
        ("corner.uz", 0.5 * along),
        ("inside.ux", -0.7 * across),
        ("inside.phi", 0.75),
        ("low.charge", 6.0 * (1.0 + 2.0 * E31 * across + E33 * along)),
    ]
}

#[test]
fn a_free_body_under_strong_coupling_swells_about_its_centre() {
    assert_exact(&[PLATES], &free_block());
}

#[test]
fn a_single_cell_does_so_too_on_more_ranks_than_cells() {
    for (ranks, order) in [(1, "mesh.order=1"), (5, "mesh.order=1"), (2, "mesh.order=8")] {
        assert_values(&Results::of_text(ranks, BLOCK, &[PLATES, "mesh.size=9", order]), &free_block());
    }
}

#[test]
fn the_static_start_stays_at_rest() {
    assert_exact(&[PLATES, "time.end=3"], &free_block());
}

#[test]
fn each_separate_solid_keeps_the_motions_that_its_own_constraints_leave() {
    let blocks = "block=[{ name = 'free', material = 'ceramic', x = [0, 2], y = [0, 3], z = [0, 1] },
        { name = 'sliding', material = 'ceramic', x = [3, 4], y = [0, 1], z = [0, 1] },
        { name = 'pinned', material = 'ceramic', x = [3, 4], y = [2, 3], z = [0, 1] }]";
    let held = "displacement=[{ on = { x = [3, 4], y = [0, 1], z = 0 }, uz = 0.25 },
        { on = { x = 3.5, y = 2.5, z = 0.5 }, ux = 0.5, uy = 0, uz = 0 }]";
    let probes = super::probes([[2.0, 3.0, 1.0], [4.0, 1.0, 1.0], [4.0, 3.0, 1.0]]);
    let [across, along] = free_strains();
    let expected = [
        ("p0.ux", across),
        ("p0.uz", 0.5 * along),
        ("p1.ux", 0.5 * across),
        ("p1.uz", 0.25 + along),
        ("p2.ux", 0.5 + 0.5 * across),
        ("p2.uz", 0.5 * along),
    ];
    assert_exact(&[PLATES, blocks, held, &probes], &expected);
}

#[test]
fn periodic_faces_clamp_a_free_plate_sideways() {
    let along = E33 / C33;
    let expected = [("corner.ux", 0.0), ("corner.uz", 0.5 * along), ("low.charge", 6.0 * (1.0 + E33 * along))];
    assert_exact(&[PLATES, PERIODIC], &expected);
}

#[test]
fn tractions_stretch_and_shear_a_free_body() {
    let tractions = "traction=[{ on = 'xmax', tx = 3, ty = 2 }, { on = 'xmin', tx = -3, ty = -2 },
        { on = 'ymax', tx = 2 }, { on = 'ymin', tx = -2 }]";
    let shorted = "electrode=[{ name = 'low', on = 'zmin', voltage = 0 }, { name = 'top', on = 'zmax', voltage = 0 }]";
    let xx = 3.0 / YOUNG;
    let yy = -3.0 * POISSON / YOUNG;
    // The shear of 2 is shared between ux and uy so as to leave no angular momentum.
    let ux_y = 2.0 * 4.0 / 13.0;
    let uy_x = 2.0 * 9.0 / 13.0;
    let expected = [
        ("corner.ux", xx + 1.5 * ux_y),
        ("corner.uy", 1.5 * yy + uy_x),
        ("corner.uz", 0.5 * yy),
        ("low.charge", 6.0 * (E31 * (xx + yy) + E33 * yy)),
    ];
    assert_values(&Results::of_text(3, BLOCK, &[tractions, shorted, "mesh.order=2"]), &expected);
    assert_exact(&[tractions, shorted], &expected[2..]);
}

#[test]
fn a_column_sags_under_its_weight_and_polarises() {
    let settings = [
        PERIODIC,
        "displacement=[{ on = 'zmin', uz = 0 }]",
        "body_force=[{ on = 'block', bz = -9.81 }]",
        "electrode=[{ name = 'low', on = 'zmin', voltage = 0 }, { name = 'top', on = 'zmax', floating = true }]",
    ];
    let sag = |z: f64| -DENSITY * 9.81 * (z - z * z / 2.0) / (C33 + E33 * E33);
    let expected = [("corner.uz", sag(1.0)), ("inside.uz", sag(0.25)), ("top.voltage", E33 * sag(1.0))];
    assert_exact(&settings, &expected);
}

#[test]
fn a_thrown_body_falls_on_a_parabola() {
    let settings = ["initial.vx='0.5'", "body_force=[{ on = 'block', bz = -9.81 }]", "time={ step = 0.02, end = 2 }"];
    assert_exact(&settings, &[("corner.ux", 1.0), ("inside.uz", -9.81 * 2.0), ("corner.phi", 0.0)]);
}

#[test]
fn a_sheet_of_charge_in_vacuum_alone_induces_its_images() {
    let settings = [
        "block.block.material=vacuum",
        "surface_charge=[{ on = { z = 0.25 }, density = 1e-9 }]",
        "electrode=[{ name = 'low', on = 'zmin', voltage = 0 }, { name = 'top', on = 'zmax', voltage = 0 },
            { name = 'foil', on = { z = 0.5 }, floating = true }]",
        "time.end=1",
    ];
    let potential = 1e-9 * 0.25 * 0.75 / VACUUM;
    let expected = [
        ("inside.phi", potential),
        ("foil.voltage", potential * 2.0 / 3.0),
        ("low.charge", -6e-9 * 0.75),
        ("top.charge", -6e-9 * 0.25),
        ("inside.uz", 0.0),
    ];
    assert_exact(&settings, &expected);
}

#[test]
fn opposite_charges_with_no_electrode_strain_a_plate_and_leave_a_mean_potential_of_zero() {
    let charges = "surface_charge=[{ on = 'zmin', density = 1 }, { on = 'zmax', density = -1 }]";
    let field = 1.0 / (1.0 + E33 * E33 / C33);
    let expected = [("corner.phi", -0.5 * field), ("inside.phi", 0.25 * field), ("corner.uz", 0.5 * field * E33 / C33)];
    assert_exact(&[PERIODIC, charges], &expected);
}

#[test]
fn a_potential_with_a_single_unknown_is_solved() {
    let electrodes =
        "electrode=[{ name = 'low', on = 'zmin', voltage = 0 }, { name = 'top', on = 'zmax', floating = true }]";
    let charge = "surface_charge=[{ on = 'zmax', density = { shape = 'step', before = 1, after = 2 } }]";
    let settings = [electrodes, charge, "mesh.size=9", "physics.coupling=one-way", "time.end=3"];
    assert_values(&Results::of_text(1, BLOCK, &settings), &[("top.voltage", 2.0), ("low.charge", -12.0)]);
}

#[test]
fn a_biased_electrode_with_no_ground_strains_nothing() {
    let electrode = "electrode=[{ name = 'low', on = 'zmin', voltage = 1.5 }]";
    assert_exact(&[electrode], &[("corner.uz", 0.0), ("inside.phi", 1.5), ("low.charge", 0.0)]);
}

#[test]
fn a_slender_flap_follows_its_root_to_1e_5_at_the_default_tolerance() {
    let settings = [
        "block=[{ name = 'flap', material = 'ceramic', euler = [10, 20, 30], x = [0, 2], y = [0, 3], z = [0, 0.02] }]",
        "displacement=[{ on = 'xmin', ux = 0, uy = 0, uz = 1 }]",
        "mesh={ size = [0.5, 1.5, 1], order = 2 }",
        "probe=[{ name = 'tip', at = [2, 3, 0] }]",
        "solver.tolerance=",
    ];
    assert_within("the error", (Results::of_text(1, BLOCK, &settings).last("tip.uz") - 1.0).abs(), ..1e-5);
}

#[test]
fn a_free_film_a_thousand_times_as_long_as_thick_stretches() {
    let settings = [
        "block=[{ name = 'film', material = 'LiNbO3', euler = [10, 38, 20], x = [0, 1e-4], y = [0, 4e-5], z = [0, 1e-7] }]",
        "traction=[{ on = 'xmax', tx = 1 }, { on = 'xmin', tx = -1 }]",
        "probe=[{ name = 'end', at = [1e-4, 2e-5, 5e-8] }]",
        "physics.coupling=one-way",
    ];
    // The strain is uniform, so one cell is exact too.
    let [flat, whole] = ["mesh.size=[5e-6, 5e-6, 2.5e-8]", "mesh.size=1"]
        .map(|size| Results::of_text(1, BLOCK, &[&settings[..], &[size]].concat()).last("end.ux"));
    assert_within("the error", (flat / whole - 1.0).abs(), ..1e-5);
}

#[test]
fn a_loaded_part_that_turns_on_an_edge_has_no_equilibrium() {
    let sandbox = crate::support::Sandbox::new();
    sandbox.write("case.toml", BLOCK);
    let settings = [
        "block=[{ name = 'base', material = 'ceramic', x = [0, 1], y = [0, 3], z = [0, 0.5] },
            { name = 'lid', material = 'ceramic', x = [1, 2], y = [0, 3], z = [0.5, 1] }]",
        "displacement=[{ on = 'zmin', ux = 0, uy = 0, uz = 0 }]",
        "traction=[{ on = 'zmax', tz = 1 }]",
        "mesh.size=1",
    ];
    let arguments: Vec<&str> = settings.iter().flat_map(|setting| ["--set", setting]).collect();
    let finished = sandbox.sawsim(1, &[&["run", "case.toml", "--out", "out"], &arguments[..]].concat());
    finished.fails(1, &["turn on a shared edge"]);
}

#[test]
fn an_electrode_that_covers_everything_leaves_no_field() {
    let pull = "traction=[{ on = 'zmax', tz = 1 }, { on = 'zmin', tz = -1 }]";
    for (drive, voltage) in [("voltage = 2", 2.0), ("floating = true", 0.0)] {
        let electrode = format!("electrode=[{{ name = 'all', on = 'block', {drive} }}]");
        let expected = [("corner.uz", 0.5 / YOUNG), ("inside.phi", voltage), ("all.charge", 0.0)];
        assert_exact(&[pull, &electrode, "time.end=1"], &expected);
    }
}
