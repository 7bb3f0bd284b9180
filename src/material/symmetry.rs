//! Crystal systems: which constants are independent, and where each stands in its matrix.

use nalgebra::{Matrix3, Matrix3x6, Matrix6};

/// The values of `class`, in the order of [`Class::ALL`].
pub(crate) const CLASSES: &[&str] = &["isotropic", "cubic", "hexagonal", "trigonal", "tetragonal", "orthorhombic"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Isotropic,
    Cubic,
    Hexagonal,
    Trigonal,
    Tetragonal,
    Orthorhombic,
}

/// What a matrix yields. Engineering shear doubles some of the entries that symmetry ties together in `s` and `d`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// `c` and `e`.
    Stress,
    /// `s` and `d`.
    Strain,
}

impl Form {
    fn shear_factor(self) -> f64 {
        if self == Self::Strain { 2.0 } else { 1.0 }
    }
}

impl Class {
    const ALL: [Self; 6] =
        [Self::Isotropic, Self::Cubic, Self::Hexagonal, Self::Trigonal, Self::Tetragonal, Self::Orthorhombic];

    pub fn named(name: &str) -> Option<Self> {
        CLASSES.iter().position(|class| class.eq_ignore_ascii_case(name)).map(|index| Self::ALL[index])
    }

    pub fn name(self) -> &'static str {
        CLASSES[self as usize]
    }

    /// The subscripts of the independent entries of `c` or `s`.
    pub fn elastic_subscripts(self) -> &'static [u8] {
        match self {
            Self::Isotropic => &[11, 12],
            Self::Cubic => &[11, 12, 44],
            Self::Hexagonal => &[11, 12, 13, 33, 44],
            Self::Trigonal => &[11, 12, 13, 14, 33, 44],
            Self::Tetragonal => &[11, 12, 13, 33, 44, 66],
            Self::Orthorhombic => &[11, 12, 13, 22, 23, 33, 44, 55, 66],
        }
    }

    /// Of `e` or `d`, for any point group of the system but the two of tetragonal with an inversion axis.
    pub fn coupling_subscripts(self) -> &'static [u8] {
        match self {
            Self::Isotropic => &[],
            Self::Cubic => &[14],
            Self::Hexagonal | Self::Trigonal => &[11, 14, 15, 22, 31, 33],
            Self::Tetragonal => &[14, 15, 31, 33],
            Self::Orthorhombic => &[14, 15, 24, 25, 31, 32, 33, 36],
        }
    }

    pub fn permittivity_subscripts(self) -> &'static [u8] {
        match self {
            Self::Isotropic | Self::Cubic => &[11],
            Self::Hexagonal | Self::Trigonal | Self::Tetragonal => &[11, 33],
            Self::Orthorhombic => &[11, 22, 33],
        }
    }

    /// `k(12)` is the constant with subscripts 1 and 2.
    pub fn elastic(self, form: Form, k: impl Fn(u8) -> f64) -> Matrix6<f64> {
        let factor = form.shear_factor();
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

    pub fn coupling(self, form: Form, k: impl Fn(u8) -> f64) -> Matrix3x6<f64> {
        let factor = form.shear_factor();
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
