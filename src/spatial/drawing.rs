//! Polygons, joined into shapes where they touch.

use std::cell::Cell;

use super::boxes::{bounds_of, widened};
use super::planar::{Point, Rectangle, Segment, distance, edges, encloses, segments_meet};
use super::tree::Tree;
use crate::lists::{join, root};

/// Comparisons of edges. Only thousands of polygons piled on one another need more.
const MOST_WORK: usize = 50_000_000;

/// In metres.
pub struct Drawing {
    pub polygons: Vec<Vec<Point>>,
    /// Each polygon's shape. Shapes are numbered by their lowest corner along x, and then y.
    pub shape_of: Vec<usize>,
    /// A corner of each shape.
    pub corners: Vec<Point>,
    /// Nearer than this is touching: a slanted edge passes its neighbours' corners only to the file's precision.
    pub tolerance: f64,
    tree: Tree<2>,
    work: Cell<usize>,
}

impl Drawing {
    /// `precision` is the grid of the file that the polygons come from.
    pub fn new(polygons: Vec<Vec<Point>>, precision: f64) -> Result<Self, String> {
        let tree = Tree::new(polygons.iter().map(|polygon| bounds_of(polygon.iter().copied())));
        let tolerance = 0.75 * precision;
        let mut drawing = Self { polygons, shape_of: Vec::new(), corners: Vec::new(), tolerance, tree, work: 0.into() };
        let mut parents = drawing.touching_polygons()?;
        let mut corners: Vec<(Point, usize)> = Vec::new();
        for (index, polygon) in drawing.polygons.iter().enumerate() {
            corners.extend(polygon.iter().copied().reduce(|a, b| if b < a { b } else { a }).map(|low| (low, index)));
        }
        corners.sort_by(|(a, _), (b, _)| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        let mut shape_of_root = vec![None; corners.len()];
        drawing.shape_of = vec![0; corners.len()];
        for (corner, index) in corners {
            drawing.shape_of[index] =
                *shape_of_root[root(&mut parents, index as u32) as usize].get_or_insert_with(|| {
                    drawing.corners.push(corner);
                    drawing.corners.len() - 1
                });
        }
        Ok(drawing)
    }

    /// The parents of a union-find forest.
    fn touching_polygons(&self) -> Result<Vec<u32>, String> {
        let mut parents: Vec<u32> = (0..self.polygons.len() as u32).collect();
        let numbered = || (0..).zip(&self.polygons);
        let all: Vec<(u32, Segment)> =
            numbered().flat_map(|(index, polygon)| edges(polygon).map(move |edge| (index, edge))).collect();
        let tree = Tree::new(all.iter().map(|&(_, edge)| bounds_of(edge)));
        for &(index, edge) in &all {
            let near = tree.meeting(&widened(bounds_of(edge), self.tolerance));
            self.spend(4 * near.len())?;
            for (other, other_edge) in near.into_iter().map(|near| all[near]) {
                if root(&mut parents, index) != root(&mut parents, other)
                    && segments_meet(edge, other_edge, self.tolerance)
                {
                    join(&mut parents, index, other);
                }
            }
        }
        for (index, polygon) in numbered() {
            for other in self.tree.meeting(&bounds_of([polygon[0]])) {
                self.spend(1)?;
                let is_apart = root(&mut parents, index) != root(&mut parents, other as u32);
                if is_apart && encloses(self.examine(other)?, polygon[0]) {
                    join(&mut parents, index, other as u32);
                }
            }
        }
        Ok(parents)
    }

    /// The shape that holds a point, inside it or on its edge.
    pub fn shape_at(&self, point: Point) -> Result<Option<usize>, String> {
        for index in self.tree.meeting(&widened(bounds_of([point]), self.tolerance)) {
            let polygon = self.examine(index)?;
            if encloses(polygon, point) || edges(polygon).any(|edge| distance(edge, point) <= self.tolerance) {
                return Ok(Some(self.shape_of[index]));
            }
        }
        Ok(None)
    }

    pub fn covers(&self, point: Point) -> Result<bool, String> {
        for index in self.tree.meeting(&bounds_of([point])) {
            if encloses(self.examine(index)?, point) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn bounds(&self) -> Rectangle {
        bounds_of(self.polygons.iter().flatten().copied())
    }

    fn examine(&self, index: usize) -> Result<&[Point], String> {
        self.spend(self.polygons[index].len()).map(|()| &self.polygons[index][..])
    }

    pub fn spend(&self, work: usize) -> Result<(), String> {
        self.work.set(self.work.get() + work);
        if self.work.get() > MOST_WORK {
            return Err("the layer is too intricate to follow; merge its polygons, or keep only the device".into());
        }
        Ok(())
    }
}
