//! The static start on slender bodies and across periodic faces, and the waves that ride on it.

use super::{Results, assert_within};
use crate::support::{Sandbox, peak};

/// A thousand times as long as it is thick.
const BEAM: &str = r#"
mesh = { size = ["20 um", "1 um", "1 um"], order = 3 }
material.steel = { density = 7800, young = "200 GPa", poisson = 0.3 }
material.ceramic = { density = 7800, young = "200 GPa", poisson = 0, eps = 1000, e = [[0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0], [20, 0, 0, 0, 0, 0]] }
block = [{ name = "beam", material = "steel", x = [0, "1 mm"], y = [0, "1 um"], z = [0, "1 um"] }]
displacement = [{ on = "xmin", ux = 0, uy = 0, uz = 0 }]
traction = [{ on = "xmax", tz = 1 }]
probe = [{ name = "tip", at = ["1 mm", "0.5 um", "0.5 um"] }]
time.end = 0
"#;

/// The iterations, unlike the time, show on any machine that the solve is quick.
#[track_caller]
fn assert_deflection(ranks: usize, settings: &[&str], exact: f64, bound: f64) -> f64 {
    let results = Results::of_text(ranks, BEAM, settings);
    assert_within("the error", (results.last("tip.uz") / exact - 1.0).abs(), ..bound);
    assert_within("the iterations", results.summary()["poisson"]["static_iterations"].as_f64().unwrap(), ..150.0);
    results.last("tip.uz")
}

#[test]
fn a_slender_cantilever_bends_as_beam_theory_says_on_any_ranks() {
    // F L^3 / 3 E I. The clamp also holds the section, which stiffens the first cell.
    let [alone, shared] = [1, 5].map(|ranks| assert_deflection(ranks, &[], 2e-8, 2e-3));
    assert_within("the difference", (shared / alone - 1.0).abs(), ..1e-6);
    let longer = ["block.beam.x.1=10 mm", "probe.tip.at.0=10 mm", "mesh.size.0=200 um", "material.steel.poisson=0"];
    assert_deflection(2, &longer, 2e-5, 1e-5);
}

#[test]
fn a_periodic_strip_bends_as_a_plate_with_vacuum_around_it() {
    let air = "block.1={ name = 'air', material = 'vacuum', x = [0, '1 mm'], y = [0, '1 um'], z = ['1 um', '4 um'] }";
    assert_deflection(4, &[air, "mesh.periodic=['y']"], 2e-8 * (1.0 - 0.3 * 0.3), 2e-3);
}

#[test]
fn a_clamped_membrane_sags_as_plate_theory_says() {
    let settings = [
        "block.beam.y.1=1 mm",
        "mesh={ size = ['125 um', '125 um', '1 um'], order = 4 }",
        "material.steel.poisson=0",
        "displacement.0.on=['xmin', 'xmax', 'ymin', 'ymax']",
        "traction.0.on=zmax",
        "probe.tip.at=['0.5 mm', '0.5 mm', 0]",
    ];
    // 0.00126532 q a^4 / D, with D = E t^3 / 12.
    assert_deflection(3, &settings, 0.001_265_32 * 1e-12 * 12.0 / 200e-9, 1e-3);
}

#[test]
fn a_bimorph_curls_with_the_stiffness_that_its_own_field_adds() {
    let electrodes =
        "electrode=[{ name = 'low', on = 'zmin', voltage = 0 }, { name = 'top', on = 'zmax', voltage = 0 },
        { name = 'middle', on = { z = '0.5 um' }, voltage = 1e-3 }]";
    let bimorph = ["block.beam.material=ceramic", "traction=[]", electrodes];
    // Within each layer the field varies so as to keep D constant, which adds e^2 / 4 eps to the modulus of bending.
    let modulus = 200e9 + 20.0 * 20.0 / (4.0 * 1000.0 * 8.854_187_812_8e-12);
    let curvature = 6.0 * 20.0 * 1e-3 / (modulus * 1e-12);
    assert_deflection(2, &bimorph, -curvature * 1e-6 / 2.0, 1e-5);
    // Set free, it curls about its centre of mass.
    assert_deflection(2, &[&bimorph[..], &["displacement=[]"]].concat(), -curvature * 1e-6 / 12.0, 1e-5);
}

#[test]
fn a_beam_on_rollers_sags_though_it_is_free_to_slide() {
    let settings = [
        "displacement=[{ on = ['xmin', 'xmax'], uy = 0, uz = 0 }]",
        "traction=[{ on = 'zmax', tz = 1e-3 }]",
        "probe.tip.at.0=0.5 mm",
    ];
    // 5 q L^4 / 384 E I
    assert_deflection(2, &settings, 5.0 * 1e-9 * 1e-12 * 12.0 / (384.0 * 200e9 * 1e-24), 1e-4);
}

#[test]
fn a_cantilever_bends_as_before_with_a_loose_flap_on_its_tip() {
    let shorter = ["block.beam.x.1=50 um", "probe.tip.at.0=50 um", "mesh.size.0=5 um", "material.steel.poisson=0"];
    let flap =
        "block.1={ name = 'flap', material = 'steel', x = ['50 um', '60 um'], y = [0, '1 um'], z = ['1 um', '2 um'] }";
    let load = "traction.0.on={ x = '50 um', z = [0, '1 um'] }";
    let [alone, hinged] = [&[][..], &[flap, load]].map(|more| Results::of_text(1, BEAM, &[&shorter, more].concat()));
    assert_within("the iterations", hinged.summary()["poisson"]["static_iterations"].as_f64().unwrap(), 31.0..);
    assert_within("the difference", (hinged.last("tip.uz") / alone.last("tip.uz") - 1.0).abs(), ..1e-5);
}

