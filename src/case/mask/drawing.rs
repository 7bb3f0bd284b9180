//! Polygons, joined into shapes where they touch.

use std::cell::Cell;

use super::plane::{Point, Rectangle, Segment, Tree, around, distance, edges, encloses, segments_meet, widened};

/// Comparisons of edges. Only thousands of polygons piled on one another need more.
const MOST_WORK: usize = 50_000_000;

/// In metres.
pub struct Drawing {
    pub(super) polygons: Vec<Vec<Point>>,
    /// Each polygon's shape. Shapes are numbered by their lowest corner along x, and then y.
    pub(super) shape_of: Vec<usize>,
    /// A corner of each shape.
    pub corners: Vec<Point>,
    /// Nearer than this is touching: a slanted edge passes its neighbours' corners only to the file's precision.
    pub(super) tolerance: f64,
    tree: Tree,
    work: Cell<usize>,
}

impl Drawing {
    /// `precision` is the grid of the file that the polygons come from.
    pub fn new(polygons: Vec<Vec<Point>>, precision: f64) -> Result<Self, String> {
        let tree = Tree::new(polygons.iter().map(|polygon| around(polygon.iter().copied())));
        let tolerance = 0.75 * precision;
        let mut drawing = Self { polygons, shape_of: Vec::new(), corners: Vec::new(), tolerance, tree, work: 0.into() };
        let mut groups = drawing.touching_polygons()?;
        let mut corners: Vec<(Point, usize)> = Vec::new();
        for (index, polygon) in drawing.polygons.iter().enumerate() {
            corners.extend(polygon.iter().copied().reduce(|a, b| if b < a { b } else { a }).map(|low| (low, index)));
        }
        corners.sort_by(|(a, _), (b, _)| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        let mut shape_of_root = vec![None; corners.len()];
        drawing.shape_of = vec![0; corners.len()];
        for (corner, index) in corners {
            drawing.shape_of[index] = *shape_of_root[groups.root(index)].get_or_insert_with(|| {
                drawing.corners.push(corner);
                drawing.corners.len() - 1
            });
        }
        Ok(drawing)
    }

    fn touching_polygons(&self) -> Result<Groups, String> {
        let mut groups = Groups::new(self.polygons.len());
        let numbered = self.polygons.iter().enumerate();
        let all: Vec<(usize, Segment)> =
            numbered.flat_map(|(index, polygon)| edges(polygon).map(move |edge| (index, edge))).collect();
        let tree = Tree::new(all.iter().map(|&(_, edge)| around(edge)));
        for &(index, edge) in &all {
            let near = tree.near(widened(around(edge), self.tolerance));
            self.spend(4 * near.len())?;
            for (other, other_edge) in near.into_iter().map(|near| all[near]) {
                if groups.root(index) != groups.root(other) && segments_meet(edge, other_edge, self.tolerance) {
                    groups.join(index, other);
                }
            }
        }
        for (index, polygon) in self.polygons.iter().enumerate() {
            for other in self.tree.near(around([polygon[0]])) {
                self.spend(1)?;
                if groups.root(index) != groups.root(other) && encloses(self.examine(other)?, polygon[0]) {
                    groups.join(index, other);
                }
            }
        }
        Ok(groups)
    }

    /// The shape that holds a point, inside it or on its edge.
    pub fn shape_at(&self, point: Point) -> Result<Option<usize>, String> {
        for index in self.tree.near(widened(around([point]), self.tolerance)) {
            let polygon = self.examine(index)?;
            if encloses(polygon, point) || edges(polygon).any(|edge| distance(edge, point) <= self.tolerance) {
                return Ok(Some(self.shape_of[index]));
            }
        }
        Ok(None)
    }

    pub(super) fn covers(&self, point: Point) -> Result<bool, String> {
        for index in self.tree.near(around([point])) {
            if encloses(self.examine(index)?, point) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn bounds(&self) -> Rectangle {
        around(self.polygons.iter().flatten().copied())
    }

    fn examine(&self, index: usize) -> Result<&[Point], String> {
        self.spend(self.polygons[index].len()).map(|()| &self.polygons[index][..])
    }

    pub(super) fn spend(&self, work: usize) -> Result<(), String> {
        self.work.set(self.work.get() + work);
        if self.work.get() > MOST_WORK {
            return Err("the layer is too intricate to follow; merge its polygons, or keep only the device".into());
        }
        Ok(())
    }
}

/// Disjoint sets of indices.
pub(super) struct Groups(Vec<usize>);

impl Groups {
    pub fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    pub fn root(&mut self, mut index: usize) -> usize {
        while self.0[index] != index {
            self.0[index] = self.0[self.0[index]];
            index = self.0[index];
        }
        index
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let a = self.root(a);
        let b = self.root(b);
        self.0[a.max(b)] = a.min(b);
    }
}
