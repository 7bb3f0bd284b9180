//! Crystal systems: which constants are independent, and where each stands in its matrix.

use nalgebra::{Matrix3, Matrix3x6, Matrix6};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Isotropic,
    Cubic,
    Hexagonal,
    Trigonal,
    Tetragonal,
    Orthorhombic,
}

/// Each class, its name, and the subscripts of the independent entries of `c` or `s`, of `e` or `d`, and of `eps`.
/// Those of `e` serve any point group of the system but the two of tetragonal with an inversion axis.
#[rustfmt::skip]
const CLASSES: [(Class, &str, [&[u8]; 3]); 6] = [
    (Class::Isotropic, "isotropic", [&[11, 12], &[], &[11]]),
    (Class::Cubic, "cubic", [&[11, 12, 44], &[14], &[11]]),
    (Class::Hexagonal, "hexagonal", [&[11, 12, 13, 33, 44], &[11, 14, 15, 22, 31, 33], &[11, 33]]),
    (Class::Trigonal, "trigonal", [&[11, 12, 13, 14, 33, 44], &[11, 14, 15, 22, 31, 33], &[11, 33]]),
    (Class::Tetragonal, "tetragonal", [&[11, 12, 13, 33, 44, 66], &[14, 15, 31, 33], &[11, 33]]),
    (Class::Orthorhombic, "orthorhombic",
        [&[11, 12, 13, 22, 23, 33, 44, 55, 66], &[14, 15, 24, 25, 31, 32, 33, 36], &[11, 22, 33]]),
];

/// Engineering shear doubles some of the entries that symmetry ties together in `s` and `d`.
fn shear_factor(symbol: &str) -> f64 {
    if matches!(symbol, "s" | "d") { 2.0 } else { 1.0 }
}

impl Class {
    pub fn named(name: &str) -> Option<Self> {
        CLASSES.iter().find(|class| class.1.eq_ignore_ascii_case(name)).map(|class| class.0)
    }

    pub fn name(self) -> &'static str {
        CLASSES[self as usize].1
    }

    /// For messages.
    pub fn names() -> String {
        CLASSES.map(|class| class.1).join(", ")
    }

    /// Of the independent entries of the matrix with this `symbol`.
    pub fn subscripts(self, symbol: &str) -> &'static [u8] {
        match (symbol, CLASSES[self as usize].2) {
            ("c" | "s", [elastic, ..]) => elastic,
            ("e" | "d", [_, coupling, _]) => coupling,
            (_, [.., permittivity]) => permittivity,
        }
    }

    /// `c` or `s`. `k(12)` is the constant with subscripts 1 and 2.
    pub fn elastic(self, symbol: &str, k: impl Fn(u8) -> f64) -> Matrix6<f64> {
        let factor = shear_factor(symbol);
        let basal_shear = factor * factor * (k(11) - k(12)) / 2.0;
        let (diagonal, [k12, k13, k23]) = match self {
            Self::Isotropic => ([k(11), k(11), k(11), basal_shear, basal_shear, basal_shear], [k(12); 3]),
            Self::Cubic => ([k(11), k(11), k(11), k(44), k(44), k(44)], [k(12); 3]),
            Self::Hexagonal | Self::Trigonal => {
                ([k(11), k(11), k(33), k(44), k(44), basal_shear], [k(12), k(13), k(13)])
            }
            Self::Tetragonal => ([k(11), k(11), k(33), k(44), k(44), k(66)], [k(12), k(13), k(13)]),
            Self::Orthorhombic => ([k(11), k(22), k(33), k(44), k(55), k(66)], [k(12), k(13), k(23)]),
        };
        let mut matrix = Matrix6::from_diagonal(&diagonal.into());
        let above = [(0, 1, k12), (0, 2, k13), (1, 2, k23), (0, 3, k(14)), (1, 3, -k(14)), (4, 5, factor * k(14))];
        for (row, column, value) in above {
            matrix[(row, column)] = value;
            matrix[(column, row)] = value;
        }
        matrix
    }

    /// `e` or `d`.
    pub fn coupling(self, symbol: &str, k: impl Fn(u8) -> f64) -> Matrix3x6<f64> {
        let factor = shear_factor(symbol);
        let rows = match self {
            Self::Isotropic | Self::Cubic => {
                [[0.0, 0.0, 0.0, k(14), 0.0, 0.0], [0.0, 0.0, 0.0, 0.0, k(14), 0.0], [0.0, 0.0, 0.0, 0.0, 0.0, k(14)]]
            }
            Self::Hexagonal | Self::Trigonal | Self::Tetragonal => [
                [k(11), -k(11), 0.0, k(14), k(15), -factor * k(22)],
                [-k(22), k(22), 0.0, k(15), -k(14), -factor * k(11)],
                [k(31), k(31), k(33), 0.0, 0.0, 0.0],
            ],
            Self::Orthorhombic => [
                [0.0, 0.0, 0.0, k(14), k(15), 0.0],
                [0.0, 0.0, 0.0, k(24), k(25), 0.0],
                [k(31), k(32), k(33), 0.0, 0.0, k(36)],
            ],
        };
        Matrix3x6::from_row_slice(rows.as_flattened())
    }

    pub fn permittivity(self, k: impl Fn(u8) -> f64) -> Matrix3<f64> {
        let diagonal = match self {
            Self::Isotropic | Self::Cubic => [k(11); 3],
            Self::Hexagonal | Self::Trigonal | Self::Tetragonal => [k(11), k(11), k(33)],
            Self::Orthorhombic => [k(11), k(22), k(33)],
        };
        Matrix3::from_diagonal(&diagonal.into())
    }
}
