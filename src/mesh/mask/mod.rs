//! A mask's shapes, cut along grid lines. An edge along an axis gets a line of its own; any other becomes a staircase.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::case::{Layout, Raster};
use crate::error::{Error, Result};
use crate::lists::{join, root};
use crate::spatial::planar::{Point, Rectangle, Segment, along, direction, distance, edges, length};
use crate::spatial::{Tree, bounds_of, meet, widened};
use crate::units::spell_point;

const MOST_LINES: f64 = 1e6;

/// An edge that moves by more steps than this belongs to a part that the grid has lost.
const FURTHEST_STEPS: f64 = 4.0;

const MOST_SAMPLES_OF_AN_EDGE: f64 = 64.0;

/// The work of one row of an edge, and of one sample of it, in comparisons of edges.
const WORK_OF_A_ROW: usize = 4;
const WORK_OF_A_SAMPLE: usize = 40;

/// The cells of one shape from column `first` up to `end`, in one row.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Run {
    first: usize,
    end: usize,
    shape: usize,
}

/// Refuses a grid that would change the circuit.
pub(crate) fn rasterise(layout: &Layout<'_>) -> Result<Raster> {
    let drawing = layout.drawing;
    let lines = [layout.lines(0)?, layout.lines(1)?];
    let rows = rows(layout, &lines)?;
    let mut is_whole = vec![true; drawing.corners.len()];
    let window = widened(layout.window, drawing.tolerance);
    for (polygon, &shape) in drawing.polygons.iter().zip(&drawing.shape_of) {
        is_whole[shape] &= polygon.iter().all(|&corner| meet(&bounds_of([corner]), &window));
    }
    require_same_connections(layout, &rows, &lines, &is_whole)?;
    let moved = furthest_move(layout, &lines, &outline(&rows, &lines))?;
    Ok(Raster { rectangles: rectangles(&rows, &lines, is_whole.len()), moved })
}

impl Layout<'_> {
    fn over_limit(&self, cause: String) -> Error {
        self.place.error("cannot put this layout on the grid", cause)
    }

    /// `harm` is what the grid does to the shapes.
    fn too_coarse(&self, harm: String, at: Point) -> Error {
        let message = format!("the grid {harm} {}", spell_point(at));
        match self.snap {
            Some(snap) => snap.error(message, "make this finer"),
            None => self.place.error(message, "give a `snap` that is finer than `mesh.size`, or refine that"),
        }
    }

    fn loses_part(&self, shape: usize, at: Point) -> Error {
        self.too_coarse(format!("loses part of the shape `{}` near", self.names[shape]), at)
    }

    fn lines(&self, axis: usize) -> Result<Vec<f64>> {
        let drawing = self.drawing;
        let step = self.step[axis];
        let [low, high] = self.window[axis];
        let mut lines = Vec::new();
        let mut stairs = Vec::new();
        for polygon in &drawing.polygons {
            let is_rectilinear = edges(polygon).all(|[from, to]| from[0] == to[0] || from[1] == to[1]);
            for edge in edges(polygon).filter(|&edge| meet(&bounds_of(edge), &self.window)) {
                let range = bounds_of(edge)[axis].map(|x| x.clamp(low, high));
                let is_straight = edge[0][0] == edge[1][0] || edge[0][1] == edge[1][1];
                // A curve has short straight pieces, whose lines would make needlessly thin cells.
                if is_rectilinear || (is_straight && length(edge) >= self.step[0].min(self.step[1])) {
                    lines.extend(range);
                } else {
                    stairs.push(range);
                }
            }
        }
        let [first, last] = drawing.bounds()[axis];
        lines.extend([low, high].into_iter().filter(|end| (first..=last).contains(end)));
        if self.snap.is_some() {
            lines.iter_mut().filter(|x| low < **x && **x < high).for_each(|x| *x = (*x / step).round() * step);
        }
        lines.sort_by(f64::total_cmp);

        stairs.sort_by(|a, b| a[0].total_cmp(&b[0]));
        stairs.dedup_by(|next, kept| {
            let joins = next[0] <= kept[1];
            kept[1] = if joins { kept[1].max(next[1]) } else { kept[1] };
            joins
        });
        let mut steps = Vec::new();
        for [from, to] in stairs {
            let first = (from / step).floor();
            let count = (to / step).ceil() - first;
            if steps.len() as f64 + count > MOST_LINES {
                let cause = format!("its slanted edges need more than the limit of {MOST_LINES} grid lines");
                return Err(self.over_limit(cause));
            }
            steps.extend((0..=count as usize).map(|index| ((first + index as f64) * step).clamp(low, high)));
        }
        steps.retain(|&x| !has_line_near(&lines, x, step / 3.0));
        lines.extend(steps);
        lines.iter_mut().for_each(|x| *x = x.clamp(low, high));
        lines.sort_by(f64::total_cmp);
        lines.dedup_by(|next, kept| *next - *kept < 1e-4 * drawing.tolerance);
        Ok(lines)
    }
}

