//! Exact surface waves along x on the face z = 0: the speeds at which the surface impedance is singular.

use std::f64::consts::{LN_10, TAU};

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::Material;
use super::half_space::HalfSpace;

/// A wave that loses more decibels than this in a wavelength is of no use to a device, and is not reported.
const MOST_ATTENUATION: f64 = 1.0;

/// One kind of surface wave, on each electrical boundary where it exists.
#[derive(Clone, Debug)]
pub(crate) struct SurfaceWave {
    /// With vacuum above.
    pub free: Option<Mode>,
    /// With D.n = 0, and no field outside.
    pub open: Option<Mode>,
    /// Under a grounded metal film of no mass.
    pub metal: Option<Mode>,
}

#[derive(Clone, Debug)]
pub(crate) struct Mode {
    /// m/s.
    pub speed: f64,
    /// Decibels per wavelength, radiated into the bulk. Exactly zero for a true surface wave.
    pub attenuation: f64,
    /// At the surface, of unit length.
    displacement: DVector<Complex64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Boundary {
    Free,
    Open,
    Metal,
}

impl SurfaceWave {
    /// K^2 = 2 (v_free - v_metal) / v_free.
    pub fn coupling(&self) -> Option<f64> {
        let free = self.free.as_ref()?.speed;
        let metal = self.metal.as_ref()?.speed;
        Some(if (free - metal).abs() < 1e-10 * free { 0.0 } else { 2.0 * (free - metal) / free })
    }

    pub fn kind(&self) -> &'static str {
        let mode = [&self.free, &self.metal, &self.open].into_iter().flatten().next();
        match mode.map(|mode| (mode.is_leaky(), mode.main_axis())) {
            Some((false, 1)) => "shear-horizontal",
            Some((true, 1)) => "leaky shear-horizontal",
            Some((true, 0)) => "leaky longitudinal",
            Some((true, _)) => "leaky Rayleigh",
            _ => "Rayleigh",
        }
    }
}

impl Mode {
    fn is_leaky(&self) -> bool {
        self.attenuation > 0.0
    }

    /// y if it holds half of the motion; otherwise the larger of x and z.
    fn main_axis(&self) -> usize {
        let share = |axis: usize| self.displacement[axis].norm_sqr();
        match () {
            () if share(1) > 0.5 => 1,
            () if share(0) > share(2) => 0,
            () => 2,
        }
    }

    /// 1 for the same wave, and about 0 or less for an unrelated one.
    fn similarity(&self, other: &Self) -> f64 {
        self.displacement.dotc(&other.displacement).norm_sqr() - 2.0 * (self.speed / other.speed).ln().abs()
    }
}

impl Material {
    /// The main wave comes first: the slowest true surface wave that moves mostly in the x-z plane, or else the slowest
    /// true one. The material must be solid.
    pub fn surface_waves(&self) -> Vec<SurfaceWave> {
        let Some(half_space) = HalfSpace::new(self) else { return Vec::new() };
        let limit = self.limiting_speed() / half_space.speed_unit;
        let bulk = self.bulk_waves([1.0, 0.0, 0.0]).map(|wave| wave.speed / half_space.speed_unit);
        let samples = sample_impedance(&half_space, limit, bulk);
        let [free, mut open, mut metal] = [Boundary::Free, Boundary::Open, Boundary::Metal].map(|boundary| {
            let surface = Surface { half_space: &half_space, boundary };
            let mut modes: Vec<Mode> = surface.bound_modes(limit).chain(surface.fast_modes(&samples, limit)).collect();
            modes.sort_by(|left, right| left.speed.total_cmp(&right.speed));
            modes.dedup_by(|next, kept| next.speed - kept.speed < 1e-7 * kept.speed && next.similarity(kept) > 0.9);
            modes.sort_by_key(|mode| (mode.is_leaky(), !mode.is_leaky() && mode.main_axis() == 1));
            modes
        });

        let mut waves = Vec::new();
        for mode in free {
            // Metal only slows a wave, and a wave that is bound stays so under it.
            let is_main = waves.is_empty() && !mode.is_leaky();
            let under_metal = take_most_similar(&mut metal, &mode, |other| {
                if is_main {
                    !other.is_leaky() && other.speed <= mode.speed * (1.0 + 1e-9)
                } else {
                    other.similarity(&mode) > 0.3
                }
            });
            let open = take_most_similar(&mut open, &mode, |other| other.similarity(&mode) > 0.3);
            waves.push(SurfaceWave { free: Some(mode), open, metal: under_metal });
        }
        waves.extend(metal.into_iter().map(|mode| SurfaceWave { free: None, open: None, metal: Some(mode) }));
        waves
    }
}

