//! Points, segments and rectangles in the plane.

pub type Point = [f64; 2];

pub type Segment = [Point; 2];

/// `[low, high]` along x and y.
pub type Rectangle = [[f64; 2]; 2];

pub fn around(points: impl IntoIterator<Item = Point>) -> Rectangle {
    points.into_iter().fold([[f64::INFINITY, f64::NEG_INFINITY]; 2], |all, point| {
        [0, 1].map(|axis| [all[axis][0].min(point[axis]), all[axis][1].max(point[axis])])
    })
}

pub fn widened(rectangle: Rectangle, by: f64) -> Rectangle {
    rectangle.map(|[low, high]| [low - by, high + by])
}

/// Whether they share more than a `sliver` along both axes. With none, edges count.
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

/// Finds the rectangles near a place, in logarithmic time.
pub struct Tree {
    /// The middle of each range is its root, and the two halves are its branches.
    nodes: Vec<Node>,
}

struct Node {
    own: Rectangle,
    with_branches: Rectangle,
    index: usize,
}

impl Tree {
    pub fn new(rectangles: impl IntoIterator<Item = Rectangle>) -> Self {
        let node = |(index, own)| Node { own, with_branches: own, index };
        let mut nodes: Vec<Node> = rectangles.into_iter().enumerate().map(node).collect();
        arrange(&mut nodes);
        Self { nodes }
    }

    /// The indices of the rectangles that overlap or touch this one.
    pub fn near(&self, rectangle: Rectangle) -> Vec<usize> {
        let mut found = Vec::new();
        let mut ranges = vec![&self.nodes[..]];
        while let Some(range) = ranges.pop() {
            let middle = range.len() / 2;
            if let Some(root) = range.get(middle).filter(|root| overlap(&root.with_branches, &rectangle, 0.0)) {
                found.extend(overlap(&root.own, &rectangle, 0.0).then_some(root.index));
                ranges.extend([&range[..middle], &range[middle + 1..]]);
            }
        }
        found
    }
}

fn arrange(nodes: &mut [Node]) {
    if nodes.len() < 2 {
        return;
    }
    let all = around(nodes.iter().flat_map(|node| [0, 1].map(|end| [node.own[0][end], node.own[1][end]])));
    let centre = |node: &Node| node.own.map(|[low, high]| low + high);
    let [x, y] = around(nodes.iter().map(centre));
    let axis = usize::from(y[1] - y[0] > x[1] - x[0]);
    let order = |a: &Node, b: &Node| centre(a)[axis].total_cmp(&centre(b)[axis]);
    let (lower, root, upper) = nodes.select_nth_unstable_by(nodes.len() / 2, order);
    root.with_branches = all;
    arrange(lower);
    arrange(upper);
}