/// The `lines` are in order.
fn has_line_near(lines: &[f64], x: f64, reach: f64) -> bool {
    lines.get(lines.partition_point(|&line| line < x - reach)).is_some_and(|&line| line <= x + reach)
}

/// The runs of each row, in order. A cell belongs to the shape that holds its centre.
fn rows(layout: &Layout<'_>, lines: &[Vec<f64>; 2]) -> Result<Vec<Vec<Run>>> {
    let drawing = layout.drawing;
    let centres = |lines: &Vec<f64>| lines.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect::<Vec<_>>();
    let [columns, heights] = lines.each_ref().map(centres);
    // An edge at 45 degrees passes through centres, and rounding must not decide on which side they fall.
    let small = 1e-3 * drawing.tolerance;
    let mut rows = vec![Vec::new(); heights.len()];
    for (polygon, &shape) in drawing.polygons.iter().zip(&drawing.shape_of) {
        let mut crossings = Vec::new();
        for edge @ [from, to] in edges(polygon) {
            let [first, end] = bounds_of(edge)[1].map(|y| heights.partition_point(|&height| height < y));
            drawing.spend(WORK_OF_A_ROW * (end - first)).map_err(|cause| layout.over_limit(cause))?;
            crossings.extend((first..end).map(|row| {
                let x = along(edge, (heights[row] - from[1]) / (to[1] - from[1]))[0];
                let beside = [x - small, x + small].map(|x| columns.partition_point(|&centre| centre < x));
                (row, beside, if to[1] > from[1] { 1 } else { -1 })
            }));
        }
        let mut winding = 0;
        for ((row, [first, _], turn), (_, [_, end], _)) in crossings.into_iter().sorted_unstable().tuple_windows() {
            winding += turn;
            rows[row].extend((winding != 0 && first < end).then_some(Run { first, end, shape }));
        }
    }
    for runs in &mut rows {
        runs.sort_unstable();
        runs.dedup_by(|next, kept| {
            let joins = next.first <= kept.end && next.shape == kept.shape;
            kept.end = if joins { kept.end.max(next.end) } else { kept.end };
            joins
        });
    }
    Ok(rows)
}

/// Runs that share a node must be of one shape, and a shape that the window leaves whole must be in one piece.
fn require_same_connections(
    layout: &Layout<'_>,
    rows: &[Vec<Run>],
    [xs, ys]: &[Vec<f64>; 2],
    is_whole: &[bool],
) -> Result<()> {
    let mut parents: Vec<u32> = (0..).take(rows.iter().map(Vec::len).sum()).collect();
    let mut below: &[Run] = &[];
    let mut start: usize = 0;
    for (runs, &y) in rows.iter().zip(ys) {
        let merges = |a: &Run, b: &Run| {
            let harm = format!("merges the shapes `{}` and `{}` near", layout.names[a.shape], layout.names[b.shape]);
            layout.too_coarse(harm, [xs[a.first.max(b.first)], y])
        };
        if let Some((run, next)) = runs.iter().tuple_windows().find(|(run, next)| next.first <= run.end) {
            return Err(merges(run, next));
        }
        for (index, run) in runs.iter().enumerate() {
            let touching = below.partition_point(|other| other.end < run.first)
                ..below.partition_point(|other| other.first <= run.end);
            for other in touching {
                if below[other].shape != run.shape {
                    return Err(merges(&below[other], run));
                }
                join(&mut parents, (start + index) as u32, (start - below.len() + other) as u32);
            }
        }
        below = runs;
        start += runs.len();
    }
    let mut pieces = vec![None; is_whole.len()];
    let runs = rows.iter().zip(ys).flat_map(|(runs, &y)| runs.iter().map(move |run| (run, y)));
    for ((run, y), index) in runs.zip(0..) {
        let piece = root(&mut parents, index);
        if *pieces[run.shape].get_or_insert(piece) != piece && is_whole[run.shape] {
            return Err(layout.loses_part(run.shape, [xs[run.first], y]));
        }
    }
    let Some(lost) = (0..pieces.len()).find(|&shape| is_whole[shape] && pieces[shape].is_none()) else { return Ok(()) };
    Err(layout.too_coarse(format!("loses the shape `{}` at", layout.names[lost]), layout.drawing.corners[lost]))
}

