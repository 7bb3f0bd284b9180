//! The constants of one linear piezoelectric material.

use nalgebra::SMatrix;

/// F/m, CODATA 2018.
pub(crate) const VACUUM_PERMITTIVITY: f64 = 8.854_187_812_8e-12;

/// The pair of axes behind each Voigt index: xx, yy, zz, yz, xz, xy.
pub(crate) const VOIGT: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [1, 2], [0, 2], [0, 1]];

/// The Voigt index of each pair of axes.
pub(crate) const VOIGT_INDEX: [[usize; 3]; 3] = [[0, 5, 4], [5, 1, 3], [4, 3, 2]];

/// `stress = c S + e^T grad(phi)` and `D = e S - eps grad(phi)`, in SI units, with engineering shear strain.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Material {
    /// Zero in vacuum.
    pub density: f64,
    pub c: [[f64; 6]; 6],
    pub e: [[f64; 6]; 3],
    /// F/m, not relative.
    pub eps: [[f64; 3]; 3],
    pub loss: Option<Loss>,
}

/// Viscous loss: `c` acts on `S + tau dS/dt`, so that the quality factor is `q` at `frequency` and falls as 1/f.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Loss {
    pub q: f64,
    pub frequency: f64,
}

impl Material {
    pub fn vacuum() -> Self {
        let eps = std::array::from_fn(|i| std::array::from_fn(|j| if i == j { VACUUM_PERMITTIVITY } else { 0.0 }));
        Self { density: 0.0, c: [[0.0; 6]; 6], e: [[0.0; 6]; 3], eps, loss: None }
    }

    pub fn is_solid(&self) -> bool {
        self.density > 0.0
    }

    pub fn is_piezoelectric(&self) -> bool {
        self.e.as_flattened().iter().any(|&constant| constant != 0.0)
    }

    /// The `tau` of [`Loss`], in seconds.
    pub fn retardation_time(&self) -> f64 {
        self.loss.map_or(0.0, |loss| 1.0 / (std::f64::consts::TAU * loss.frequency * loss.q))
    }
}

pub(super) fn matrix_of<const R: usize, const C: usize>(rows: &[[f64; C]; R]) -> SMatrix<f64, R, C> {
    SMatrix::from_row_slice(rows.as_flattened())
}

pub(super) fn rows_of<const R: usize, const C: usize>(matrix: &SMatrix<f64, R, C>) -> [[f64; C]; R] {
    matrix.transpose().into()
}
