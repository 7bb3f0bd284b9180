//! The `material` command, against speeds found by two other methods.

use crate::support::{Sandbox, case};

/// Material, Euler angles, the cut's name, and the speeds with vacuum above, open, and under metal.
pub const EXACT_SPEEDS: [(&str, &str, Option<&str>, [f64; 3]); 6] = [
    ("GaAs", "0,0,45", None, [2861.58, 2861.65, 2860.69]),
    ("LiNbO3", "0,38,0", Some("128YX"), [3978.97, 3980.95, 3870.90]),
    ("LiNbO3-Warner", "0,90,90", Some("yz"), [3487.77, 3489.50, 3403.74]),
    ("quartz", "0,132.75,0", Some("ST-X"), [3158.66, 3159.07, 3156.83]),
    ("LiTaO3", "90,90,112", Some("x-112y"), [3293.32, 3293.56, 3282.00]),
    ("ZnO", "0,0,0", None, [2681.14, 2682.41, 2668.12]),
];

fn material(arguments: &[&str]) -> serde_json::Value {
    Sandbox::new().sawsim(1, &[&["material", "--json"], arguments].concat()).succeeds().json()
}

#[test]
fn surface_waves_run_at_their_exact_speeds() {
    for (name, euler, cut, speeds) in EXACT_SPEEDS {
        let shown = material(&[name, "--euler", euler]);
        for (boundary, exact) in ["free", "open", "metal"].into_iter().zip(speeds) {
            let speed = shown["saw"][boundary].as_f64().unwrap();
            assert!((speed - exact).abs() < 0.011, "{name}, {boundary}: {speed} for {exact}");
        }
        let coupling = 2.0 * (1.0 - speeds[2] / speeds[0]);
        assert!((shown["saw"]["k2"].as_f64().unwrap() - coupling).abs() < 2e-5);
        if let Some(cut) = cut {
            assert_eq!(material(&[&name.to_uppercase(), "--cut", cut]), shown);
        }
    }
}

#[test]
fn the_filter_cut_of_lithium_tantalate_has_a_strong_wave_that_hardly_leaks() {
    let shown = material(&["LiTaO3", "--cut", "42YX"]);
    assert_eq!(shown, material(&["LiTaO3", "--euler", "0,-48,0"]));
    let wave = &shown["other_surface_waves"][0];
    assert_eq!(wave["kind"], "leaky shear-horizontal");
    assert!(wave["k2"].as_f64().unwrap() > 50.0 * shown["saw"]["k2"].as_f64().unwrap());
    assert!(wave["db_per_wavelength"]["metal"].as_f64().unwrap() < 0.05);
}

#[test]
fn the_list_gives_every_source_and_a_material_its_tensors() {
    let sandbox = Sandbox::new();
    let list = sandbox.sawsim(1, &["material"]).succeeds().stdout;
    assert!(list.lines().any(|line| line.starts_with("quartz") && line.contains("Bechmann")), "{list}");
    let text = sandbox.sawsim(2, &["material", "LiNbO3", "--cut", "128YX"]).succeeds().stdout;
    for phrase in ["Kovacs", "198.3900", "3978.97", "3870.90", "5.432 %"] {
        assert_eq!(text.matches(phrase).count(), 1, "{phrase} in:\n{text}");
    }
    assert!(material(&["vacuum"])["saw"].is_null());
}

#[test]
fn a_users_material_is_taken_from_a_case() {
    let shown = material(&["ceramic", "--case", &case("cube")]);
    let stiffened = 115e9 + 14.1 * 14.1 / (659.7 * 8.854_187_812_8e-12);
    assert!((shown["bulk"]["z"][2].as_f64().unwrap() - f64::sqrt(stiffened / 7500.0)).abs() < 1e-6);
}

#[test]
fn unknown_names_and_bad_angles_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.refuses(1, &["material", "LiNb03"], &["unknown material", "did you mean `LiNbO3`"]);
    sandbox.refuses(1, &["material", "GaAs", "--cut", "QQ"], &["128YX"]);
    sandbox.refuses(1, &["material", "GaAs", "--euler", "0,nan,0"], &["three angles"]);
    sandbox.refuses(1, &["material", "GaAs", "--euler", "0,0,0", "--cut", "YZ"], &["cannot be used with"]);
}
