//! Points, segments and rectangles in the plane.

use super::boxes::Extent;

pub type Point = [f64; 2];

pub type Segment = [Point; 2];

pub type Rectangle = Extent<2>;

/// Whether they share more than a `sliver` along both axes.
pub fn overlap(a: &Rectangle, b: &Rectangle, sliver: f64) -> bool {
    (0..2).all(|axis| a[axis][1].min(b[axis][1]) - a[axis][0].max(b[axis][0]) >= sliver)
}

/// What is left of `whole` outside a `hole` that overlaps it, without the slivers.
pub fn subtract([x, y]: Rectangle, hole: Rectangle, sliver: f64) -> impl Iterator<Item = Rectangle> {
    let middle = [x[0].max(hole[0][0]), x[1].min(hole[0][1])];
    let pieces =
        [[[x[0], middle[0]], y], [[middle[1], x[1]], y], [middle, [y[0], hole[1][0]]], [middle, [hole[1][1], y[1]]]];
    pieces.into_iter().filter(move |piece| overlap(piece, piece, sliver))
}

pub fn edges(polygon: &[Point]) -> impl Iterator<Item = Segment> {
    polygon.iter().zip(polygon.iter().cycle().skip(1)).map(|(&from, &to)| [from, to]).filter(|edge| edge[0] != edge[1])
}

pub fn along([from, to]: Segment, fraction: f64) -> Point {
    [0, 1].map(|axis| from[axis] + fraction * (to[axis] - from[axis]))
}

pub fn length([from, to]: Segment) -> f64 {
    (to[0] - from[0]).hypot(to[1] - from[1])
}

/// The unit vector from the segment's start to its end.
pub fn direction(segment: Segment) -> Point {
    [0, 1].map(|axis| (segment[1][axis] - segment[0][axis]) / length(segment))
}

/// Positive for a point to the left of the segment.
pub fn side([from, to]: Segment, point: Point) -> f64 {
    (to[0] - from[0]) * (point[1] - from[1]) - (to[1] - from[1]) * (point[0] - from[0])
}

pub fn distance(segment: Segment, point: Point) -> f64 {
    let [x, y] = direction(segment);
    let from = segment[0];
    let fraction = (x * (point[0] - from[0]) + y * (point[1] - from[1])) / length(segment);
    length([along(segment, fraction.clamp(0.0, 1.0)), point])
}

pub fn segments_meet(a: Segment, b: Segment, tolerance: f64) -> bool {
    let straddles = |a: Segment, b: Segment| side(a, b[0]) * side(a, b[1]) < 0.0;
    let ends_on = |a: Segment, b: Segment| b.iter().any(|&end| distance(a, end) <= tolerance);
    (straddles(a, b) && straddles(b, a)) || ends_on(a, b) || ends_on(b, a)
}

/// By the non-zero winding rule.
pub fn encloses(polygon: &[Point], point: Point) -> bool {
    let crossings = edges(polygon).map(|edge| match (edge[0][1] <= point[1], edge[1][1] <= point[1]) {
        (true, false) if side(edge, point) > 0.0 => 1,
        (false, true) if side(edge, point) < 0.0 => -1,
        _ => 0,
    });
    crossings.sum::<i64>() != 0
}
