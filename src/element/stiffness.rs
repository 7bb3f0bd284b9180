//! The matrix K of single cells, for a direct solver.

use nalgebra::{DMatrix, Matrix3};

use super::geometry::Quadrature;
use crate::material::VOIGT_INDEX;
use crate::mesh::Subdomain;

pub(crate) struct CellStiffness<'a> {
    subdomain: &'a Subdomain,
    quadrature: Quadrature,
    /// For each point, the nodes whose basis function has a slope there, with its slopes along the cell's axes.
    slopes: Vec<Vec<(usize, [f64; 3])>>,
}

impl<'a> CellStiffness<'a> {
    pub fn new(subdomain: &'a Subdomain) -> Self {
        let quadrature = Quadrature::new(subdomain.order);
        let at_point = |by_axis: &[Vec<(usize, f64)>; 3]| {
            let mut slopes = vec![[0.0; 3]; subdomain.nodes_per_cell()];
            for (axis, terms) in by_axis.iter().enumerate() {
                terms.iter().for_each(|&(node, slope)| slopes[node][axis] = slope);
            }
            slopes.into_iter().enumerate().filter(|(_, slopes)| *slopes != [0.0; 3]).collect()
        };
        let slopes = quadrature.slopes_at.iter().map(at_point).collect();
        Self { subdomain, quadrature, slopes }
    }

    /// `K[i a, k b] = int dN_a/dx_j c_ijkl dN_b/dx_l`, over the cell's nodes for `ux`, then `uy`, then `uz`.
    pub fn matrix(&self, cell: usize, c: &[[f64; 6]; 6]) -> DMatrix<f64> {
        let count = self.subdomain.nodes_per_cell();
        let tensor: [Matrix3<f64>; 9] =
            std::array::from_fn(|pair| Matrix3::from_fn(|j, l| c[VOIGT_INDEX[pair / 3][j]][VOIGT_INDEX[pair % 3][l]]));
        let mut matrix = DMatrix::zeros(3 * count, 3 * count);
        for (mapping, slopes) in self.quadrature.mapping(self.subdomain, cell).zip(&self.slopes) {
            let gradient = |&(node, slopes): &(usize, [f64; 3])| (node, mapping.gradient(slopes).into());
            let gradients: Vec<(usize, nalgebra::Vector3<f64>)> = slopes.iter().map(gradient).collect();
            for (pair, block) in tensor.iter().enumerate() {
                for (b, column_gradient) in &gradients {
                    let flux = block * column_gradient * mapping.volume;
                    for (a, row_gradient) in &gradients {
                        matrix[(pair / 3 * count + a, pair % 3 * count + b)] += row_gradient.dot(&flux);
                    }
                }
            }
        }
        matrix
    }
}
