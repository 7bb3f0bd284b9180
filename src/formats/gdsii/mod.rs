//! One layer of one cell of a GDSII file, with its references and arrays expanded.

mod path;
mod stream;

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use self::stream::{Element, Kind, Transform};
use super::text::decode_name;
use crate::spatial::planar::{Point, edges, side};
use crate::spelling::suggestion;

const DEEPEST: usize = 64;

/// Corners, labels and placed cells, once everything is expanded.
const MOST_ITEMS: usize = 2_000_000;

/// KLayout keeps its own records in a top cell of this name.
const CONTEXT_CELL: &str = "$$$CONTEXT_INFO$$$";

pub const OUTLINE_ADVICE: &str = "draw metal as polygons, or as paths with a width";

pub struct Selection<'a> {
    /// The only top cell, if absent.
    pub cell: Option<&'a str>,
    pub layer: u16,
    /// Any, if absent.
    pub datatype: Option<u16>,
}

/// Coordinates are in the file's database units.
#[derive(Default)]
pub struct Layer<'a> {
    pub metres_per_unit: f64,
    pub polygons: Vec<Vec<Point>>,
    /// Those of every layer.
    pub labels: Vec<Label<'a>>,
    /// How many there are of each sort of thing that is drawn on the layer but covers nothing, and where the first is.
    pub blanks: BTreeMap<Blank, (usize, Point)>,
}

#[derive(Clone, Copy)]
pub struct Label<'a> {
    /// In any encoding.
    pub text: &'a [u8],
    pub at: Point,
    pub layer: u16,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Blank {
    PathWithoutWidth,
    PathWithoutLength,
    PolygonWithoutArea,
    Node,
    UnknownElement,
}

impl Blank {
    /// Such as `2 paths of width 0`.
    pub fn counted(self, count: usize) -> String {
        let (noun, fault) = match self {
            Self::PathWithoutWidth => ("path", " of width 0"),
            Self::PathWithoutLength => ("path", " of length 0"),
            Self::PolygonWithoutArea => ("polygon", " of area 0"),
            Self::Node => ("NODE element", ""),
            Self::UnknownElement => ("element", " of an obsolete or unknown kind"),
        };
        format!("{count} {noun}{}{fault}", if count == 1 { "" } else { "s" })
    }
}

/// A cell's contents on the selected layer.
#[derive(Default)]
struct Cell<'a> {
    shapes: Vec<Element<'a>>,
    labels: Vec<Label<'a>>,
    references: Vec<Reference>,
    /// Every layer and datatype that it draws on.
    layers: BTreeSet<(u16, u16)>,
}

impl<'a> Cell<'a> {
    fn add(&mut self, element: Element<'a>, selection: &Selection<'_>) -> Result<(), String> {
        let Element { kind, datatype, text, transform, counts, .. } = element;
        let first = || element.points.first().copied().ok_or("an element has no position");
        match (kind, element.layer) {
            (Kind::Reference, _) => {
                let repeats = [(1, [0.0; 2]); 2];
                self.references.push(Reference { cell: decode_name(text).text, transform, origin: first()?, repeats });
            }
            (Kind::Array, _) => {
                let name = decode_name(text).text;
                let ([origin, ends @ ..], false) = (&element.points[..], counts.contains(&0)) else {
                    return Err(format!("an array of `{name}` is empty"));
                };
                let ends: &[Point; 2] = ends.try_into().map_err(|_| "an array needs three points")?;
                let repeats = [0, 1].map(|i| (counts[i], [0, 1].map(|x| (ends[i][x] - origin[x]) / counts[i] as f64)));
                self.references.push(Reference { cell: name, transform, origin: *origin, repeats });
            }
            (Kind::Node | Kind::Other, None) => {}
            (_, None) => return Err("an element has no layer".into()),
            (Kind::Text, Some(layer)) => self.labels.push(Label { text, at: first()?, layer }),
            (_, Some(layer)) => {
                self.layers.insert((layer, datatype));
                if layer == selection.layer && selection.datatype.is_none_or(|selected| selected == datatype) {
                    self.shapes.push(element);
                }
            }
        }
        Ok(())
    }
}

