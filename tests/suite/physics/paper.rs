//! What the paper reports: its Table I, its bare wave, and its gate.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::{Results, assert_within, probes};
use crate::support::{Sandbox, Table, case, peak};

/// Of the source, in Hz.
const FREQUENCY: f64 = 2.7e9;

/// On GaAs (001)<110> with no field outside, in m/s.
const EXACT_SPEED: f64 = 2861.65;

/// |uz / ux| of that wave on the surface, from the same three partial waves that give its speed.
const EXACT_ELLIPTICITY: f64 = 1.33739;

/// The numbers in each row of the tables that `verify` prints.
fn verify(ranks: usize, arguments: &[&str]) -> Vec<Vec<f64>> {
    let text = Sandbox::new().sawsim(ranks, &[&["verify"], arguments].concat()).succeeds().stdout;
    println!("{text}");
    let rows = text.lines().filter_map(|line| line.split_whitespace().map(|cell| cell.parse().ok()).collect());
    rows.filter(|row: &Vec<f64>| !row.is_empty()).collect()
}

#[test]
fn table_1_has_a_rate_of_two_in_three_norms_with_and_without_coupling() {
    let rows = verify(2, &[]);
    let rates: Vec<f64> = rows.iter().filter(|row| row.len() == 7).flat_map(|row| [row[2], row[4], row[6]]).collect();
    assert_eq!((rows.len(), rates.len()), (10, 24));
    assert!(peak(rates.iter().map(|rate| rate - 2.0)) <= 0.02);
}

#[test]
fn the_error_falls_at_the_order_plus_one_and_exponentially_with_the_order() {
    let rows = verify(1, &["--high-order"]);
    let (by_size, by_order) = rows.split_at(6);
    for (rows, expected) in by_size.chunks(2).zip([3.0, 4.0, 5.0]) {
        assert_within("the rate", rows[1][2], expected - 0.1..expected + 0.1);
    }
    assert_eq!(by_order.len(), 7);
    assert_within("the error at order 8 over that at order 2", by_order[6][1] / by_order[0][1], ..1e-4);
}

/// The complex amplitude of a column from the time `start` on, through a Hann window.
fn amplitude(table: &Table, column: &str, frequency: f64, start: f64) -> Complex64 {
    let times = table.column("t");
    let window = |time: f64| (PI * (time - start).max(0.0) / (times[times.len() - 1] - start)).sin().powi(2);
    let values = table.column(column);
    let total = times.iter().map(|&time| window(time)).sum::<f64>();
    let mean = times.iter().zip(values).map(|(&time, value)| window(time) * value).sum::<f64>() / total;
    let term = |(&time, value): (&f64, &f64)| Complex64::cis(-TAU * frequency * time) * window(time) * (value - mean);
    2.0 * times.iter().zip(values).map(term).sum::<Complex64>() / total
}

/// uz / ux of the wave exp(i 2 pi (f t - x / wavelength)) alone, from probes 100 nm apart on the surface. It takes the
/// first probe's number, and a weight for each.
fn polarisation(amplitude_of: impl Fn(&str) -> Complex64, wavelength: f64, first: usize, weights: &[f64]) -> Complex64 {
    let component = |name: &str| -> Complex64 {
        let term = |(step, weight): (usize, &f64)| {
            let phase = TAU * 1e-7 * step as f64 / wavelength;
            weight * Complex64::cis(phase) * amplitude_of(&format!("p{}.{name}", first + step))
        };
        weights.iter().enumerate().map(term).sum()
    };
    component("uz") / component("ux")
}

/// How far uz lags behind ux, in periods. With no loss and a mirror plane across its path, a Rayleigh wave has exactly
/// 1/4, and the surface turns against the wave's travel. The other sense would give -1/4.
fn lag(polarisation: Complex64) -> f64 {
    -polarisation.arg() / TAU
}

/// From the potential 100 nm down, at the 33 probes that [`bare_wave`] puts 100 nm apart.
fn speed(table: &Table) -> f64 {
    let at = |probe: usize| amplitude(table, &format!("p{probe}.phi"), FREQUENCY, 2.6e-9);
    let phase: f64 = (0..32).map(|probe| (at(probe) / at(probe + 1)).arg()).sum();
    TAU * FREQUENCY * 3.2e-6 / phase
}

