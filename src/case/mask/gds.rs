//! One layer of one cell of a GDSII file, with its references and arrays expanded.

use std::collections::{BTreeMap, BTreeSet};

use gdsii::I32;
use gdsii::parser::{Element, GdsEvent, GdsParser, ParseError, Path, Strans};
use gdsii::reader::RecordError;

use super::path::{self, Ends};
use super::plane::{Point, edges, side};
use crate::case::suggestion;

const DEEPEST: usize = 64;

/// Corners, labels and placed cells, once everything is expanded.
const MOST_ITEMS: usize = 2_000_000;

/// The length and the type of the record that every file starts with.
const SIGNATURE: [u8; 4] = [0, 6, 0, 2];

/// KLayout keeps its own records in a top cell of this name.
const CONTEXT_CELL: &str = "$$$CONTEXT_INFO$$$";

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
}

#[derive(Clone, Copy)]
pub struct Label<'a> {
    pub text: &'a str,
    pub at: Point,
    pub layer: u16,
}

/// A cell's contents on the selected layer.
#[derive(Default)]
struct Cell<'a> {
    polygons: Vec<Vec<Point>>,
    paths: Vec<Path<'a>>,
    labels: Vec<Label<'a>>,
    references: Vec<Reference<'a>>,
}

struct Reference<'a> {
    cell: &'a str,
    strans: Option<Strans>,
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

    fn of_child(&self, strans: Option<Strans>, origin: Point) -> Self {
        let origin = self.apply(origin);
        let Some(strans) = strans else { return Self { origin, ..*self } };
        let (magnification, degrees) = (strans.mag.map_or(1.0, f64::from), strans.angle.map_or(0.0, f64::from));
        let turned = self.degrees + if self.mirrored { -degrees } else { degrees };
        Self {
            mirrored: self.mirrored != strans.reflection,
            magnification: magnification * if strans.abs_mag { 1.0 } else { self.magnification },
            degrees: if strans.abs_angle { degrees } else { turned } % 360.0,
            origin,
        }
    }
}

pub fn flatten<'a>(bytes: &'a [u8], selection: &Selection<'_>) -> Result<Layer<'a>, String> {
    let library = Library::read(bytes, selection)?;
    let name = match selection.cell {
        Some(name) if library.cells.contains_key(name) => name,
        Some(name) => return Err(format!("it has no cell `{name}`; {}", suggestion(name, library.cells.keys()))),
        None => library.top_cell()?,
    };
    let mut sizes = BTreeMap::new();
    if library.size(name, 0, &mut sizes)?.0 > MOST_ITEMS {
        return Err(format!("cell `{name}` expands to more than the limit of {MOST_ITEMS} corners and placements"));
    }
    let mut layer = Layer { metres_per_unit: library.metres_per_unit, ..Layer::default() };
    let unmoved = Placement { mirrored: false, magnification: 1.0, degrees: 0.0, origin: [0.0; 2] };
    library.place(name, unmoved, &sizes, &mut layer);
    if !layer.polygons.as_slice().iter().flatten().flatten().all(|x| x.abs() < 1e12) {
        return Err("a reference is magnified beyond any mask".into());
    }
    layer.polygons.retain(|polygon| edges(polygon).any(|edge| side(edge, polygon[0]) != 0.0));
    if layer.polygons.is_empty() {
        let layers: Vec<String> =
            library.layers.iter().take(24).map(|(layer, kind)| format!("{layer}/{kind}")).collect();
        let others = if layers.is_empty() { "none".into() } else { layers.join(", ") };
        return Err(format!("cell `{name}` has no shape on that layer; the file's layers and datatypes are {others}"));
    }
    Ok(layer)
}

#[derive(Default)]
struct Library<'a> {
    metres_per_unit: f64,
    cells: BTreeMap<&'a str, Cell<'a>>,
    layers: BTreeSet<(u16, u16)>,
}

/// For each cell: the items that it expands to, and the depth of its references.
type Sizes<'a> = BTreeMap<&'a str, (usize, usize)>;

impl<'a> Library<'a> {
    fn read(bytes: &'a [u8], selection: &Selection<'_>) -> Result<Self, String> {
        match bytes {
            _ if bytes.starts_with(&SIGNATURE) => {}
            [0x1f, 0x8b, ..] => return Err("it is compressed; unpack it with gunzip".into()),
            _ if bytes.starts_with(b"%SEMI-OASIS") => return Err("it is an OASIS file; save it as GDSII".into()),
            _ => return Err("it is not a GDSII file".into()),
        }
        let (mut library, mut name, mut cell) = (Self::default(), None, Cell::default());
        for event in GdsParser::new(bytes) {
            let within = |cause: String| name.map_or(cause.clone(), |name| format!("in cell `{name}`, {cause}"));
            match event.map_err(|error| within(describe(&error)))? {
                GdsEvent::LibraryBegin(header) => library.metres_per_unit = header.db_in_meters,
                GdsEvent::StructureBegin(header) => name = Some(header.name),
                GdsEvent::Element(element) => library.add(&mut cell, element, selection).map_err(within)?,
                GdsEvent::StructureEnd => {
                    let name = name.take().unwrap_or_default();
                    if library.cells.insert(name, std::mem::take(&mut cell)).is_some() {
                        return Err(format!("it has two cells named `{name}`"));
                    }
                }
                GdsEvent::Property(_) | GdsEvent::LibraryEnd => {}
            }
        }
        if !(1e-15..=1.0).contains(&library.metres_per_unit) {
            return Err(format!("its unit of length is {:e} m", library.metres_per_unit));
        }
        Ok(library)
    }