struct Reference {
    cell: String,
    transform: Transform,
    origin: Point,
    /// The count and the step of the columns, and of the rows.
    repeats: [(usize, Point); 2],
}

/// Mirrors in the x axis, magnifies, turns and then moves.
#[derive(Clone, Copy)]
struct Placement {
    mirrored: bool,
    magnification: f64,
    degrees: f64,
    origin: Point,
}

impl Placement {
    fn apply(&self, [x, y]: Point) -> Point {
        let (sine, cosine) = self.degrees.to_radians().sin_cos();
        let [x, y] = [x, if self.mirrored { -y } else { y }].map(|length| length * self.magnification);
        // Far finer than the file's own grid, and far coarser than rounding: straight edges stay straight.
        [self.origin[0] + cosine * x - sine * y, self.origin[1] + sine * x + cosine * y]
            .map(|x| (x * 1024.0).round() / 1024.0)
    }

    fn of_child(&self, transform: Transform, origin: Point) -> Self {
        let Transform { mirrored, magnification, degrees, magnification_is_absolute, angle_is_absolute } = transform;
        let turned = self.degrees + if self.mirrored { -degrees } else { degrees };
        Self {
            mirrored: self.mirrored != mirrored,
            magnification: magnification.unwrap_or(1.0)
                * if magnification_is_absolute { 1.0 } else { self.magnification },
            degrees: if angle_is_absolute { degrees } else { turned } % 360.0,
            origin: self.apply(origin),
        }
    }
}

pub fn flatten<'a>(bytes: &'a [u8], selection: &Selection<'_>) -> Result<Layer<'a>, String> {
    let (metres_per_unit, cells) = stream::cells(bytes, |cell: &mut Cell<'a>, element| cell.add(element, selection))?;
    let library = Library { cells };
    let name = match selection.cell {
        Some(name) if library.cells.contains_key(name) => name,
        Some(name) => return Err(format!("it has no cell `{name}`; {}", suggestion(name, library.cells.keys()))),
        None => library.top_cell()?,
    };
    let mut sizes = BTreeMap::new();
    if library.size(name, 0, &mut sizes)?.0 > MOST_ITEMS {
        return Err(format!("cell `{name}` expands to more than the limit of {MOST_ITEMS} corners and placements"));
    }
    let mut layer = Layer { metres_per_unit, ..Layer::default() };
    let unmoved = Placement { mirrored: false, magnification: 1.0, degrees: 0.0, origin: [0.0; 2] };
    library.place(name, unmoved, &sizes, &mut layer);
    if !layer.polygons.as_slice().iter().flatten().flatten().all(|x| x.abs() < 1e12) {
        return Err("a reference is magnified beyond any mask".into());
    }
    if layer.polygons.is_empty() {
        return Err(format!("cell `{name}` has no shape on that layer{}", library.why_empty(&layer)));
    }
    Ok(layer)
}

struct Library<'a> {
    cells: BTreeMap<String, Cell<'a>>,
}

/// For each cell: the items that it expands to, and the depth of its references.
type Sizes<'a> = BTreeMap<&'a str, (usize, usize)>;

impl<'a> Library<'a> {
    fn top_cell(&self) -> Result<&str, String> {
        let cells = || self.cells.iter().filter(|(name, _)| *name != CONTEXT_CELL);
        let placed: BTreeSet<&str> = cells().flat_map(|(_, cell)| &cell.references).map(|child| &*child.cell).collect();
        match cells().map(|(name, _)| name.as_str()).filter(|name| !placed.contains(name)).collect::<Vec<_>>()[..] {
            [top] => Ok(top),
            [] => Err("it has no top cell".into()),
            ref tops => Err(format!("it has {} top cells, so give a `cell`: {}", tops.len(), suggestion("", tops))),
        }
    }

    /// The end of the sentence which says that the `layer` has no shape.
    fn why_empty(&self, layer: &Layer<'_>) -> String {
        if !layer.blanks.is_empty() {
            let blanks = layer.blanks.iter().map(|(blank, &(count, _))| blank.counted(count)).join(", ");
            return format!(", only what holds no metal: {blanks}; {OUTLINE_ADVICE}");
        }
        if let Some((other, _)) = self.cells.iter().find(|(_, cell)| !cell.shapes.is_empty()) {
            return format!("; cell `{other}` has, but is not placed in it");
        }
        let drawn: BTreeSet<_> = self.cells.values().flat_map(|cell| &cell.layers).collect();
        let layers = drawn.iter().take(24).map(|(layer, kind)| format!("{layer}/{kind}")).join(", ");
        format!("; the file's layers and datatypes are {}", if layers.is_empty() { "none" } else { &layers })
    }

