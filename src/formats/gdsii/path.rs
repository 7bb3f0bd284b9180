//! The outline of a path of some width.

use std::f64::consts::PI;

use super::stream::Element;
use crate::spatial::planar::{Point, direction, edges};

/// The types of a path's ends. Any other is flush with the last point.
const ROUND: i32 = 1;
const EXTENDED_BY_HALF_WIDTH: i32 = 2;
const EXTENDED_AS_GIVEN: i32 = 4;

/// Straight pieces in a round end.
const ARC_PIECES: usize = 16;

/// One polygon, with mitred corners. It may cross itself inside a sharp bend, which the non-zero rule fills.
pub fn outline(path: &Element<'_>, magnification: f64) -> Vec<Point> {
    // A negative width is absolute: no reference magnifies it.
    let width = if path.width < 0.0 { -path.width / magnification.abs() } else { path.width };
    let mut points = path.points.clone();
    points.dedup();
    if width <= 0.0 || points.is_empty() {
        return Vec::new();
    }
    let half = width / 2.0;
    let mut directions: Vec<Point> = edges(&points).take(points.len() - 1).map(direction).collect();
    if directions.is_empty() {
        points.push(points[0]);
        directions.push([1.0, 0.0]);
    }
    let mut outline = Vec::new();
    for end in [1, 0] {
        // Along the left side, round the far end, and then the same on the way back.
        for (pair, &corner) in directions.windows(2).zip(&points[1..]) {
            outline.extend(left_corner(corner, pair[0], pair[1], half));
        }
        let last = points[points.len() - 1];
        let ahead = directions[directions.len() - 1];
        let square = |beyond: f64| [half, -half].map(|left| offset(last, ahead, beyond, left));
        match path.path_type {
            ROUND => outline.extend((0..=ARC_PIECES).map(|piece| {
                let (sine, cosine) = (PI * piece as f64 / ARC_PIECES as f64).sin_cos();
                offset(last, ahead, half * sine, half * cosine)
            })),
            EXTENDED_BY_HALF_WIDTH => outline.extend(square(half)),
            EXTENDED_AS_GIVEN => outline.extend(square(path.extensions[end])),
            _ => outline.extend(square(0.0)),
        }
        points.reverse();
        directions = directions.iter().rev().map(|&[x, y]| [-x, -y]).collect();
    }
    outline
}

fn offset(point: Point, [x, y]: Point, ahead: f64, left: f64) -> Point {
    [point[0] + ahead * x - left * y, point[1] + ahead * y + left * x]
}

fn left_corner(corner: Point, before: Point, after: Point, half: f64) -> Vec<Point> {
    let cosine = before[0] * after[0] + before[1] * after[1];
    let sine = before[0] * after[1] - before[1] * after[0];
    if sine > 0.0 {
        // The inner side goes through the corner itself, so that short segments leave no spike.
        vec![offset(corner, before, 0.0, half), corner, offset(corner, after, 0.0, half)]
    } else if cosine >= -1e-9 {
        vec![offset(corner, before, -half * sine / (1.0 + cosine), half)]
    } else {
        // The mitre of an acute corner is cut off, as mask writers do.
        vec![offset(corner, before, half, half), offset(corner, after, -half, half)]
    }
}

/// The most corners in the [`outline`] of a path through this many points.
pub fn most_corners(points: usize) -> usize {
    5 * points + 2 * (ARC_PIECES + 1)
}