fn take_most_similar(modes: &mut Vec<Mode>, like: &Mode, fits: impl Fn(&Mode) -> bool) -> Option<Mode> {
    let fitting = modes.iter().enumerate().filter(|(_, mode)| fits(mode));
    let (index, _) =
        fitting.max_by(|(_, left), (_, right)| left.similarity(like).total_cmp(&right.similarity(like)))?;
    Some(modes.remove(index))
}

/// From the limiting speed to the fastest bulk wave's, and ever closer below each of those: a weakly bound wave is there.
fn sample_impedance(half_space: &HalfSpace, limit: f64, bulk: [f64; 3]) -> Vec<(f64, DMatrix<Complex64>)> {
    const SAMPLES: usize = 600;
    let even = (0..=SAMPLES).map(|index| limit * (bulk[2] / limit).powf(index as f64 / SAMPLES as f64));
    let near_bulk = bulk.into_iter().flat_map(|speed| (8..30).map(move |power| speed * (1.0 - 0.5_f64.powi(power))));
    let mut speeds: Vec<f64> = even.chain(near_bulk).filter(|&speed| speed >= limit).collect();
    speeds.sort_by(f64::total_cmp);
    speeds.dedup_by(|next, kept| *next - *kept < 1e-10 * *kept);
    let sample = |speed: f64| Some((speed, half_space.radiating_impedance(speed.into())?.matrix));
    speeds.into_iter().filter_map(sample).collect()
}

struct Surface<'a> {
    half_space: &'a HalfSpace,
    boundary: Boundary,
}

impl Surface<'_> {
    /// The boundary conditions, as a matrix that is singular at a mode. Vacuum answers with D_z = eps0 k phi.
    fn conditions(&self, impedance: &DMatrix<Complex64>) -> DMatrix<Complex64> {
        let mut matrix = impedance.clone();
        match self.boundary {
            Boundary::Free => matrix[(3, 3)] -= self.half_space.vacuum,
            Boundary::Open => {}
            Boundary::Metal => matrix = matrix.resize(3, 3, Complex64::ZERO),
        }
        matrix
    }

    /// Traction per displacement, with the potential eliminated.
    fn stiffness(&self, impedance: &DMatrix<Complex64>) -> DMatrix<Complex64> {
        let matrix = self.conditions(impedance);
        let through_field = |row, column| match self.boundary {
            Boundary::Metal => Complex64::ZERO,
            _ => matrix[(row, 3)] * matrix[(3, column)] / matrix[(3, 3)],
        };
        DMatrix::from_fn(3, 3, |row, column| matrix[(row, column)] - through_field(row, column))
    }

    /// Below the limiting speed each eigenvalue of the stiffness falls as the speed rises (Barnett and Lothe), and at
    /// most two reach zero. So bisection cannot miss a mode.
    fn bound_modes(&self, limit: f64) -> impl Iterator<Item = Mode> {
        let eigenpair = |speed: f64, index: usize| {
            let stiffness = self.stiffness(&self.half_space.bound_impedance(speed)?.matrix);
            Some(hermitian_eigenpair(stiffness.hermitian_part(), index))
        };
        (0..2).filter_map(move |index| {
            let mut low = 0.0;
            let mut high = limit * (1.0 - 1e-9);
            eigenpair(high, index).filter(|(value, _)| *value < 0.0)?;
            for _ in 0..48 {
                let middle = (low + high) / 2.0;
                (low, high) = if eigenpair(middle, index)?.0 < 0.0 { (low, middle) } else { (middle, high) };
            }
            let displacement = eigenpair(high, index)?.1;
            Some(Mode { speed: high * self.half_space.speed_unit, attenuation: 0.0, displacement })
        })
    }

    /// Above the limiting speed a mode leaks, unless symmetry keeps it from the slower bulk wave as on GaAs (001)<110>.
    fn fast_modes(&self, samples: &[(f64, DMatrix<Complex64>)], limit: f64) -> impl Iterator<Item = Mode> {
        let sizes: Vec<f64> = samples.iter().map(|(_, matrix)| self.conditions(matrix).determinant().norm()).collect();
        let is_dip = move |&index: &usize| sizes[index] < sizes[index - 1] && sizes[index] <= sizes[index + 1];
        let dips = (1..samples.len().saturating_sub(1)).filter(is_dip);
        dips.filter_map(move |index| {
            let speed = self.root_near([samples[index - 1].0, samples[index].0]).filter(|speed| speed.re > limit)?;
            let impedance = self.half_space.radiating_impedance(speed)?;
            let is_grazing_bulk_wave = impedance.separation < 1e-4;
            let loss = if speed.im.abs() < 1e-12 * speed.re { 0.0 } else { -speed.im / speed.re };
            let attenuation = 20.0 / LN_10 * TAU * loss;
            let stiffness = self.stiffness(&impedance.matrix);
            (!is_grazing_bulk_wave && (0.0..MOST_ATTENUATION).contains(&attenuation)).then(|| Mode {
                speed: self.half_space.speed_unit / speed.inv().re,
                attenuation,
                displacement: hermitian_eigenpair(stiffness.adjoint() * stiffness, 0).1,
            })
        })
    }

    /// The secant method on the determinant, in the complex plane.
    fn root_near(&self, starts: [f64; 2]) -> Option<Complex64> {
        let residual = |speed| Some(self.conditions(&self.half_space.radiating_impedance(speed)?.matrix).determinant());
        let [mut before, mut speed] = starts.map(Complex64::from);
        let mut residual_before = residual(before)?;
        for _ in 0..40 {
            let residual_now = residual(speed)?;
            let step = residual_now * (before - speed) / (residual_now - residual_before);
            before = speed;
            residual_before = residual_now;
            speed += step;
            if !speed.is_finite() || (speed - starts[1]).norm() > 0.1 * starts[1] {
                return None;
            }
            if step.norm() < 1e-11 * speed.re {
                return Some(speed);
            }
        }
        None
    }
}