    /// Counts before anything is expanded, so that a small file cannot ask for a huge one.
    fn size<'b>(&'b self, name: &'b str, depth: usize, sizes: &mut Sizes<'b>) -> Result<(usize, usize), String> {
        if depth + sizes.get(name).map_or(0, |size| size.1) > DEEPEST {
            return Err(format!("cell `{name}` holds itself, or is nested deeper than the limit of {DEEPEST}"));
        }
        if let Some(&size) = sizes.get(name) {
            return Ok(size);
        }
        let cell = self.cells.get(name).ok_or_else(|| format!("it refers to a cell `{name}` that it does not hold"))?;
        let corners = cell.shapes.iter().map(|shape| match shape.kind {
            Kind::Path => path::most_corners(shape.points.len()),
            _ => shape.points.len().max(1),
        });
        let mut items = corners.sum::<usize>() + cell.labels.len();
        let mut height = 0;
        for child in &cell.references {
            let (inner, inner_height) = self.size(&child.cell, depth + 1, sizes)?;
            let copies = if inner == 0 { 1 } else { child.repeats[0].0 * child.repeats[1].0 };
            items = items.saturating_add(inner.saturating_add(1).saturating_mul(copies));
            height = height.max(inner_height + 1);
        }
        let is_empty = items == cell.references.len() && cell.references.iter().all(|child| sizes[&*child.cell].0 == 0);
        sizes.insert(name, (if is_empty { 0 } else { items }, height));
        Ok(sizes[name])
    }

    fn place(&self, name: &str, placement: Placement, sizes: &Sizes<'_>, layer: &mut Layer<'a>) {
        let cell = &self.cells[name];
        for shape in &cell.shapes {
            match metal(shape, placement) {
                Ok(polygon) => layer.polygons.push(polygon),
                Err(blank) => {
                    let at = placement.apply(shape.points.first().copied().unwrap_or_default());
                    layer.blanks.entry(blank).or_insert((0, at)).0 += 1;
                }
            }
        }
        layer.labels.extend(cell.labels.iter().map(|label| Label { at: placement.apply(label.at), ..*label }));
        for child in cell.references.iter().filter(|child| sizes[&*child.cell].0 > 0) {
            let [(columns, across), (rows, up)] = child.repeats;
            for (column, row) in (0..rows).flat_map(|row| (0..columns).map(move |column| (column as f64, row as f64))) {
                let origin = [0, 1].map(|axis| child.origin[axis] + column * across[axis] + row * up[axis]);
                self.place(&child.cell, placement.of_child(child.transform, origin), sizes, layer);
            }
        }
    }
}

/// The polygon that a shape covers once it is placed.
fn metal(shape: &Element<'_>, placement: Placement) -> Result<Vec<Point>, Blank> {
    let (corners, blank) = match shape.kind {
        Kind::Polygon => (shape.points.clone(), Blank::PolygonWithoutArea),
        Kind::Path if shape.width == 0.0 => return Err(Blank::PathWithoutWidth),
        Kind::Path => (path::outline(shape, placement.magnification), Blank::PathWithoutLength),
        Kind::Node => return Err(Blank::Node),
        _ => return Err(Blank::UnknownElement),
    };
    let polygon: Vec<Point> = corners.into_iter().map(|corner| placement.apply(corner)).collect();
    if has_area(&polygon) { Ok(polygon) } else { Err(blank) }
}

/// A polygon has none if it is straight, or if it comes back along each of its edges.
fn has_area(polygon: &[Point]) -> bool {
    let bits = || edges(polygon).map(|edge| edge.map(|point| point.map(|x| (x + 0.0).to_bits())));
    edges(polygon).any(|edge| side(edge, polygon[0]) != 0.0)
        && bits().sorted_unstable().ne(bits().map(|[from, to]| [to, from]).sorted_unstable())
}
