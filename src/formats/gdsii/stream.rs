//! The records of a GDSII stream, gathered into elements.
//!
//! Programs differ in which records they write, in what order, and in what encoding. So an element's records may come
//! in any order, those that have no bearing on the geometry are passed over, and text stays as bytes.

use std::collections::BTreeMap;

use crate::formats::text::decode_name;
use crate::spatial::planar::Point;

/// The length and the type of the record that every file starts with.
const SIGNATURE: [u8; 4] = [0, 6, 0, 2];

const UNITS: u8 = 0x03;
const ENDLIB: u8 = 0x04;
const STRNAME: u8 = 0x06;
const ENDSTR: u8 = 0x07;
const BOUNDARY: u8 = 0x08;
const PATH: u8 = 0x09;
const SREF: u8 = 0x0a;
const AREF: u8 = 0x0b;
const TEXT: u8 = 0x0c;
const LAYER: u8 = 0x0d;
const DATATYPE: u8 = 0x0e;
const WIDTH: u8 = 0x0f;
const XY: u8 = 0x10;
const ENDEL: u8 = 0x11;
const SNAME: u8 = 0x12;
const COLROW: u8 = 0x13;
const TEXTNODE: u8 = 0x14;
const NODE: u8 = 0x15;
const STRING: u8 = 0x19;
const STRANS: u8 = 0x1a;
const MAG: u8 = 0x1b;
const ANGLE: u8 = 0x1c;
const PATHTYPE: u8 = 0x21;
const NODETYPE: u8 = 0x2a;
const BOX: u8 = 0x2d;
const BOXTYPE: u8 = 0x2e;
const BGNEXTN: u8 = 0x30;
const ENDEXTN: u8 = 0x31;
/// The last type that any release of the format defines.
const CONTACT: u8 = 0x45;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Kind {
    /// A boundary or a box.
    Polygon,
    Path,
    Reference,
    Array,
    Text,
    Node,
    /// An obsolete element, or one of a vendor's own.
    #[default]
    Other,
}

#[derive(Default)]
pub struct Element<'a> {
    pub kind: Kind,
    pub layer: Option<u16>,
    pub datatype: u16,
    pub points: Vec<Point>,
    /// A label's text, or the name of the cell that is placed.
    pub text: &'a [u8],
    pub transform: Transform,
    /// An array's columns and rows.
    pub counts: [usize; 2],
    pub path_type: i32,
    pub width: f64,
    /// How far a path of type 4 goes on beyond its first and its last point.
    pub extensions: [f64; 2],
}

#[derive(Clone, Copy, Default)]
pub struct Transform {
    pub mirrored: bool,
    pub magnification: Option<f64>,
    pub degrees: f64,
    pub magnification_is_absolute: bool,
    pub angle_is_absolute: bool,
}

/// The metres per database unit, and the cells by name. `add` puts an element into its cell.
pub fn cells<'a, C: Default>(
    bytes: &'a [u8],
    mut add: impl FnMut(&mut C, Element<'a>) -> Result<(), String>,
) -> Result<(f64, BTreeMap<String, C>), String> {
    let mut stream = match bytes {
        _ if bytes.starts_with(&SIGNATURE) => Stream { bytes, position: 0 },
        [0x1f, 0x8b, ..] => return Err("it is compressed; unpack it with gunzip".into()),
        _ if bytes.starts_with(b"%SEMI-OASIS") => return Err("it is an OASIS file; save it as GDSII".into()),
        _ => return Err("it is not a GDSII file".into()),
    };
    let mut unit = 0.0;
    let mut cells = BTreeMap::new();
    loop {
        let record = stream.record()?;
        match record.kind {
            ENDLIB if (1e-15..=1.0).contains(&unit) => return Ok((unit, cells)),
            ENDLIB => return Err(format!("its unit of length is {unit:e} m")),
            UNITS => unit = record.real(1)?,
            STRNAME => {
                let name = decode_name(record.text()).text;
                let cell = stream.cell(&mut add).map_err(|cause| format!("in cell `{name}`, {cause}"))?;
                if cells.insert(name.clone(), cell).is_some() {
                    return Err(format!("it has two cells named `{name}`"));
                }
            }
            ENDSTR | ENDEL | XY => return Err(record.misplaced()),
            _ => {}
        }
    }
}

struct Stream<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> Stream<'a> {
    fn cell<C: Default>(
        &mut self,
        mut add: impl FnMut(&mut C, Element<'a>) -> Result<(), String>,
    ) -> Result<C, String> {
        let mut cell = C::default();
        let mut element: Option<Element<'a>> = None;
        loop {
            let record = self.record()?;
            match (record.kind, &mut element) {
                (ENDSTR, None) => return Ok(cell),
                (ENDEL, Some(_)) => add(&mut cell, element.take().unwrap_or_default())?,
                (UNITS..=ENDSTR | ENDEL, _) => return Err(record.misplaced()),
                (_, Some(element)) => element.read(&record)?,
                (_, None) => element = Element::begun_by(&record)?,
            }
        }
    }

    fn record(&mut self) -> Result<Record<'a>, String> {
        let start = self.position;
        let cut_short = || format!("the file is cut short after byte {start}");
        let &[high, low, kind, data_type] = self.bytes[start..].first_chunk().ok_or_else(cut_short)?;
        let length = usize::from(u16::from_be_bytes([high, low]));
        if length < 4 {
            return Err(format!("the file is damaged: the record at byte {start} has a length of {length}"));
        }
        self.position += length;
        Ok(Record { start, kind, data_type, body: self.bytes.get(start + 4..self.position).ok_or_else(cut_short)? })
    }
}

