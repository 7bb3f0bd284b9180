//! Boxes whose edges run along the axes.

/// `[low, high]` along each axis. Equal ends make a plane; infinite ends leave the axis unbounded.
pub(crate) type Extent<const N: usize = 3> = [[f64; 2]; N];

pub(crate) const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

/// The two axes of a plane with this normal.
pub(crate) fn axes_across(normal: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][normal]
}

/// The least box that holds all the `boxes`. With none, its ends are infinite and reversed.
pub(crate) fn union<const N: usize>(boxes: impl IntoIterator<Item = Extent<N>>) -> Extent<N> {
    boxes.into_iter().fold([[f64::INFINITY, f64::NEG_INFINITY]; N], |all, next| {
        std::array::from_fn(|axis| [all[axis][0].min(next[axis][0]), all[axis][1].max(next[axis][1])])
    })
}

/// The least box that holds the points.
pub(crate) fn bounds_of<const N: usize>(points: impl IntoIterator<Item = [f64; N]>) -> Extent<N> {
    union(points.into_iter().map(|point| point.map(|x| [x, x])))
}

/// A box with a margin on all sides.
pub(crate) fn widened<const N: usize>(extent: Extent<N>, margin: f64) -> Extent<N> {
    extent.map(|[low, high]| [low - margin, high + margin])
}

pub(crate) fn longest_side(bounds: &Extent) -> f64 {
    bounds.iter().map(|[low, high]| high - low).fold(0.0, f64::max)
}

/// Whether two boxes have a point in common.
pub(crate) fn meet<const N: usize>(one: &Extent<N>, other: &Extent<N>) -> bool {
    one.iter().zip(other).all(|(a, b)| a[0] <= b[1] && b[0] <= a[1])
}