/// Probes 0 to 32 lie 100 nm down. Probes 33 to 75 lie on the surface, 2 to 6.2 um from the source.
fn bare_wave(settings: &[&str]) -> Table {
    let buried = (0..=32).map(|step| [11e-6 + 1e-7 * f64::from(step), 0.0, 7.9e-6]);
    let points = buried.chain((0..=42).map(|step| [10e-6 + 1e-7 * f64::from(step), 0.0, 8e-6]));
    Results::of_file(1, &case("bare"), &[&[&*probes(points)], settings].concat()).table("probes")
}

/// The source sends bulk waves along the surface too. At a single point the longitudinal one moves the lag between 0.225
/// and 0.273 on any mesh, in beats 2.3 um long, so a Hann window along the surface takes it out. The shear wave's beats
/// are 7.3 um long, and it stays. It is up to 3.2 % of the Rayleigh wave, which can turn the phase by 0.005 periods.
#[test]
fn the_bare_wave_is_a_rayleigh_wave() {
    const SHEAR_WAVE: f64 = 0.032;
    // The error of a free wave's ellipticity on this mesh.
    const MESH: f64 = 0.018;
    let table = bare_wave(&[]);
    let window: Vec<f64> = (0..=42).map(|step| (PI * f64::from(step) / 42.0).sin().powi(2)).collect();
    let ratio =
        polarisation(|column| amplitude(&table, column, FREQUENCY, 2.6e-9), EXACT_SPEED / FREQUENCY, 33, &window);
    assert_within("the lag of uz, in periods", lag(ratio), 0.25 - SHEAR_WAVE / TAU..0.25 + SHEAR_WAVE / TAU);
    assert_within("the error of uz over ux", (ratio.norm() / EXACT_ELLIPTICITY - 1.0).abs(), ..SHEAR_WAVE + MESH);
    assert_within("the wavelength", speed(&table) / FREQUENCY, 1.0e-6..1.1e-6);
}

#[test]
#[ignore = "a fine mesh: `make validate` runs it"]
fn the_speed_of_the_driven_wave_approaches_the_exact_one() {
    let coarse = speed(&bare_wave(&[]));
    let fine =
        speed(&bare_wave(&["mesh.size=[5e-8, 1e-7, 5e-8]", "time.step=6.25 ps", "block.substrate.x=[2e-6, 19e-6]"]));
    assert_within("the speed at 100 nm", coarse, 0.97 * EXACT_SPEED..1.03 * EXACT_SPEED);
    assert_within("the speed at 50 nm", fine, 0.99 * EXACT_SPEED..1.01 * EXACT_SPEED);
}

/// One periodic wavelength of 1 um, which has no source whose bulk waves would blur it: the speed, and the probes.
/// Probes 0 to 39 go down from the surface, and 40 to 49 along it, in steps of 100 nm.
fn free_wave(size: f64) -> (f64, Table) {
    let down = (0..40).map(|step| [1e-7, 0.0, -1e-7 * f64::from(step)]);
    let along = (0..10).map(|step| [1e-7 * f64::from(step), 0.0, 0.0]);
    let settings = [
        "block=[{ name = 'a', material = 'GaAs', euler = [0, 0, 45], x = [0, 1e-6], y = [0, 1e-7], z = [-4e-6, 0] }]",
        &format!("mesh={{ size = [{size:e}, 1e-7, {size:e}], periodic = ['x', 'y'] }}"),
        &format!("time={{ step = {:e}, end = 8e-9 }}", size / 8000.0),
        &probes(down.chain(along)),
    ];
    let table = Results::of_file(1, &case("ring-down"), &settings).table("probes");
    let strength = |speed: f64| amplitude(&table, "p0.uz", speed / 1e-6, 0.0).norm();
    let narrow = |[low, high]: [f64; 2], _| match [(2.0 * low + high) / 3.0, (low + 2.0 * high) / 3.0] {
        [a, b] if strength(a) < strength(b) => [a, high],
        [_, b] => [low, b],
    };
    let speed = (0..30).fold([2750.0, 2950.0], narrow)[0];
    println!("the speed at {size:e} m: {speed:.2}");
    (speed, table)
}

