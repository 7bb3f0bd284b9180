//! From crystal axes to device axes: Euler angles and named cuts.

use nalgebra::{Matrix3, Matrix6, SMatrix};

use super::tensors::{matrix_of, rows_of};
use super::{Material, VOIGT};

/// What [`cut`] knows, for messages.
pub(crate) const CUT_NAMES: &str =
    "<angle>YX (such as 128YX or 42YX), X-<angle>Y (such as X-112Y), ST-X, AT-X, XY, XZ, YX, YZ, ZX and ZY";

/// The Euler angles of a named cut. Letter case, spaces and degree signs do not matter.
pub(crate) fn cut(name: &str) -> Option<[f64; 3]> {
    let name: String = name.chars().filter(|&letter| letter != ' ' && letter != '°').collect();
    let name = name.to_ascii_uppercase();
    let angle = |text: &str| text.parse::<f64>().ok().filter(|angle| angle.abs() <= 360.0);
    match name.as_str() {
        "ST-X" | "STX" | "ST" => Some([0.0, 132.75, 0.0]),
        "AT-X" | "ATX" | "AT" => Some([0.0, 125.25, 0.0]),
        "XY" | "X-Y" => Some([90.0, 90.0, 0.0]),
        "XZ" | "X-Z" => Some([90.0, 90.0, 90.0]),
        "YX" | "Y-X" => Some([0.0, -90.0, 0.0]),
        "YZ" | "Y-Z" => Some([0.0, 90.0, 90.0]),
        "ZX" | "Z-X" => Some([0.0, 0.0, 0.0]),
        "ZY" | "Z-Y" => Some([0.0, 0.0, 90.0]),
        _ => match name.strip_suffix("YX").or(name.strip_suffix("Y-X")) {
            Some(rotation) => Some([0.0, angle(rotation)? - 90.0, 0.0]),
            None => Some([90.0, 90.0, angle(name.strip_prefix("X-")?.strip_suffix('Y')?)?]),
        },
    }
}

impl Material {
    /// The same material in the device's axes, given Z-X-Z Euler angles in degrees.
    pub fn rotated(&self, euler: [f64; 3]) -> Self {
        if euler == [0.0; 3] {
            return self.clone();
        }
        let axes = turn(euler[2], 0, 1) * turn(euler[1], 1, 2) * turn(euler[0], 0, 1);
        // Bond's matrix does for a stress in Voigt order what `axes` does for a vector.
        let bond = Matrix6::from_fn(|row, column| {
            let [i, j] = VOIGT[row];
            let [k, l] = VOIGT[column];
            axes[(i, k)] * axes[(j, l)] + if k == l { 0.0 } else { axes[(i, l)] * axes[(j, k)] }
        });
        Self {
            c: without_round_off((bond * matrix_of(&self.c) * bond.transpose()).symmetric_part()),
            e: without_round_off(axes * matrix_of(&self.e) * bond.transpose()),
            eps: without_round_off((axes * matrix_of(&self.eps) * axes.transpose()).symmetric_part()),
            ..*self
        }
    }
}

/// Turns axis `from` towards axis `towards`.
fn turn(degrees: f64, from: usize, towards: usize) -> Matrix3<f64> {
    let (sine, cosine) = (degrees % 360.0).to_radians().sin_cos();
    let mut axes = Matrix3::identity();
    axes[(from, from)] = cosine;
    axes[(from, towards)] = sine;
    axes[(towards, from)] = -sine;
    axes[(towards, towards)] = cosine;
    axes
}

/// Entries that symmetry makes zero come out as exactly zero.
fn without_round_off<const R: usize, const C: usize>(matrix: SMatrix<f64, R, C>) -> [[f64; C]; R] {
    let round_off = 1e-14 * matrix.amax();
    rows_of(&matrix.map(|entry| if entry.abs() <= round_off { 0.0 } else { entry }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::material::find;

    fn assert_same(left: &Material, right: &Material) {
        assert!((matrix_of(&left.c) - matrix_of(&right.c)).amax() < 1e-13 * left.c[0][0]);
        assert!((matrix_of(&left.e) - matrix_of(&right.e)).amax() < 1e-13 * matrix_of(&left.e).amax());
        assert!((matrix_of(&left.eps) - matrix_of(&right.eps)).amax() < 1e-13 * left.eps[0][0]);
    }

    #[test]
    fn a_crystal_is_unchanged_by_its_own_symmetry() {
        let symmetries = [
            ("LiNbO3", [120.0, 0.0, 0.0]),
            ("quartz", [120.0, 180.0, 0.0]),
            ("ZnO", [17.0, 0.0, 0.0]),
            ("GaAs", [90.0, 90.0, 0.0]),
        ];
        for (name, euler) in symmetries {
            let crystal = &find(name).unwrap().material;
            assert_same(crystal, &crystal.rotated(euler));
        }
    }

    #[test]
    fn the_reversed_angles_undo_a_rotation() {
        let crystal = &find("LiTaO3").unwrap().material;
        assert_same(crystal, &crystal.rotated([10.0, 47.0, -81.0]).rotated([81.0, -47.0, -10.0]));
    }

    #[test]
    fn cuts_are_known_in_any_spelling() {
        for name in ["128YX", "128yx", "128° Y-X"] {
            assert_eq!(cut(name), Some([0.0, 38.0, 0.0]));
        }
        assert_eq!(cut("42.5YX"), Some([0.0, -47.5, 0.0]));
        assert_eq!(cut("x-112y"), Some([90.0, 90.0, 112.0]));
        assert_eq!(cut("st-x"), Some([0.0, 132.75, 0.0]));
        for name in ["", "nanYX", "infYX", "128", "X-Yx", "é"] {
            assert_eq!(cut(name), None, "{name}");
        }
    }
}
