//! `mesh.merge_coincident_nodes`: joins volumes whose meshes match where they touch, but have each their own nodes.

use super::reader::GmshFile;
use crate::spatial::Tree;

/// Two corners coincide if they are within this fraction of the shortest edge at either.
const TOLERANCE: f64 = 1e-4;

/// Makes every element use the first of the corners at each place, and returns how many others there were. Corners
/// alone decide which cells share an edge or a face, so the other nodes of curved cells need no merging.
pub(super) fn coincident_nodes(file: &mut GmshFile) -> usize {
    let reaches = reaches(file);
    let tree = Tree::of_points(file.points.iter().copied());
    let mut firsts: Vec<u32> = (0..file.points.len() as u32).collect();
    let mut merged = 0;
    for (node, point) in file.points.iter().enumerate() {
        let Some(reach) = reaches[node] else { continue };
        let coincides = |other: usize| {
            let is_first = other < node && firsts[other] as usize == other;
            is_first && reaches[other].is_some_and(|reach| distance(*point, file.points[other]) <= reach)
        };
        if let Some(first) = tree.find(&point.map(|x| [x - reach, x + reach]), coincides) {
            firsts[node] = first as u32;
            merged += 1;
        }
    }
    file.element_nodes.iter_mut().for_each(|node| *node = firsts[*node as usize]);
    merged
}

/// For each node that is a corner: how near another must be to coincide with it.
fn reaches(file: &GmshFile) -> Vec<Option<f64>> {
    let mut reaches: Vec<Option<f64>> = vec![None; file.points.len()];
    for element in &file.elements {
        let corners = file.corners_of(element);
        for edge in element.kind.family.edges() {
            let ends = edge.map(|corner| corners[corner] as usize);
            let reach = TOLERANCE * distance(file.points[ends[0]], file.points[ends[1]]);
            ends.into_iter().for_each(|end| reaches[end] = Some(reaches[end].map_or(reach, |other| other.min(reach))));
        }
    }
    // A physical point has no edge to go by.
    let least = reaches.iter().flatten().copied().reduce(f64::min);
    for point in file.elements.iter().filter(|element| element.dimension() == 0) {
        let reach = &mut reaches[file.corners_of(point)[0] as usize];
        *reach = reach.or(least);
    }
    reaches
}

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    nalgebra::distance(&a.into(), &b.into())
}