fn outline(rows: &[Vec<Run>], [xs, ys]: &[Vec<f64>; 2]) -> Vec<Segment> {
    let ends = |row: usize| rows.get(row).into_iter().flatten().flat_map(|run| [run.first, run.end]);
    let mut outline = Vec::new();
    for (row, &y) in ys.iter().enumerate() {
        outline.extend(ends(row).map(|column| [[xs[column], y], [xs[column], ys[row + 1]]]));
        // Between alternate ends, just one of the two rows is filled.
        let spans = ends(row).chain(ends(row.wrapping_sub(1))).sorted_unstable().tuples();
        outline.extend(spans.filter(|(first, end)| first < end).map(|(first, end)| [[xs[first], y], [xs[end], y]]));
    }
    outline
}

fn furthest_move(layout: &Layout<'_>, lines: &[Vec<f64>; 2], outline: &[Segment]) -> Result<f64> {
    let drawing = layout.drawing;
    let covers = |point| drawing.covers(point).map_err(|cause| layout.over_limit(cause));
    let tree = Tree::new(outline.iter().copied().map(bounds_of));
    let step = layout.step[0].max(layout.step[1]);
    let small = 1e-3 * drawing.tolerance;
    let is_on_line =
        |[from, to]: Segment, axis: usize| from[axis] == to[axis] && has_line_near(&lines[axis], from[axis], small);
    let mut moved = 0.0f64;
    for (polygon, &shape) in drawing.polygons.iter().zip(&drawing.shape_of) {
        let off_lines = edges(polygon).filter(|&edge| !is_on_line(edge, 0) && !is_on_line(edge, 1));
        for edge in off_lines.filter_map(|edge| clipped(edge, widened(layout.window, -2.0 * drawing.tolerance))) {
            let samples = (4.0 * length(edge) / step).ceil().clamp(1.0, MOST_SAMPLES_OF_AN_EDGE);
            for point in (0..samples as usize).map(|index| along(edge, (index as f64 + 0.5) / samples)) {
                let near = tree.meeting(&widened(bounds_of([point]), FURTHEST_STEPS * step));
                drawing.spend(WORK_OF_A_SAMPLE + near.len()).map_err(|cause| layout.over_limit(cause))?;
                let gap = near.into_iter().map(|near| distance(outline[near], point)).fold(f64::INFINITY, f64::min);
                let [x, y] = direction(edge).map(|component| component * drawing.tolerance);
                // An edge with metal on both sides is a seam between polygons, and no edge of the shape.
                if gap > moved && covers([point[0] - y, point[1] + x])? != covers([point[0] + y, point[1] - x])? {
                    moved = gap;
                }
                if moved > FURTHEST_STEPS * step {
                    return Err(layout.loses_part(shape, point));
                }
            }
        }
    }
    Ok(moved)
}

fn clipped(edge @ [from, to]: Segment, window: Rectangle) -> Option<Segment> {
    let mut enters = 0.0f64;
    let mut leaves = 1.0f64;
    for axis in (0..2).filter(|&axis| from[axis] != to[axis]) {
        let [a, b] = window[axis].map(|x| (x - from[axis]) / (to[axis] - from[axis]));
        enters = enters.max(a.min(b));
        leaves = leaves.min(a.max(b));
    }
    let inside = [along(edge, enters), along(edge, leaves)];
    (enters < leaves && inside[0] != inside[1] && meet(&bounds_of(edge), &window)).then_some(inside)
}

/// Equal runs of neighbouring rows make one rectangle.
fn rectangles(rows: &[Vec<Run>], [xs, ys]: &[Vec<f64>; 2], shapes: usize) -> Vec<Vec<Rectangle>> {
    let mut rectangles: Vec<Vec<Rectangle>> = vec![Vec::new(); shapes];
    let mut growing: BTreeMap<Run, usize> = BTreeMap::new();
    for (runs, y) in rows.iter().zip(ys.windows(2)) {
        let grow = |run: &Run| {
            let own = &mut rectangles[run.shape];
            let index = growing.get(run).copied().unwrap_or_else(|| {
                own.push([[xs[run.first], xs[run.end]], [y[0]; 2]]);
                own.len() - 1
            });
            own[index][1][1] = y[1];
            (*run, index)
        };
        growing = runs.iter().map(grow).collect();
    }
    rectangles
}