#[test]
fn the_speed_and_the_ellipse_of_a_free_wave_converge_at_second_order() {
    let waves = [1e-7, 5e-8, 2.5e-8].map(free_wave);
    let errors = waves.each_ref().map(|(speed, _)| speed - EXACT_SPEED);
    assert_within("the last error over the one before", errors[2] / errors[1], 0.2..0.3);
    assert_within("the error at 25 nm, in m/s", errors[2].abs(), ..(errors[0].abs() / 12.0).min(2.0));

    let errors = waves.map(|(speed, table)| {
        let ratio = polarisation(|column| amplitude(&table, column, speed / 1e-6, 0.0), 1e-6, 40, &[1.0; 10]);
        // The bulk modes are 4 bins away or more, where the window passes 0.4 % of a mode: 6e-4 periods of phase.
        assert_within("the lag of uz, in periods", lag(ratio), 0.2494..0.2506);
        ratio.norm() / EXACT_ELLIPTICITY - 1.0
    });
    assert_within("the last error of uz over ux, over the one before", errors[2] / errors[1], 0.2..0.3);
    assert_within("that error at 25 nm", errors[2].abs(), ..errors[0].abs() / 12.0);
}

#[test]
fn the_potential_oscillates_as_it_decays_with_depth() {
    let (speed, table) = free_wave(5e-8);
    let at = |probe: usize| amplitude(&table, &format!("p{probe}.phi"), speed / 1e-6, 0.0);
    let profile: Vec<f64> = (0..40).map(|probe| (at(probe) / at(3)).re).collect();
    println!("the potential over that 300 nm down, every 100 nm in depth: {profile:.3?}");
    assert_within("the potential where its sign has turned", profile[4..].iter().copied().fold(0.0, f64::min), ..-0.02);
    assert_within("the potential below 3 um", peak(profile[30..].iter().copied()), ..0.01);
}

/// The paper's mesh, on one side of the gate's mirror plane and nearer its walls. Probes 0 to 10 lie before the gate.
fn gate(settings: &[&str]) -> Table {
    let along = (76..=86).chain(94..=104).map(|step| [1e-7 * f64::from(step), 2.6e-6, 7.9e-6]);
    let smaller = [
        "block.substrate.x=[3e-6, 12e-6]",
        "block.substrate.y=[1e-6, 2.6e-6]",
        "block.substrate.z=[5e-6, 8e-6]",
        "block.gate.y=[2.4e-6, 2.6e-6]",
        "time.end=2.8 ns",
        &probes(along),
    ];
    Results::of_file(1, &case("gate"), &[&smaller, settings].concat()).table("probes")
}

#[test]
fn the_gate_reflects_casts_a_shadow_and_strains_the_crystal_only_under_full_coupling() {
    let one_way = "physics.coupling=one-way";
    let full = gate(&[]);
    let decoupled = gate(&[one_way]);
    let bare = gate(&[one_way, "block.gate.material=vacuum"]);
    for (name, table) in [("full", &full), ("one-way", &decoupled)] {
        let at = |table: &Table, probe: usize| amplitude(table, &format!("p{probe}.uz"), FREQUENCY, 2.05e-9).norm();
        let gains: Vec<f64> = (0..22).map(|probe| at(table, probe) / at(&bare, probe)).collect();
        println!("{name}: the wave with the gate over that without: {gains:.2?}");
        assert_within("the peak before the gate", peak(gains[..11].iter().copied()), 1.1..);
        assert_within("the mean behind it", gains[11..].iter().sum::<f64>() / 11.0, ..0.8);
    }
    let at_rest =
        |table: &Table| peak(table.names.iter().filter(|name| name.contains(".u")).map(|name| table.column(name)[0]));
    assert_within("the static displacement, in m", at_rest(&full), 1e-13..1e-11);
    assert_eq!(at_rest(&decoupled), 0.0);
}
