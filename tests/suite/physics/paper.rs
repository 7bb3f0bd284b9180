//! What the paper reports: its Table I, its bare wave, and its gate.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::{Results, assert_within, probes};
use crate::support::{Sandbox, Table, case, peak};

/// Of the source, in Hz.
const FREQUENCY: f64 = 2.7e9;

/// On GaAs (001)<110> with no field outside, in m/s.
const EXACT_SPEED: f64 = 2861.65;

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

/// From the potential 100 nm down, at the 33 probes that [`bare_wave`] puts 100 nm apart.
fn speed(table: &Table) -> f64 {
    let at = |probe: usize| amplitude(table, &format!("p{probe}.phi"), FREQUENCY, 2.6e-9);
    let phase: f64 = (0..32).map(|probe| (at(probe) / at(probe + 1)).arg()).sum();
    TAU * FREQUENCY * 3.2e-6 / phase
}

/// Probes 0 to 32 lie 100 nm down, and probe 33 on the surface.
fn bare_wave(settings: &[&str]) -> Table {
    let points = (0..=32).map(|step| [11e-6 + 1e-7 * f64::from(step), 0.0, 7.9e-6]).chain([[14e-6, 0.0, 8e-6]]);
    Results::of_file(1, &case("bare"), &[&[&*probes(points)], settings].concat()).table("probes")
}

#[test]
fn the_bare_wave_is_a_rayleigh_wave() {
    let table = bare_wave(&[]);
    let ratio = amplitude(&table, "p33.uz", FREQUENCY, 2.6e-9) / amplitude(&table, "p33.ux", FREQUENCY, 2.6e-9);
    assert_within("the lag between ux and uz, in periods", ratio.arg().abs() / TAU, 0.22..0.28);
    assert_within("uz over ux", ratio.norm(), 1.1..1.6);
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
/// These go down from the surface in steps of 100 nm.
fn free_wave(size: f64) -> (f64, Table) {
    let settings = [
        "block=[{ name = 'a', material = 'GaAs', euler = [0, 0, 45], x = [0, 1e-6], y = [0, 1e-7], z = [-4e-6, 0] }]",
        &format!("mesh={{ size = [{size:e}, 1e-7, {size:e}], periodic = ['x', 'y'] }}"),
        &format!("time={{ step = {:e}, end = 8e-9 }}", size / 8000.0),
        &probes((0..40).map(|step| [1e-7, 0.0, -1e-7 * f64::from(step)])),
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
fn the_speed_of_a_free_wave_converges_at_second_order() {
    let errors = [1e-7, 5e-8, 2.5e-8].map(|size| free_wave(size).0 - EXACT_SPEED);
    assert_within("the last error over the one before", errors[2] / errors[1], 0.2..0.3);
    assert_within("the error at 25 nm, in m/s", errors[2].abs(), ..(errors[0].abs() / 12.0).min(2.0));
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