#[test]
fn a_free_solid_strains_alike_wherever_the_periodic_face_falls() {
    let crystal = |ranges: &[[u32; 2]], corner: u32, ranks: usize| {
        let piece = |x| format!("{{ material = 'LiNbO3', cut = 'XY', x = {x:?}, y = [0, 1], z = [0, 1] }},");
        let text = format!(
            "mesh = {{ size = 0.5, periodic = ['x'] }}
            block = [{{ material = 'vacuum', x = [0, 4], y = [0, 1], z = [0, 1] }}, {}]
            electrode = [{{ name = 'top', on = 'zmax', voltage = 10 }}, {{ name = 'low', on = 'zmin', voltage = 0 }}]
            probe = [{{ name = 'corner', at = [{corner}, 0, 1] }}]
            solver.tolerance = 1e-10
            time.end = 0",
            ranges.iter().map(piece).collect::<String>()
        );
        Results::of_text(ranks, &text, &[])
    };
    let inside = crystal(&[[1, 3]], 1, 1);
    assert_within("ux", inside.last("corner.ux"), 1.5400e-10..1.5402e-10);
    for moved in [crystal(&[[2, 4]], 2, 1), crystal(&[[0, 2]], 0, 2), crystal(&[[3, 4], [0, 1]], 3, 3)] {
        assert_within("the difference", moved.difference(&inside), ..1e-8);
    }
}

#[test]
fn solids_that_share_only_an_edge_draw_a_warning_unless_something_else_joins_them() {
    let sandbox = Sandbox::new();
    let cube =
        |x: u32, z: u32| format!("{{ material = 'Si', x = [{x}, {}], y = [0, 1], z = [{z}, {}] }},", x + 1, z + 1);
    let air = "{ material = 'vacuum', x = [0, 3], y = [0, 1], z = [0, 2] },";
    for (cubes, periodic, is_hinge) in [
        (&[[0, 0], [1, 1]][..], "", true),
        (&[[0, 0], [1, 1], [1, 0]], "", false),
        (&[[0, 0], [2, 1]], "'y'", false),
        (&[[0, 0], [2, 1]], "'x'", true),
        (&[[0, 0], [2, 0]], "'x', 'y'", false),
    ] {
        let cubes: String = cubes.iter().map(|&[x, z]| cube(x, z)).collect();
        let text = format!("mesh = {{ size = 0.5, periodic = [{periodic}] }}\nblock = [{air}{cubes}]\ntime.end = 0");
        sandbox.write("case.toml", &text);
        for ranks in [1, 3] {
            let told = sandbox.sawsim(ranks, &["check", "case.toml"]).succeeds().stderr;
            assert_eq!(told.contains("touch only along an edge"), is_hinge, "{text}\n{told}");
        }
    }
}

const BIASED: &str = r#"
mesh = { size = "1 um", order = 4, periodic = ["y"] }
block = [{ name = "crystal", material = "LiNbO3", cut = "128YX", x = [0, "8 um"], y = [0, "1 um"], z = ["-3 um", 0] }]
displacement = [{ on = "zmin", ux = 0, uy = 0, uz = 0 }]
probe = [{ name = "p", at = ["4 um", 0, 0] }]
time.end = "3 ns"
electrode = [
    { name = "strip", on = { x = ["1 um", "2 um"], z = 0 }, voltage = { shape = "burst", amplitude = "1 mV", frequency = "1 GHz", cycles = 2 } },
    { name = "gate", on = { x = ["5 um", "6 um"], z = 0 }, voltage = 0 },
    { name = "back", on = "zmin", voltage = 0 },
]
"#;

/// The largest error of the displacement, less its first row, against the peak of a wave with no bias.
fn wave_error(biased: &Results, plain: &Results) -> f64 {
    let [biased, plain] = [biased, plain].map(|results| results.table("probes"));
    let columns = ["p.ux", "p.uy", "p.uz"].map(|name| (biased.column(name), plain.column(name)));
    let errors = columns.iter().flat_map(|(biased, plain)| biased.iter().zip(*plain).map(|(a, b)| a - biased[0] - b));
    peak(errors) / peak(columns.iter().flat_map(|(_, plain)| *plain).copied())
}

#[test]
fn a_large_bias_of_any_kind_leaves_a_small_wave_as_it_is() {
    let plain = Results::of_text(1, BIASED, &[]);
    for (ranks, bias) in [
        (1, "electrode.gate.voltage=10"),
        (3, "electrode.gate.voltage=1000"),
        (2, "traction=[{ on = 'xmax', tz = '100 MPa' }]"),
        (1, "displacement.0.uz={ formula = '1e3 * x * x' }"),
        (1, "surface_charge=[{ on = 'xmin', density = 0.01 }]"),
    ] {
        assert_within(bias, wave_error(&Results::of_text(ranks, BIASED, &[bias]), &plain), ..1e-5);
    }
}

#[test]
fn so_it_does_after_a_restart() {
    let biased = ["electrode.gate.voltage=10", "checkpoint.steps=1000"];
    let resumed = Results::of_text(2, BIASED, &[&biased[..], &["time.end=1 ns"]].concat());
    resumed.0.sawsim(3, &["out/case.toml", "--out", "out", "--resume", "--set", "time.end=3 ns"]).succeeds();
    assert_within("the error", wave_error(&resumed, &Results::of_text(1, BIASED, &[])), ..1e-5);
}