fn element_kind(record_kind: u8) -> Option<Kind> {
    match record_kind {
        BOUNDARY | BOX => Some(Kind::Polygon),
        PATH => Some(Kind::Path),
        SREF => Some(Kind::Reference),
        AREF => Some(Kind::Array),
        TEXT => Some(Kind::Text),
        NODE | TEXTNODE => Some(Kind::Node),
        _ => None,
    }
}

impl<'a> Element<'a> {
    /// An element of an unknown kind shows itself by its layer or its points.
    fn begun_by(record: &Record<'a>) -> Result<Option<Self>, String> {
        let mut element = Self::default();
        match (element_kind(record.kind), record.kind) {
            (Some(kind), _) => element.kind = kind,
            (_, SNAME) => return Err(record.misplaced()),
            (_, LAYER | XY) => element.read(record)?,
            _ => return Ok(None),
        }
        Ok(Some(element))
    }

    fn read(&mut self, record: &Record<'a>) -> Result<(), String> {
        match record.kind {
            kind if element_kind(kind).is_some() => return Err(record.misplaced()),
            LAYER => self.layer = Some(record.integer(0)? as u16),
            DATATYPE | BOXTYPE | NODETYPE => self.datatype = record.integer(0)? as u16,
            XY => {
                let coordinates = record.integers()?;
                let (points, []) = coordinates.as_chunks() else { return Err(record.damaged()) };
                self.points.extend(points.iter().map(|point: &[i32; 2]| point.map(f64::from)));
            }
            SNAME | STRING => self.text = record.text(),
            // The rest of an unknown element may mean anything, and how a label is drawn is of no use.
            _ if matches!(self.kind, Kind::Other | Kind::Node | Kind::Text) => {}
            STRANS => {
                let flags = record.integer(0)?;
                self.transform.mirrored = flags & 0x8000 != 0;
                self.transform.magnification_is_absolute = flags & 4 != 0;
                self.transform.angle_is_absolute = flags & 2 != 0;
            }
            MAG => self.transform.magnification = Some(record.real(0)?),
            ANGLE => self.transform.degrees = record.real(0)?,
            COLROW => self.counts = [record.integer(0)?, record.integer(1)?].map(|count| usize::from(count as u16)),
            PATHTYPE => self.path_type = record.integer(0)?,
            WIDTH => self.width = record.integer(0)?.into(),
            BGNEXTN => self.extensions[0] = record.integer(0)?.into(),
            ENDEXTN => self.extensions[1] = record.integer(0)?.into(),
            ..=CONTACT => {}
            kind => return Err(format!("the record at byte {} has the unknown type {kind}", record.start)),
        }
        Ok(())
    }
}

struct Record<'a> {
    start: usize,
    kind: u8,
    data_type: u8,
    body: &'a [u8],
}

impl<'a> Record<'a> {
    fn damaged(&self) -> String {
        format!("the file is damaged: the record at byte {} does not hold the numbers of its type", self.start)
    }

    fn misplaced(&self) -> String {
        format!("the file is damaged: the record at byte {} is out of place", self.start)
    }

    /// Without the zeros that pad it.
    fn text(&self) -> &'a [u8] {
        &self.body[..self.body.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
    }

    fn integers(&self) -> Result<Vec<i32>, String> {
        match (self.data_type, self.body.as_chunks(), self.body.as_chunks()) {
            (1 | 2, (shorts, []), _) if self.kind != XY => {
                Ok(shorts.iter().map(|&bytes| i16::from_be_bytes(bytes).into()).collect())
            }
            (3, _, (longs, [])) => Ok(longs.iter().map(|&bytes| i32::from_be_bytes(bytes)).collect()),
            _ => Err(self.damaged()),
        }
    }

    fn integer(&self, index: usize) -> Result<i32, String> {
        self.integers()?.get(index).copied().ok_or_else(|| self.damaged())
    }

    /// A sign, a power of 16 in excess of 64, and a fraction of 56 bits.
    fn real(&self, index: usize) -> Result<f64, String> {
        let bytes = self.body.as_chunks().0.get(index).filter(|_| self.data_type == 5).ok_or_else(|| self.damaged())?;
        let fraction = u64::from_be_bytes(*bytes) & ((1 << 56) - 1);
        let size = fraction as f64 * 2f64.powi(4 * (i32::from(bytes[0] & 0x7f) - 64) - 56);
        Ok(if bytes[0] & 0x80 == 0 { size } else { -size })
    }
}