    fn add(&mut self, cell: &mut Cell<'a>, element: Element<'a>, selection: &Selection<'_>) -> Result<(), String> {
        let mut is_selected = |layer: i16, datatype: i16| {
            let (layer, datatype) = (layer.cast_unsigned(), datatype.cast_unsigned());
            self.layers.insert((layer, datatype));
            layer == selection.layer && selection.datatype.is_none_or(|selected| selected == datatype)
        };
        let first = |xy: &[I32]| points(xy).first().copied().ok_or("an element has no position");
        match element {
            Element::Boundary(shape) if is_selected(shape.layer, shape.datatype) => {
                cell.polygons.push(points(&shape.xy))
            }
            Element::Box(shape) if is_selected(shape.layer, shape.boxtype) => cell.polygons.push(points(&shape.xy)),
            Element::Path(path) if is_selected(path.layer, path.datatype) => cell.paths.push(path),
            Element::Text(text) => {
                cell.labels.push(Label { text: text.string, at: first(&text.xy)?, layer: text.layer.cast_unsigned() });
            }
            Element::Sref(single) => {
                let (origin, repeats) = (first(&single.xy)?, [(1, [0.0; 2]); 2]);
                cell.references.push(Reference { cell: single.sname, strans: single.strans, origin, repeats });
            }
            Element::Aref(array) => {
                let counts = [array.colrow.0, array.colrow.1].map(|count| usize::from(count.cast_unsigned()));
                let ([origin, ends @ ..], false) = (&points(&array.xy)[..], counts.contains(&0)) else {
                    return Err(format!("an array of `{}` is empty", array.sname));
                };
                let ends: &[Point; 2] = ends.try_into().map_err(|_| "an array needs three points")?;
                let repeats = [0, 1].map(|i| (counts[i], [0, 1].map(|x| (ends[i][x] - origin[x]) / counts[i] as f64)));
                cell.references.push(Reference { cell: array.sname, strans: array.strans, origin: *origin, repeats });
            }
            _ => {}
        }
        Ok(())
    }

    fn top_cell(&self) -> Result<&'a str, String> {
        let cells = || self.cells.iter().filter(|(name, _)| **name != CONTEXT_CELL);
        let placed: BTreeSet<&str> = cells().flat_map(|(_, cell)| &cell.references).map(|child| child.cell).collect();
        match cells().map(|(name, _)| *name).filter(|name| !placed.contains(name)).collect::<Vec<_>>()[..] {
            [top] => Ok(top),
            [] => Err("it has no top cell".into()),
            ref tops => Err(format!("it has {} top cells, so give a `cell`: {}", tops.len(), suggestion("", tops))),
        }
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
        let corners = cell.polygons.iter().map(|polygon| polygon.len().max(1));
        let path_corners = cell.paths.iter().map(|path| path::most_corners(path.xy.num_points()));
        let (mut items, mut height) = (corners.chain(path_corners).sum::<usize>() + cell.labels.len(), 0);
        for child in &cell.references {
            let (inner, inner_height) = self.size(child.cell, depth + 1, sizes)?;
            let copies = if inner == 0 { 1 } else { child.repeats[0].0 * child.repeats[1].0 };
            items = items.saturating_add(inner.saturating_add(1).saturating_mul(copies));
            height = height.max(inner_height + 1);
        }
        let is_empty = items == cell.references.len() && cell.references.iter().all(|child| sizes[child.cell].0 == 0);
        sizes.insert(name, (if is_empty { 0 } else { items }, height));
        Ok(sizes[name])
    }

    fn place(&self, name: &str, placement: Placement, sizes: &Sizes<'_>, layer: &mut Layer<'a>) {
        let cell = &self.cells[name];
        let placed = |polygon: &Vec<Point>| polygon.iter().map(|&point| placement.apply(point)).collect();
        layer.polygons.extend(cell.polygons.iter().map(placed));
        layer.polygons.extend(cell.paths.iter().map(|path| placed(&outline(path, placement.magnification))));
        layer.labels.extend(cell.labels.iter().map(|label| Label { at: placement.apply(label.at), ..*label }));
        for child in cell.references.iter().filter(|child| sizes[child.cell].0 > 0) {
            let [(columns, across), (rows, up)] = child.repeats;
            for (column, row) in (0..rows).flat_map(|row| (0..columns).map(move |column| (column as f64, row as f64))) {
                let origin = [0, 1].map(|axis| child.origin[axis] + column * across[axis] + row * up[axis]);
                self.place(child.cell, placement.of_child(child.strans, origin), sizes, layer);
            }
        }
    }
}

fn points(xy: &[I32]) -> Vec<Point> {
    xy.as_chunks().0.iter().map(|point| point.map(|coordinate| f64::from(coordinate.get()))).collect()
}

fn outline(path: &Path<'_>, magnification: f64) -> Vec<Point> {
    // A negative width is absolute: no reference magnifies it.
    let width = f64::from(path.width.unwrap_or(0));
    let width = if width < 0.0 { -width / magnification.abs() } else { width };
    let ends = match path.pathtype {
        Some(1) => Ends::Round,
        Some(2) => Ends::Extended([width / 2.0; 2]),
        Some(4) => Ends::Extended([path.bgn_extn, path.end_extn].map(|by| f64::from(by.unwrap_or(0)))),
        _ => Ends::Extended([0.0; 2]),
    };
    path::outline(&points(&path.xy), width, ends)
}

fn describe(error: &ParseError) -> String {
    match error {
        ParseError::UnexpectedEof { .. } => "the file is cut short, or holds a record of an unknown type".into(),
        ParseError::Body(RecordError::Truncated { offset, .. }) => format!("the file is cut short after byte {offset}"),
        ParseError::Body(RecordError::Invalid { .. }) => {
            "a record is damaged, or its text is not ASCII or UTF-8".into()
        }
        _ => format!("the file is damaged: {error}"),
    }
}