/// The eigenvalue that is `index` places from the lowest, and its vector.
fn hermitian_eigenpair(matrix: DMatrix<Complex64>, index: usize) -> (f64, DVector<Complex64>) {
    let pairs = matrix.symmetric_eigen();
    let mut order = [0, 1, 2];
    order.sort_by(|&left, &right| pairs.eigenvalues[left].total_cmp(&pairs.eigenvalues[right]));
    (pairs.eigenvalues[order[index]], pairs.eigenvectors.column(order[index]).into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::material::{VACUUM_PERMITTIVITY, find, library};

    fn waves(name: &str, euler: [f64; 3]) -> Vec<SurfaceWave> {
        find(name).unwrap().material.rotated(euler).surface_waves()
    }

    fn speeds(wave: &SurfaceWave) -> [f64; 3] {
        [&wave.free, &wave.open, &wave.metal].map(|mode| mode.as_ref().map_or(f64::NAN, |mode| mode.speed))
    }

    #[test]
    fn an_isotropic_solid_obeys_rayleighs_equation() {
        let gold = &find("Au").unwrap().material;
        let waves = gold.surface_waves();
        let [shear, longitudinal] = [3, 0].map(|i| gold.density * speeds(&waves[0])[0].powi(2) / gold.c[i][i]);
        assert!(((2.0 - shear).powi(2) - 4.0 * ((1.0 - shear) * (1.0 - longitudinal)).sqrt()).abs() < 1e-10);
        assert_eq!((waves[0].kind(), waves[0].coupling()), ("Rayleigh", Some(0.0)));
    }

    #[test]
    fn a_ceramic_poled_across_the_path_carries_the_bleustein_gulyaev_wave() {
        let ceramic = &find("PZT-4").unwrap().material;
        let permittivity = ceramic.eps[0][0];
        let stiffening = ceramic.e[0][4].powi(2) / ceramic.eps[0][0];
        let stiffened = ceramic.c[3][3] + stiffening;
        let speed = |depth: f64| (stiffened / ceramic.density * (1.0 - depth * depth)).sqrt();
        let metal = speed(stiffening / stiffened);
        let free = speed(stiffening / stiffened / (1.0 + permittivity / VACUUM_PERMITTIVITY));
        let waves = waves("PZT-4", [0.0, 90.0, 0.0]);
        assert_eq!(
            (waves[0].kind(), waves[0].coupling(), waves[1].kind()),
            ("Rayleigh", Some(0.0), "shear-horizontal")
        );
        let found = speeds(&waves[1]);
        assert!((found[0] - free).abs() < 1e-5 && (found[2] - metal).abs() < 1e-5, "{found:?}, {free}, {metal}");
    }

    #[test]
    fn the_rayleigh_wave_of_gallium_arsenide_starts_to_leak_off_its_axis() {
        let waves = waves("GaAs", [0.0, 0.0, 44.0]);
        let leaky = waves.iter().find(|wave| wave.kind() == "leaky Rayleigh").unwrap().free.as_ref().unwrap();
        assert!((leaky.speed - 2861.58).abs() < 1.0 && leaky.attenuation < 1e-2, "{leaky:?}");
    }

    #[test]
    fn every_material_has_a_main_wave_on_odd_cuts_and_metal_slows_it() {
        for (index, entry) in library().iter().enumerate() {
            for euler in [[90.0, 90.0, 0.0], [37.0, 101.0, 59.0].map(|angle| angle * (index + 1) as f64)] {
                let [free, open, metal] = speeds(&waves(&entry.name, euler)[0]);
                let in_order = metal <= free + 1e-6 && free <= open + 1e-6 && metal > 0.8 * free;
                assert!(in_order, "{} {euler:?}: {free} {open} {metal}", entry.name);
            }
        }
    }
}
